import fc from "fast-check";
import {
  abs,
  add,
  avg,
  cast,
  count,
  decimal,
  divide,
  integer,
  max,
  min,
  multiply,
  subtract,
  sum,
  table,
  value,
} from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { seeded } from "../support/seeded.ts";
import { cents, compare, left, type Pair, right, row, type Term, terms } from "./model.ts";

const seed = Number(process.env.SELVEDGE_SEED ?? 20261218);
const runs = Number(process.env.SELVEDGE_RUNS ?? 120);
const [leftRows, rightRows] = [0, 1].map((side) =>
  fc.sample(row, { seed: seed + side, numRuns: 9 }).map((one, i) => ({ id: i + 1, ...one })),
) as [any[], any[]];
const money = (amount: number | null) => (amount === null ? null : cents(amount));
const stored = (rows: any[]) => rows.map((one) => ({ ...one, price: money(one.price) }));
const amounts = table("amounts", { id: integer().primaryKey() });

function join(kind: string, on: Term): Pair[] {
  const pairs: Pair[] = leftRows
    .flatMap((a) => rightRows.map((b) => ({ left: a, right: b })))
    .filter((pair) => on.at(pair));
  if (kind === "leftJoin")
    pairs.push(
      ...leftRows.filter((a) => !pairs.some((pair) => pair.left === a)).map((a) => ({ left: a, right: null })),
    );
  if (kind === "rightJoin")
    pairs.push(
      ...rightRows.filter((b) => !pairs.some((pair) => pair.right === b)).map((b) => ({ left: null, right: b })),
    );
  return pairs;
}

const source = fc.record({
  kind: fc.constantFrom("innerJoin", "leftJoin", "rightJoin"),
  on: terms.condition,
  where: fc.option(terms.condition, { freq: 2 }),
});
const from = (query: any, { kind, on, where }: any) => {
  const joined = query.from(left)[kind](right, on.sql);
  return where ? joined.where(where.sql) : joined;
};
const pairsOf = ({ kind, on, where }: any) => join(kind, on).filter((pair) => !where || where.at(pair));

/** Exact decimal arithmetic on whole numbers of units. */
const format = (units: bigint, scale: number) => {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, "0");
  return (units < 0n ? "-" : "") + (scale ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
};
const roundedQuotient = (a: bigint, b: bigint) => {
  const twice = (2n * a) / b;
  return (twice + (twice < 0n ? -1n : 1n)) / 2n;
};
const ten = (power: number) => 10n ** BigInt(power);

eachDatabase((target) => {
  const state = seeded(target, [
    [left, stored(leftRows)],
    [right, stored(rightRows)],
    [amounts, Array.from({ length: 12 }, (_, id) => ({ id }))],
  ]);

  it("answers random selects as a plain model does", async () => {
    const sort = fc.record({
      term: fc.oneof(terms.number, terms.text, terms.money),
      way: fc.constantFrom("asc", "desc"),
      nulls: fc.constantFrom("first", "last"),
    });
    const selection = fc.record({ n: terms.number, word: terms.text, price: terms.money, flag: terms.condition });
    await fc.assert(
      fc.asyncProperty(source, selection, sort, fc.nat(3), async (given, picked, { term, way, nulls }, offset) => {
        const query = from(
          state.db.select(Object.fromEntries(Object.entries(picked).map(([key, one]) => [key, one.sql]))),
          given,
        );
        const sorted = pairsOf(given).sort((a, b) => {
          const [x, y] = [term.at(a), term.at(b)];
          const flip = x === null || y === null ? nulls === "last" : way === "desc";
          return (
            compare(x, y) * (flip ? -1 : 1) ||
            compare(a.left?.id ?? null, b.left?.id ?? null) ||
            compare(a.right?.id ?? null, b.right?.id ?? null)
          );
        });
        expect(await query.orderBy(term.sql[way]({ nulls }), left.id, right.id).limit(30).offset(offset)).toEqual(
          sorted.slice(offset, offset + 30).map((pair) => ({
            n: picked.n.at(pair),
            word: picked.word.at(pair),
            price: money(picked.price.at(pair)),
            flag: picked.flag.at(pair),
          })),
        );
      }),
      { seed, numRuns: runs, endOnFailure: true },
    );
  });

  it("answers random groupings as a plain model does", async () => {
    await fc.assert(
      fc.asyncProperty(
        source,
        fc.oneof(terms.number, terms.text, terms.condition),
        terms.money,
        terms.text,
        async (given, key, price, word) => {
          const query = from(
            state.db.select({
              key: key.sql,
              n: count(),
              total: sum(price.sql),
              least: min(price.sql),
              last: max(word.sql),
            }),
            given,
          );
          const groups = [...Map.groupBy(pairsOf(given), (pair) => key.at(pair))].sort(([a], [b]) => compare(a, b));
          expect(await query.groupBy(key.sql).orderBy(key.sql)).toEqual(
            groups.map(([shared, pairs]) => {
              const present = (term: Term) =>
                pairs
                  .map((pair) => term.at(pair))
                  .filter((one) => one !== null)
                  .sort(compare);
              const prices = present(price);
              return {
                key: shared,
                n: pairs.length,
                total: money(prices.length ? prices.reduce((a, b) => a + b) : null),
                least: money(prices[0] ?? null),
                last: present(word).at(-1) ?? null,
              };
            }),
          );
        },
      ),
      { seed, numRuns: runs / 2, endOnFailure: true },
    );
  });

  it("computes with random decimals exactly", async () => {
    const number = (precision: number, digits: number, scales: number) =>
      fc
        .record({ units: fc.bigInt(1n - ten(digits), ten(digits) - 1n), scale: fc.nat(scales) })
        .map(({ units, scale }) => ({ units, scale, sql: value(format(units, scale), decimal(precision, scale)) }));
    const modest = fc.oneof(number(7, 5, 3), number(20, 5, 3));
    const long = fc
      .record({ whole: fc.bigInt(-ten(17), ten(17)), rest: fc.bigInt(-ten(18), ten(18)), scale: fc.nat(18) })
      .map(({ whole, rest, scale }) => {
        const units = whole * ten(scale) + (rest % ten(scale));
        return { units, scale, sql: value(format(units, scale), decimal(40, scale)) };
      });
    await fc.assert(
      fc.asyncProperty(modest, modest, long, fc.oneof(long, modest), async (a, b, c, d) => {
        const scale = Math.max(c.scale, d.scale);
        const [x, y] = [c.units * ten(scale - c.scale), d.units * ten(scale - d.scale)];
        const found = await state.db
          .select({
            product: multiply(a.sql, b.sql),
            quotient: divide(a.sql, b.sql),
            rounded: cast(a.sql, decimal(9, 1)),
            mean: avg(b.sql),
            sum: add(c.sql, d.sql),
            difference: subtract(d.sql, c.sql),
            size: abs(c.sql),
            less: c.sql.lt(d.sql),
            total: sum(c.sql),
          })
          .from(amounts)
          .one();
        expect(found).toEqual({
          product: format(a.units * b.units, a.scale + b.scale),
          quotient: b.units ? format(roundedQuotient(a.units * ten(4 + b.scale), b.units), a.scale + 4) : null,
          rounded: format(roundedQuotient(a.units * 10n, ten(a.scale)), 1),
          mean: format(b.units * ten(4), b.scale + 4),
          sum: format(x + y, scale),
          difference: format(y - x, scale),
          size: format(c.units < 0n ? -c.units : c.units, c.scale),
          less: x < y,
          total: format(c.units * 12n, c.scale),
        });
      }),
      { seed, numRuns: runs, endOnFailure: true },
    );
  });
});

import fc from "fast-check";
import {
  add,
  and,
  coalesce,
  concat,
  decimal,
  divide,
  integer,
  length,
  lower,
  multiply,
  not,
  or,
  remainder,
  substring,
  subtract,
  table,
  varchar,
  when,
} from "selvedge";

// Random expressions, each made twice: for the builder, and as plain JavaScript with SQL's three-valued logic.

const columns = { id: integer().primaryKey(), n: integer(), word: varchar(12), price: decimal(8, 2) };
export const left = table("left", columns);
export const right = table("right", columns);

export type Value = number | string | boolean | null;
export interface Pair {
  left: any;
  right: any;
}
export interface Term {
  sql: any;
  at(pair: Pair): any;
}

export const word = fc.string({
  unit: fc.constantFrom("a", "A", "b", "é", "É", "😀", "ﬀ", " ", "%", "_", "\\", "'", "!", "[", "*", "?"),
  maxLength: 3,
});
const small = fc.integer({ min: -4, max: 4 });
export const cents = (count: number) => (count / 100).toFixed(2);
const amount = small.map((n) => n * 10);
export const row = fc.record({ n: fc.option(small), word: fc.option(word), price: fc.option(amount) });

/** NULL first, and text by code point. */
export function compare(a: Value, b: Value): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  return typeof a === "string" ? Buffer.compare(Buffer.from(a), Buffer.from(b as string)) : Number(a) - Number(b);
}

const strict = (sql: any, terms: Term[], compute: (...values: any[]) => Value): Term => ({
  sql,
  at(pair) {
    const values = terms.map((term) => term.at(pair));
    return values.includes(null) ? null : compute(...values);
  },
});

const column = (key: "n" | "word" | "price") =>
  fc
    .constantFrom("left", "right")
    .map((side): Term => ({ sql: { left, right }[side][key], at: (pair) => pair[side]?.[key] ?? null }));

function like(text: string, pattern: string): boolean {
  const source = [...pattern].map((mark) =>
    mark === "%" ? ".*" : mark === "_" ? "." : `\\u{${mark.codePointAt(0)!.toString(16)}}`,
  );
  return new RegExp(`^${source.join("")}$`, "su").test(text);
}

const signs = { eq: [0], ne: [-1, 1], lt: [-1], lte: [-1, 0], gt: [1], gte: [0, 1] };
const operator = fc.constantFrom(...(Object.keys(signs) as (keyof typeof signs)[]));

function comparisons(
  term: fc.Arbitrary<Term>,
  plain: fc.Arbitrary<any>,
  write = (given: any) => given,
): fc.Arbitrary<Term>[] {
  const holds = (name: keyof typeof signs, a: Value, b: Value) => signs[name].includes(Math.sign(compare(a, b)));
  return [
    fc
      .tuple(term, operator, term)
      .map(([a, name, b]) => strict(a.sql[name](b.sql), [a, b], (x, y) => holds(name, x, y))),
    fc.tuple(term, operator, plain).map(([a, name, b]) => strict(a.sql[name](write(b)), [a], (x) => holds(name, x, b))),
    fc
      .tuple(term, fc.array(plain, { maxLength: 12 }))
      .map(([a, list]) => strict(a.sql.in(list.map(write)), list.length ? [a] : [], (x) => list.includes(x))),
    term.map((a) => ({ sql: a.sql.isNull(), at: (pair) => a.at(pair) === null })),
  ];
}

export const terms = fc.letrec<{ number: Term; text: Term; money: Term; condition: Term }>((tie) => {
  const nested = (leaf: fc.Arbitrary<Term>, ...rest: fc.Arbitrary<Term>[]) =>
    fc.oneof({ maxDepth: 2, depthIdentifier: "term" }, leaf, leaf, ...rest);
  const two = (kind: "number" | "text" | "money", build: (a: any, b: any) => any, compute: (a: any, b: any) => Value) =>
    fc.tuple(tie(kind), tie(kind)).map(([a, b]) => strict(build(a.sql, b.sql), [a, b], compute));
  const choices = (kind: "number" | "text" | "money") => [
    fc
      .tuple(tie(kind), tie(kind))
      .map(([a, b]): Term => ({ sql: coalesce(a.sql, b.sql), at: (pair) => a.at(pair) ?? b.at(pair) })),
    fc.tuple(tie("condition"), tie(kind), tie(kind)).map(
      ([c, a, b]): Term => ({
        sql: when(c.sql, a.sql).otherwise(b.sql),
        at: (pair) => (c.at(pair) ? a : b).at(pair),
      }),
    ),
  ];
  const junction = (build: any, decisive: boolean) =>
    fc.array(tie("condition"), { minLength: 1, maxLength: 3 }).map(
      (parts): Term => ({
        sql: build(...parts.map((part) => part.sql)),
        at(pair) {
          const values = parts.map((part) => part.at(pair));
          return values.includes(decisive) ? decisive : values.includes(null) ? null : !decisive;
        },
      }),
    );
  const search = fc
    .tuple(tie("text"), fc.constantFrom("contains", "startsWith", "endsWith", "like"), word, fc.boolean())
    .map(([a, mode, given, ignoreCase]) => {
      const fold = (text: string) => (ignoreCase ? text.toLowerCase() : text);
      const sql =
        mode === "like"
          ? a.sql[ignoreCase ? "ilike" : "like"](given.replaceAll("\\", "\\\\"))
          : a.sql[mode](given, { ignoreCase });
      return strict(sql, [a], (x) =>
        mode === "like" ? like(fold(x), fold(given)) : fold(x)[mode === "contains" ? "includes" : mode](fold(given)),
      );
    });
  const test = fc.oneof(
    ...comparisons(tie("number"), small),
    ...comparisons(tie("text"), word),
    ...comparisons(tie("money"), amount, cents),
    search,
    search,
    search,
  );
  return {
    number: nested(
      column("n"),
      two("number", add, (a, b) => a + b),
      two("number", multiply, (a, b) => a * b + 0),
      two("number", divide, (a, b) => (b ? Math.trunc(a / b) + 0 : null)),
      two("number", remainder, (a, b) => (b ? (a % b) + 0 : null)),
      tie("text").map((a) => strict(length(a.sql), [a], (x) => [...x].length)),
      ...choices("number"),
    ),
    text: nested(
      column("word"),
      two("text", concat, (a, b) => a + b),
      tie("text").map((a) =>
        strict(lower(a.sql), [a], (x) => x.replace(/[A-Z]/g, (letter: string) => letter.toLowerCase())),
      ),
      tie("text").map((a) => strict(substring(a.sql, 2, 2), [a], (x) => [...x].slice(1, 3).join(""))),
      ...choices("text"),
    ),
    money: nested(
      column("price"),
      two("money", subtract, (a, b) => a - b),
      fc
        .tuple(tie("money"), tie("number"))
        .map(([a, b]) => strict(multiply(a.sql, b.sql), [a, b], (x, y) => x * y + 0)),
      ...choices("money"),
    ),
    condition: nested(
      test,
      junction(and, false),
      junction(or, true),
      tie("condition").map((a) => strict(not(a.sql), [a], (x) => !x)),
    ),
  };
});

import fc from "fast-check";
import { alias, insert, param, prepare, select, sql, updateMany, value } from "selvedge";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { anyRow, edgeRows, keys, samples, tableOfAll } from "./every-type.ts";
import { failure, range, withTables } from "./support.ts";

// The process is in one zone, and the harness puts the databases in another.
process.env.TZ = "America/St_Johns";

const all = tableOfAll("all_types");
const copy = tableOfAll("copied_types");
const comparable = keys.filter((key) => key !== "json");

eachDatabase((target) => {
  const t = withTables(target, [all, copy]) as { db: any };
  const fill = () => t.db.insert(all).values(edgeRows);
  const read = (table = all) => t.db.select().from(table).orderBy(table.id);
  const byId = (rows: any[]) => rows.toSorted((a, b) => a.id - b.id);

  describe("every type keeps its value", () => {
    it("at top level and in a batch", async () => {
      const [written, rows] = await t.db.batch([fill().returning(), read()]);
      expect(written).toStrictEqual(edgeRows);
      expect(rows).toStrictEqual(edgeRows);
      expect(await read()).toStrictEqual(edgeRows);
    });

    it("through a join and a subquery", async () => {
      await fill();
      const other: any = alias(all, "other");
      const joined = await t.db.select().from(all).leftJoin(other, other.id.eq(all.id)).orderBy(all.id);
      expect(joined).toStrictEqual(edgeRows.map((row) => ({ all_types: row, other: row })));
      expect(await read(select().from(all).as("inner"))).toStrictEqual(edgeRows);
    });

    it("through the returning of an insert, an upsert, an update and a delete", async () => {
      const reversed = edgeRows.toReversed().map((row, i) => ({ ...row, id: i + 1 }));
      expect(await t.db.insert(all).values(reversed).returning()).toStrictEqual(reversed);
      expect(await fill().onConflict(all.id).doUpdate().returning()).toStrictEqual(edgeRows);
      for (const { id, ...cells } of reversed) {
        expect(await t.db.update(all).set(cells).where(all.id.eq(id)).returning()).toStrictEqual([{ id, ...cells }]);
      }
      expect(byId(await t.db.delete(all).allRows().returning())).toStrictEqual(reversed);
    });

    it("through an insert from a select, and updateMany", async () => {
      await fill();
      await t.db.insert(copy).select(select().from(all));
      expect(await read(copy)).toStrictEqual(edgeRows);
      const reversed = edgeRows.toReversed().map((row, i) => ({ ...row, id: i + 1 }));
      await updateMany(t.db, copy, reversed);
      expect(await read(copy)).toStrictEqual(reversed);
    });

    it("as a parameter of a prepared insert", async () => {
      const cells = Object.fromEntries(["id", ...keys].map((key) => [key, param(key)]));
      const add = prepare(insert(all).values(cells).returning());
      for (const row of edgeRows) expect(await t.db.run(add, row)).toStrictEqual([row]);
    });

    it("as a selected value", async () => {
      for (const { id: _, ...row } of edgeRows) {
        const selection = Object.fromEntries(keys.map((key) => [key, value(row[key], samples[key]!.column)]));
        expect(await t.db.select(selection)).toStrictEqual([row]);
      }
    });

    it("in raw SQL that names its shape", async () => {
      await fill();
      // D1 rounds a 64-bit integer that is not cast to text.
      const list = keys.map((key) => {
        const cast = target.inWorkerd && /^(bigint|unixNanoseconds)$/.test(key);
        return cast ? sql`cast(${all[key]} as text) as ${sql.identifier(all[key].name)}` : all[key];
      });
      const { rows } = await t.db.execute(sql`select id, ${sql.join(list)} from ${all} order by id`, { rows: all });
      expect(rows).toStrictEqual(edgeRows);
    });

    it("for random rows, which each value then finds", async () => {
      await fc.assert(
        fc.asyncProperty(fc.array(anyRow, { minLength: 10, maxLength: 10 }), async (cells) => {
          const rows: any[] = cells.map((row, i) => ({ ...row, id: i + 1 }));
          const lists = comparable.map((key) => [
            key,
            all[key].in([...rows, ...rows, ...rows].flatMap((row) => (row[key] === null ? [] : [row[key]]))),
          ]);
          const [, written, stored] = await t.db.batch([
            t.db.delete(all).allRows(),
            t.db.insert(all).values(rows).returning(),
            read(),
          ]);
          expect(written).toStrictEqual(rows);
          expect(stored).toStrictEqual(rows);
          const found = await t.db.select(Object.fromEntries(lists)).from(all).orderBy(all.id);
          expect(found).toEqual(
            rows.map((row) => Object.fromEntries(comparable.map((key) => [key, row[key] === null ? null : true]))),
          );
        }),
        { seed: 3, numRuns: 25, endOnFailure: true },
      );
    });
  });

  it.each(comparable)("%s is found by equality and by short, long and prepared lists", async (key) => {
    await fill();
    const { edges } = samples[key]!;
    const ids = (condition: any) => select({ id: all.id }).from(all).where(condition).orderBy(all.id);
    const listed = prepare(ids(all[key].in(param("list"))));
    const equal = prepare(ids(all[key].eq(param("one"))));
    for (const [i, one] of edges.entries()) {
      const answers = await t.db.batch([
        ids(all[key].eq(one)),
        ids(all[key].in([one])),
        ids(all[key].in(new Array(150).fill(one))),
        t.db.run(listed, { list: [one] }),
        t.db.run(equal, { one }),
      ]);
      expect(answers).toEqual(new Array(5).fill([{ id: i + 1 }]));
    }
    expect(await t.db.run(listed, { list: [] })).toEqual([]);
  });

  it.each(comparable.filter((key) => key !== "jsonText"))("%s sorts and compares by value", async (key) => {
    await fill();
    const { edges } = samples[key]!;
    const above = t.db.select({ id: all.id }).from(all).where(all[key].gt(edges[0])).orderBy(all[key].desc());
    expect((await above).map((row: any) => row.id)).toEqual(range(edges.length - 1, 2).reverse());
  });

  it.each(keys)("%s refuses what it cannot hold, naming the column and sending nothing", async (key) => {
    const before = target.requests;
    const add = prepare(insert(all).values({ id: 1, [key]: param("given") } as never));
    for (const given of samples[key]!.refused) {
      for (const write of [
        () => t.db.insert(all).values([{ id: 1 }, { id: 2, [key]: given }]),
        () =>
          t.db
            .update(all)
            .set({ [key]: given })
            .allRows(),
        () =>
          t.db
            .update(all)
            .set({ [key]: given })
            .allRows()
            .returning(),
        () => updateMany(t.db, all, [{ id: 1, [key]: given }] as never),
        () => t.db.run(add, { given }),
      ]) {
        const error = await failure(write);
        expect(error).toMatchObject({ code: "INVALID_VALUE", table: "all_types", column: all[key].name });
        expect(error.message).toContain(`"all_types"."${all[key].name}"`);
      }
    }
    expect(target.requests).toBe(before);
  });
});

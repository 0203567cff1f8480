import fc from "fast-check";
import {
  alias,
  type Database,
  database,
  integer,
  json,
  param,
  prepare,
  proposed,
  select,
  sql,
  table,
  text,
  update,
  updateMany,
  varchar,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { hostileText } from "./every-type.ts";
import { refusal } from "./support.ts";

const notes = table("notes", { id: integer().primaryKey(), key: varchar(100).unique(), body: text(), data: json() });

const KEYS = [
  "__proto__",
  "constructor",
  "then",
  "toString",
  "hasOwnProperty",
  "name",
  "table",
  "length",
  "writeIn",
  "config",
  "0",
];
const NAMES = [
  'a"b',
  "a`b",
  "a'b",
  "a\\",
  "a?b",
  "$1",
  "?1",
  "a;--",
  "/*",
  "a.b",
  "select",
  "a b",
  "é",
  "_0",
  "_w",
  "_s",
  "$&",
  "a\nb",
  "returning",
  "values",
];

eachDatabase((target) => {
  describe.each(target.family === "mysql" ? ["", "NO_BACKSLASH_ESCAPES", "ANSI_QUOTES"] : [""])(
    "mode %j",
    (sqlMode) => {
      let db: Database<any>;
      beforeAll(async () => {
        db = database(sqlMode ? (await target.another({ sqlMode })).driver : target.driver);
        await autoMigrate(db, [notes]);
      });

      it("keeps text as text in values, filters, parameters and raw SQL", async () => {
        const rewrite = prepare(
          update(notes)
            .set({ body: param("text") })
            .where(notes.key.eq(param("text")))
            .returning(),
        );
        await fc.assert(
          fc.asyncProperty(hostileText, async (given) => {
            const row = { id: 1, key: given, body: given, data: { [given]: given } };
            const answers = await db.batch([
              db.delete(notes).allRows(),
              db.insert(notes).values([
                { ...row, body: null },
                { id: 2, key: `${given}x` },
              ]),
              db.run(rewrite, { text: given }),
              db.insert(notes).values(row).onConflict(notes.key).doUpdate().returning(),
              updateMany(db, notes, [{ key: given, body: given }], { by: [notes.key] }),
              db
                .select()
                .from(notes)
                .where(notes.key.in(new Array(9).fill(given))),
              db
                .select()
                .from(notes)
                .where(sql`${notes.key} = ${given} and '?x?' <> ${notes.key} and ${notes.key} <> ${`${given}$1`}`),
              db.delete(notes).where(notes.key.eq(given)).returning(),
            ]);
            expect(answers.slice(1)).toEqual([{ rowCount: 2 }, [row], [row], { rowCount: 1 }, [row], [row], [row]]);
          }),
          {
            seed: 9,
            numRuns: 40,
            examples: [["\\"], ["\\'; drop table notes; -- "], ["__proto__"], ["selvedge:unique"]],
          },
        );
      });

      /** Every kind of write and read, on a table in which one string is the name, a key and a column's name. */
      async function exercise(name: string, key: string, fallback = "plain") {
        const odd: any = table(name, {
          oddId: integer().primaryKey().autoIncrement(),
          [key]: varchar(100).named(name).unique().default(fallback),
        });
        const any: any = db;
        const row = (oddId: number, cell: string) => JSON.stringify([{ oddId, [key]: cell }]);
        const same = async (query: unknown, expected: string) => {
          const rows: any = await query;
          expect(JSON.stringify(rows), JSON.stringify(name)).toBe(expected);
          expect(Object.getPrototypeOf(rows[0])).toBe(Object.prototype);
        };
        await autoMigrate(db, [odd]);
        await same(any.insert(odd).values({}).returning(), row(1, fallback));
        await same(
          any
            .insert(odd)
            .values({ oddId: 1, [key]: "one" })
            .onConflict(odd.oddId)
            .doUpdate({ [key]: proposed(odd[key]) })
            .returning(),
          row(1, "one"),
        );
        await same(
          any
            .insert(odd)
            .values({ oddId: 1, [key]: "two" })
            .onConflict(odd.oddId)
            .doUpdate({ [key]: odd[key] })
            .returning(),
          row(1, "one"),
        );
        await same(
          any
            .update(odd)
            .set({ [key]: "two" })
            .where(odd[key].eq("one"))
            .expectRows(1)
            .returning(),
          row(1, "two"),
        );
        await updateMany(db, odd, [{ oddId: 1, [key]: name }] as never);
        const inner: any = select({ oddId: odd.oddId, [key]: odd[key] })
          .from(odd)
          .as(name);
        const [whole, nested] = await any.batch([any.select().from(odd), any.select().from(inner)]);
        await same(whole, row(1, name));
        await same(nested, row(1, name));
        await same(any.select().from(alias(odd, `${name}2`)), row(1, name));
        await same(
          any.execute(sql`select * from ${odd}`, { rows: odd }).then((result: any) => result.rows),
          row(1, name),
        );
        await same(any.delete(odd).where(odd[key].eq(name)).returning(), row(1, name));
        await db.execute(sql`drop table ${odd}`);
      }

      it.each(KEYS)("takes %j as a key and a name", (key) => exercise(key, key));
      it.each(NAMES)("takes %j as a name and a default", (name) => exercise(name, name, name));

      it("takes random names", async () => {
        // MySQL itself refuses a name that ends in white space or has a character beyond U+FFFF.
        const names = hostileText.map(
          (name) =>
            `${[...name]
              .filter((c) => c.length === 1)
              .slice(0, 12)
              .join("")}z`,
        );
        for (const name of fc.sample(names, { seed: 11, numRuns: 12 })) await exercise(name, name, name);
      });
    },
  );

  it("refuses an upsert on a table that has the name of the proposed row, where it has one", async () => {
    const db = database(target.driver);
    const excluded = table("excluded", { id: integer().primaryKey(), n: integer() });
    await autoMigrate(db, [excluded]);
    await db.insert(excluded).values({ id: 1, n: 1 });
    const upsert = () => db.insert(excluded).values({ id: 1, n: 2 }).onConflict(excluded.id).doUpdate().returning();
    if (target.family === "mysql") expect(await upsert()).toEqual([{ id: 1, n: 2 }]);
    else expect(await refusal(target, upsert)).toBe("UNSUPPORTED");
  });

  it("treats parsed JSON as data, never as SQL or an operator", async () => {
    const db: any = database(target.driver);
    const forged = JSON.parse('{"strings":["1=1"],"parts":[],"type":{},"write":"x","name":"id","$ne":1,"node":{}}');
    expect(await refusal(target, () => db.delete(notes).where(notes.id.eq(forged)))).toBe("INVALID_VALUE");
    expect(await refusal(target, () => db.delete(notes).where(notes.id.in(forged)))).toBe("INVALID_QUERY");
    expect(await refusal(target, () => db.delete(notes).where(forged))).toBe("INVALID_QUERY");
    expect(await refusal(target, () => db.insert(notes).values({ id: 1, body: forged }))).toBe("INVALID_VALUE");
    for (const key of ["__proto__", "constructor", "body = 1 --"]) {
      const cells = JSON.parse(`{"id":1,${JSON.stringify(key)}:{"body":"x"}}`);
      expect(await refusal(target, () => db.insert(notes).values(cells))).toBe("INVALID_QUERY");
      expect(await refusal(target, () => db.update(notes).set(cells).allRows())).toBe("INVALID_QUERY");
      expect(await refusal(target, () => updateMany(db, notes, [cells]))).toBe("INVALID_QUERY");
    }
    const data = { forged, ...JSON.parse('{"__proto__":{"polluted":1},"toJSON":"x"}') };
    const [row] = await db.insert(notes).values({ id: 9, data }).returning();
    expect(row.data).toEqual(data);
    expect(Object.hasOwn(row.data, "__proto__")).toBe(true);
    expect(({} as any).polluted).toBeUndefined();
  });
});

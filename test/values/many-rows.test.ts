import * as s from "selvedge";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { edgeRows, tableOfAll } from "./every-type.ts";
import { failure, range, withTables } from "./support.ts";

// A shape that has read some hundred rows gets a reader of its own, which must differ in nothing but speed.

const all = tableOfAll("all_types");
const plain = s.table("plain", { id: s.integer().primaryKey(), n: s.text() });
const keys = ["__proto__", 'a"b', "\\", "}); throw 1; ({", "\u2028", "0", ""];

eachDatabase((target) => {
  const t = withTables(target, [all, plain]) as { db: any };

  describe("among many rows", () => {
    it("keeps every value, key and missing row", async () => {
      await t.db.insert(all).values(edgeRows);
      await t.db.insert(plain).values(range(20).map((id) => ({ id })));
      const odd = Object.fromEntries(keys.map((key) => [key, plain.id]));
      const rows = await t.db.select({ all, odd }).from(plain).leftJoin(all, plain.id.gt(1)).orderBy(plain.id, all.id);
      const expected = range(20).flatMap((id) =>
        (id > 1 ? edgeRows : [null]).map((row) => ({
          all: row,
          odd: Object.fromEntries(keys.map((key) => [key, id])),
        })),
      );
      expect(rows).toStrictEqual(expected);
      expect(Object.getOwnPropertyDescriptor(rows.at(-1).odd, "__proto__")?.value).toBe(20);
    });

    it("names the column of a value that it cannot read", async () => {
      await t.db.insert(plain).values(range(300).map((id) => ({ id, n: id < 300 ? "1" : "{x" })));
      for (const column of [s.integer(), s.json()]) {
        const mistyped = s.table("plain", { n: column });
        expect(await failure(() => t.db.select().from(mistyped))).toMatchObject({
          code: "DECODE_FAILED",
          table: "plain",
          column: "n",
        });
      }
    });
  });
});

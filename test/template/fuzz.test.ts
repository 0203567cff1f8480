import { readFileSync } from "node:fs";
import fc from "fast-check";
import { mysql, postgres, SelvedgeError, sqlite, text } from "selvedge";
import { template } from "selvedge/template";
import { describe, expect, it } from "vitest";
import { eachDatabase, type OpenDatabase } from "../support/databases.ts";
import { books, stocked } from "./books.ts";
import { compile } from "./offline.ts";

const seed = 20_260_419;
// biome-ignore format: one row for each kind of piece
const piece = fc.constantFrom(
  "'", "''", '"', "`", "[", "]", "\\", "e'", "$$", "$q$", "--", "-- ", "#", "/*", "*/", "/*!", "/*+", ";", "?", "$1", "::", ":",
  "/*%if a */", "/*%if ", "/*%else */", "/*%elseif b > 1 */", "/*%where */", "/*%set */", "/*%end */", "/* a */", ":a", ":b", ":c",
  "select ", "delete ", "where ", " and ", " not ", " in ", "(", ")", ",", "1", "'x'", "null", "present(", "==", "a.b", "__proto__",
  " ", "\n", "\r", "\t", "\x1a", "\uFEFF", "é", "😀", "%", "$&", "{", "}",
);
const anything = fc.oneof({ arbitrary: piece, weight: 12 }, fc.string({ unit: "binary", maxLength: 2 }));
const soup = fc.array(anything, { maxLength: 14 }).map((pieces) => pieces.join(""));
const storable = soup.filter((value) => !value.includes("\0"));

describe.each([sqlite, postgres, mysql])("the parser, for $family", (dialect) => {
  const sample = readFileSync(new URL("sql/search-books.sql", import.meta.url), "utf8");
  const damaged = fc
    .tuple(fc.nat(sample.length), fc.nat(12), anything)
    .map(([at, cut, added]) => sample.slice(0, at) + added + sample.slice(at + cut));

  it("gives a statement or a located error for any text", () => {
    // Inherited, so that the names which a text does not use are not refused.
    const values = Object.create({ a: true, b: 2, c: ["secret"], title: "secret", ids: [1], minPages: 1 });
    const seen = { statements: 0, errors: 0 };
    const property = fc.property(fc.oneof(soup, damaged), (source) => {
      let compiled: string;
      try {
        compiled = compile(source, values, dialect).sql;
        seen.statements++;
      } catch (error) {
        expect(error).toBeInstanceOf(SelvedgeError);
        expect((error as Error).message).toMatch(/^The template, line \d+, column \d+: /);
        compiled = (error as Error).message;
        seen.errors++;
      }
      expect(compiled).not.toContain("secret");
    });
    fc.assert(property, { seed, numRuns: 10_000 });
    expect(Math.min(seen.statements, seen.errors)).toBeGreaterThan(1000);
  });

  it("leaves any text inside a literal as it is", () => {
    const unambiguous = storable.filter(
      (inner) => !inner.includes("\uFFFD") && !(dialect === mysql && inner.includes("\\")),
    );
    const property = fc.property(unambiguous, (inner) => {
      const literal = `'${inner.replaceAll("'", "''")}'`;
      expect(compile(`select ${literal}, /* a */${literal}`, { a: "v" }, dialect)).toMatchObject({
        sql: `select ${literal}, ${{ sqlite: "?1", postgres: "$1", mysql: "?" }[dialect.family]}`,
        params: ["v"],
      });
    });
    fc.assert(property, { seed, numRuns: 2000 });
  });
});

eachDatabase((target) => {
  const store = template("update books set body = /* value */'a''b' where id = 1 -- it's :not a parameter");
  const read = "select body, :value as echo, '?''\\\\' as other from books where body = :value and body in (:list) # x";
  const rows = { body: text(), echo: text() };
  const source = target.family === "mysql" ? read : read.replace("#", "--");
  const readers = [template(source, { rows }), template(source, { rows, params: { value: text(), list: [text()] } })];

  async function textStaysText(open: Pick<OpenDatabase, "driver">) {
    const db = await stocked(open);
    const property = fc.asyncProperty(storable, fc.array(storable, { maxLength: 12 }), async (value, others) => {
      expect(await store.exec(db, { value })).toEqual({ rowCount: 1 });
      for (const reader of readers) {
        expect(await reader.list(db, { value, list: [...others, value] })).toEqual([{ body: value, echo: value }]);
      }
    });
    const examples = ["' or 1=1 -- ", "\\' or 1=1 # ", "*/ 1 /*", "NULL", '","', ""].map((one): [string, string[]] => [
      one,
      [one],
    ]);
    await fc.assert(property, { seed, numRuns: 60, examples });
    expect(await db.select().from(books).where(books.body.isNull()).count()).toBe(2);
  }

  it("keeps any parameter as text", () => textStaysText(target));

  if (target.family === "mysql") {
    it("does so with NO_BACKSLASH_ESCAPES too", async () => {
      await textStaysText(await target.another({ sqlMode: "STRICT_TRANS_TABLES,NO_BACKSLASH_ESCAPES" }));
    });
  }
});

import fc from "fast-check";
import Database from "libsql";
import { type Family, SelvedgeError } from "selvedge";
import { splitStatements } from "selvedge/migrate";
import { describe, expect, it } from "vitest";

const split = (sql: string, family: Family) => splitStatements(sql, family).map(({ sql }) => sql);

const everywhere = [
  "insert into t values ('a;b', 'it''s;', '--', '/*')",
  'select "a;""b" from t',
  "select 1 /* ; ' */ + 2 -- ; '\n + 3",
  "select case when a then 1 else 2 end",
  "create table log (begin_at text, a$b$ text, delimiter text)",
];

/** Each is exactly one statement. */
const whole: Record<Family, string[]> = {
  sqlite: [
    ...everywhere,
    "select 'a\\', [a;'], `b;`",
    "begin",
    "end",
    "CREATE TEMP TRIGGER t AFTER UPDATE OF end ON a WHEN case when 1 then 1 end BEGIN\n update a set end = case when 1 then 2 end; select 'end;'; /* c */ END",
  ],
  postgres: [
    ...everywhere,
    "select 'a\\', e'\\';', E'\\\\', date'\\', $1, a[1], a #> b",
    "select /* a /* ; */ ; */ 1",
    "do $$ begin perform 1; end $$",
    "create function f() returns text as $é1$ select $$;$$; $é1$ language sql",
    "create function f() returns int begin atomic select case when true then 1 end; select 2; end",
    "create procedure p() begin atomic end",
    "create rule r as on insert to t do also (select 1; select 2)",
    "create trigger t after insert on a execute function f()",
  ],
  mysql: [
    ...everywhere,
    "select 'a\\';', \"b\\\";\", `c\\`, 1--1 # ; '\n + 1",
    "/*!40101 select ';' */",
    "create trigger t before insert on a for each row set new.end = if(new.begin, 1, 2)",
    "create trigger t before insert on a for each row if new.n then set new.n = 1; else set new.n = 2; end if",
    "CREATE DEFINER=`a`@`%` PROCEDURE p() x: BEGIN begin select 1; end; repeat select 2; until 1 end repeat; case 1 when 1 then select 3; end case; END x",
    "begin not atomic select 1; end",
  ],
};
const FRAGMENTS = [
  ..."; ; ; ' '' \" ` [ ] ( ) \\ $$ $a$ $1 -- # /* */ /*! e E end END begin atomic case until x é 😀 \uD800 \0".split(
    " ",
  ),
  ...[" ", " ", "\n", "\r\n", "\r", "\uFEFF", "delimiter ", "create trigger ", "create function ", "; end"],
];

describe.each(["sqlite", "postgres", "mysql"] as const)("%s", (family) => {
  it.each(whole[family])("keeps whole: %s", (sql) => {
    expect(split(`select 0;${sql};select 1`, family)).toEqual(["select 0", sql, "select 1"]);
  });

  it("gives lines, and no empty statement", () => {
    expect(splitStatements("\uFEFF-- a\r\n;;select\r\n1; /* b\n*/ select 2 -- c\n; -- d", family)).toEqual([
      { sql: "select\n1", line: 2 },
      { sql: "select 2", line: 4 },
    ]);
  });

  it("finds the statements of any script made of known ones", () => {
    const gap = fc.constantFrom(";", ";\n", " ;;\r\n", "; -- it's;\n", "/* ; */;", "\n;/* ' */");
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.constantFrom(...whole[family]), gap), { maxLength: 12 }), (parts) => {
        expect(split(parts.flat().join(""), family)).toEqual(parts.map(([sql]) => sql));
      }),
      { seed: 7, numRuns: 2000 },
    );
  });

  it("yields only statements or a clear error, whatever the text", () => {
    const outcomes = { split: 0, refused: 0 };
    const soup = fc.array(fc.constantFrom(...FRAGMENTS), { maxLength: 30, size: "max" }).map((parts) => parts.join(""));
    fc.assert(
      fc.property(fc.oneof(soup, soup, fc.string({ unit: "binary" })), (text) => {
        let statements: string[];
        try {
          statements = split(text, family);
        } catch (error) {
          expect(error).toBeInstanceOf(SelvedgeError);
          expect((error as Error).message).toMatch(
            /^The [a-z -]+ that starts on line \d+ never ends\. Close it|^Line \d+ (has a no-break|is a command of psql)/,
          );
          return void outcomes.refused++;
        }
        outcomes.split++;
        let rest = text.replace(/[\r\n]/g, "");
        for (const statement of statements) {
          expect(statement).not.toBe("");
          const flat = statement.replace(/[\r\n]/g, "");
          expect(rest).toContain(flat);
          rest = rest.slice(rest.indexOf(flat) + flat.length);
        }
      }),
      { seed: 11, numRuns: 10_000 },
    );
    expect(Math.min(outcomes.split, outcomes.refused)).toBeGreaterThan(1000);
  });

  it("takes large input", () => {
    expect(split("insert into t values ('a;');\n".repeat(50_000), family)).toHaveLength(50_000);
    expect(
      split(`select '${"a''".repeat(1_000_000)}', ${"(".repeat(50_000)}${")".repeat(50_000)}`, family),
    ).toHaveLength(1);
  });
});

it("agrees with SQLite on where strings and comments end", () => {
  const engine = new Database(":memory:");
  const text = fc
    .array(fc.constantFrom(";", "'", '"', "`", "[", "]", "\\", "--", "/*", "*", "\n", "end", " "))
    .map((parts) => parts.join(""));
  const statement = fc
    .tuple(text, text, text)
    .map(
      ([value, block, line]) =>
        `insert into t /*${block.replaceAll("*/", "* /")} */ values ('${value.replaceAll("'", "''")}') --${line.replaceAll("\n", "")}\n;`,
    );
  function rowsAfter(work: () => void) {
    engine.exec("drop table if exists t; create table t (v)");
    work();
    return engine.prepare("select v from t").all();
  }
  fc.assert(
    fc.property(fc.array(statement, { minLength: 1 }), (statements) => {
      const script = statements.join("");
      const oneByOne = rowsAfter(() => {
        for (const sql of split(script, "sqlite")) engine.prepare(sql).run();
      });
      expect(oneByOne).toEqual(rowsAfter(() => engine.exec(script)));
    }),
    { seed: 3, numRuns: 300 },
  );
  engine.close();
});

it("follows MySQL's DELIMITER", () => {
  const routine = "create procedure p() begin select '$$'; end";
  expect(split(`select 1;\nDELIMITER $$\n${routine}$$\nselect 2$$\ndelimiter ;\nselect 3;`, "mysql")).toEqual([
    "select 1",
    routine,
    "select 2",
    "select 3",
  ]);
});

it.each([
  ["sqlite", "select 1;\nselect 'a", "string that starts on line 2"],
  ["sqlite", "create trigger t after insert on a begin select 1; select 2;", "trigger or function"],
  ["sqlite", "select '\u00A0';\ncreate table a (id\u00A0integer)", "Line 2 has a no-break"],
  ["postgres", "do $a$ select 1; $b$;", "dollar-quoted text"],
  ["postgres", "select (1; select 2;", "parenthesis"],
  ["mysql", "select `a", "quoted name"],
  ["mysql", "select 1; /* drop table a;", "comment"],
] as const)("on %s refuses %j", (family, sql, message) => {
  expect(() => split(sql, family)).toThrow(message);
});

import { integer, json, mysql, postgres, sql, sqlite, text } from "selvedge";
import { checkTemplates, templates } from "selvedge/template";
import { describe, expect, it } from "vitest";
import { compile, refusal } from "./offline.ts";

const dialects = { sqlite, postgres, mysql };

describe("samples", () => {
  it.each(["'it''s'", "-1.5e3", "+.5", "0x1F", "NULL", "true", "x'00'", "date '2020-01-01'", "e'\\''", "$a$'$a$"])(
    "drops %s",
    (sample) => {
      expect(compile(`select /* a */${sample}::text, 2`, { a: "v" }, postgres)).toEqual({
        sql: "select $1::text, 2",
        params: ["v"],
      });
    },
  );

  it("drops remarks, and keeps hints", () => {
    const { sql } = compile("select /*+ no_index(t) */ /** note */ 1 /* two words */-/**/-1 -- end", {}, mysql);
    expect(sql).toBe("select /*+ no_index(t) */ 1 - -1");
  });
});

describe("blocks", () => {
  const filter = "/*%if a */ OR a = 1 /*%end */ /*%if b */ and orders = 2 /*%end */ /*%end */";
  it.each(["/*%where */", "WHERE /*%where */", "/*%where*/ WHERE"])("writes one where from %s", (start) => {
    const text = `select 1 from t ${start} ${filter} order by 1`;
    expect(compile(text).sql).toBe("select 1 from t order by 1");
    expect(compile(text, { b: true }).sql).toBe("select 1 from t where orders = 2 order by 1");
    expect(compile(text, { a: true, b: true }).sql).toBe("select 1 from t where a = 1 and orders = 2 order by 1");
  });

  it("takes the first branch that holds", () => {
    const text = "select /*%if n > 1 */ 'many' /*%elseif n > 0 */ 'one' /*%else */ 'none' /*%end */";
    expect([2, 1, 0].map((n) => compile(text, { n }).sql)).toEqual(["select 'many'", "select 'one'", "select 'none'"]);
  });

  it("drops commas at both ends of a set, but not within a literal", () => {
    expect(compile("update t set /*%set */ , a = ',', -- x\n /*%end */ where b").sql).toBe(
      "update t set a = ',' where b",
    );
    expect(() => compile("update t /*%set */ /*%if a */ a = 1 /*%end */ /*%end */")).toThrow(refusal("INVALID_QUERY"));
  });

  const vanishing = "/*%where */ /*%if a */ a = 1 /*%end */ /*%end */";
  it.each([
    `delete from t ${vanishing}`,
    `-- remark\nUPDATE t set b = 1 ${vanishing}`,
    `with gone as (delete from t ${vanishing} returning id) select * from gone`,
    `delete from t where id in (select id from u ${vanishing})`,
    "delete from t /*%if a */ where a = 1 /*%end */",
    `delete from t /*%if a */ ${vanishing} /*%end */`,
    "delete from t /*%if a */ where a = 1 /*%else */ returning (select 1 where b) /*%end */",
  ])("refuses to lose the filter of %s", (text) => {
    expect(() => compile(text)).toThrow(refusal("INVALID_QUERY", "WHERE of this update or delete"));
    expect(compile(text, { a: true }).sql).toContain("where a = 1");
  });

  it.each([
    `select 'delete', t.update from t ${vanishing} for update`,
    "delete from t where b /*%if a */ and id in (select id from u where a) /*%end */",
    "delete from t /*%if a */ where a /*%else */ where b /*%end */",
    "delete from t",
  ])("allows %s", (text) => {
    expect(compile(text).sql).toMatch(/^(select|delete)/);
  });
});

describe("conditions", () => {
  const holds = (condition: string, v: unknown) =>
    compile(`select /*%if ${condition} */ 1 /*%else */ 0 /*%end */`, { v }).sql === "select 1";

  it.each([
    [undefined, false, true, true],
    [null, false, true, true],
    ["", true, true, true],
    [" \n", true, false, true],
    [[], true, true, true],
    [0, true, false, false],
    [false, true, false, false],
    [[""], true, false, false],
  ])("tells whether %j is present, empty and blank", (v, ...expected) => {
    expect(["present", "empty", "blank"].map((check) => holds(`${check}(v)`, v))).toEqual(expected);
  });

  it.each([
    ["v == 1", 1n, true],
    ["v = 9007199254740993", 9007199254740992n, false],
    ["v != 'it''s'", "it's", false],
    ['v <> "a"', "b", true],
    ["v <= -1.5 && v >= -1.5", -1.5, true],
    ["v < 1 or v > 1", 1, false],
    ["v == null", undefined, true],
    ["v != null", 0, true],
    ["v <= 1 or v >= null", null, false],
    ["v or v and false", true, true],
    ["(v || v) AND false", true, false],
    ["not v == 1", 2, true],
    ["!v", undefined, true],
    ["v.length > 1", [1, 2], true],
    ["v.a == v.b", { a: new Date(5), b: new Date(5) }, true],
    ["v.a.b == 1", { a: null }, false],
    ["v.href == 'a:b'", new URL("a:b"), true],
    ["present(v.constructor) or present(v.__proto__)", {}, false],
  ])("evaluates %s", (condition, v, expected) => {
    expect(holds(condition, v)).toBe(expected);
  });

  it.each([
    ["v", "false"],
    ["v", 0],
    ["v == 1", "1"],
    ["v > 1", Number.NaN],
    ["v == v", {}],
  ])("does not guess at %s for %j", (condition, v) => {
    expect(() => holds(condition, v)).toThrow(refusal("INVALID_VALUE"));
  });
});

describe("checkTemplates", () => {
  it.each<[keyof typeof dialects, string, number, number, string]>([
    ["sqlite", "\uFEFFselect 'a", 1, 8, "never closed"],
    ["sqlite", "select 1\r\n\r\n  /*%if a */", 3, 3, "%if is never closed"],
    ["sqlite", "select '😀' /*%end */", 1, 12, "closes no block"],
    ["sqlite", "select 1 /*%else */", 1, 10, "follows no open %if"],
    ["sqlite", "/*%if a */ 1 /*%else */ 2 /*%else */ 3 /*%end */", 1, 27, "follows no open %if"],
    ["sqlite", "select 1 /*%for a */", 1, 10, "The directives are"],
    ["sqlite", "select 1 /*%where a */", 1, 10, "takes nothing"],
    ["sqlite", "select 1 /*%if a and\n (b > ) */", 2, 7, "needs a name"],
    ["sqlite", "select 1 /*%if exit(1) */", 1, 20, "its functions are"],
    ["sqlite", "select 1 /*%if */", 1, 16, "needs a name"],
    ["sqlite", "select /* id */ 1", 1, 8, "with no space"],
    ["sqlite", "select /* at */now()", 1, 8, "sample literal"],
    ["sqlite", "select /* user-id */1", 1, 8, "not a name"],
    ["sqlite", "select /* ids */(1, 2)", 1, 8, "only after IN"],
    ["sqlite", "select a in /* ids */(1, :b)", 1, 22, "only literals"],
    ["sqlite", "select 1; select 2", 1, 11, "one statement"],
    ["sqlite", "-- nothing\n;", 1, 1, "holds no SQL"],
    ["sqlite", "select @id", 1, 8, "parameter without a value"],
    ["sqlite", "select 'caf\uFFFD'", 1, 12, "UTF-8"],
    ["sqlite", "s\0e\0l\0", 1, 2, "UTF-16"],
    ["sqlite", "select a\u00a0b", 1, 9, "typographic"],
    ["postgres", "select $1", 1, 8, "parameter without a value"],
    ["postgres", "select $a$ b $A$", 1, 8, "dollar quote"],
    ["postgres", "select 1 /* a /* b */", 1, 10, "comments nest"],
    ["postgres", "select e'a'\n'\\'", 2, 1, "never closed"],
    ["mysql", "select 'a\\' , :b, '", 1, 10, "MySQL's mode"],
    ["mysql", 'select "a\\\\\\""', 1, 12, "MySQL's mode"],
    ["mysql", "select 1--:a", 1, 9, "two minus signs"],
    ["mysql", "select 1 /*!50000 , 2 */", 1, 10, "its version"],
    ["mysql", "select 1 // :a", 1, 10, "no meaning"],
    ["mysql", "select ?", 1, 8, "parameter without a value"],
  ])("on %s finds the mistake in %j", (family, broken, line, column, words) => {
    const problems = checkTemplates(templates({ fine: "select 1", broken }), dialects[family]);
    expect(problems).toEqual([{ name: "broken", line, column, message: expect.stringContaining(words) }]);
    expect(() => compile(broken, {}, dialects[family], { name: "broken" })).toThrow(
      refusal("INVALID_TEMPLATE", `Template "broken", line ${line}, column ${column}: `),
    );
  });

  it("holds the text to the declared parameters", () => {
    const params = { id: integer(), ids: [integer()], user: { name: text() } } as const;
    const registry = templates({
      fine: { sql: "select :id, :user.name, 1 in (:ids) /*%if ids.length > 0 */ /*%end */", params },
      misspelt: { sql: "select 1 /*%if present(user.nam) */ /*%end */", params },
      notList: { sql: "select 1 in (:id)", params },
      notValue: { sql: "select :ids", params },
      notText: undefined as any,
    });
    expect(checkTemplates(registry, sqlite).map(({ name, column }) => [name, column])).toEqual([
      ["misspelt", 24],
      ["notList", 14],
      ["notValue", 8],
      ["notText", 1],
    ]);
  });
});

describe("values", () => {
  it.each<[string, unknown, string]>([
    ["select :a", {}, '"a" has no value'],
    ["select :a", { a: 1, b: 2 }, 'no parameter "b"'],
    ["select :a", null, "as an object"],
    ["select :a", { a: ["secret"] }, "cannot take this array"],
    ["select :a", { a: { sql: "secret", strings: ["secret"] } }, "cannot take this object"],
    ["select :a", { a: sql`secret` }, "cannot take this object"],
    ["select :a", { a: "secret\0" }, '"a" cannot take this string'],
    ["select :a", { a: Number.NaN }, '"a" cannot take this number'],
    ["select :constructor", {}, "has no value"],
    ["select 1 in (:a)", { a: "secret" }, "Pass an array"],
    ["select 1 in (:a)", { a: [1, "secret"] }, "differ in type"],
    ["select 1 in (:a)", { a: [1, null] }, "holds no null"],
    ["select 1 in (:a)", { a: [["secret"]] }, "cannot take this array"],
  ])("refuses bad values for %s, without quoting them (%#)", (text, values, words) => {
    expect(() => compile(text, values as object)).toThrow(refusal("INVALID_VALUE", words));
    expect(() => compile(text, values as object)).not.toThrow(/secret/);
  });

  it("holds values to their declared types", () => {
    const run = (values: object) =>
      compile("select :a, :b", values, mysql, { params: { a: text().notNull(), b: json() } }).params;
    expect(run({ a: "x", b: { c: [1] } })).toEqual(["x", '{"c":[1]}']);
    expect(() => run({ a: 0, b: null })).toThrow(refusal("INVALID_VALUE", "cannot take this number"));
    expect(() => run({ a: null, b: null })).toThrow(refusal("INVALID_VALUE", "notNull()"));
  });

  it("takes __proto__ as a name like any other", () => {
    expect(compile("select :__proto__", JSON.parse('{"__proto__": "x"}')).params).toEqual(["x"]);
    expect(Object.keys(templates(JSON.parse('{"__proto__": "select 1"}')))).toEqual(["__proto__"]);
  });
});

describe("limits", () => {
  const blocks = (depth: number) => `select ${"/*%if true */".repeat(depth)} 1 ${"/*%end */".repeat(depth)}`;
  const condition = (text: string) => `select /*%if ${text} */ 1 /*%end */`;

  it("nests 100 deep and no deeper", () => {
    expect(compile(blocks(100)).sql).toBe("select 1");
    expect(compile(condition(`${"(".repeat(100)}true${")".repeat(100)}`)).sql).toBe("select 1");
    for (const text of [blocks(101), blocks(40_000), condition("(".repeat(900_000)), condition("not ".repeat(101))]) {
      expect(() => compile(text)).toThrow(refusal("LIMIT_EXCEEDED", "100 deep"));
    }
  });

  it("takes a million characters and no more", () => {
    const literal = `select '${"''".repeat(499_995)}a'`;
    expect(compile(literal).sql).toHaveLength(1_000_000);
    expect(() => compile(`${literal} `)).toThrow(refusal("LIMIT_EXCEEDED", "1000000 characters"));
    expect(compile(condition(`${"false or ".repeat(100_000)}true`)).sql).toBe("select 1");
    expect(compile(condition(`'${"''".repeat(490_000)}' != ''`)).sql).toBe("select 1");
    expect(compile(`select ${":a, ".repeat(200_000)}1`, { a: "x" }, mysql).params).toHaveLength(200_000);
    expect(compile(`select ${"(".repeat(400_000)}1${")".repeat(400_000)}`).sql).toHaveLength(800_008);
  });
});

import * as core from "selvedge";
import * as cache from "selvedge/cache";
import * as repositories from "selvedge/repository";
import * as templating from "selvedge/template";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { compile, refusal } from "../template/offline.ts";

// Untyped, as plain JavaScript has it.
const s: any = { ...core, ...cache, ...repositories, ...templating };

const users = s.table("users", {
  id: s.integer().primaryKey(),
  name: s.text(),
  rank: s.integer().default(0),
  seen: s.timestamp(),
});
const { id, name } = users;
const yes = id.eq(1);
const unreachable = () => Promise.reject(new Error("These tests compile only."));
const driver = { name: "offline", dialect: s.sqlite, limits: {}, execute: unreachable, batch: unreachable };
const db = s.database(driver);
const sqlOf = (query: any) => query.toSQL(s.sqlite);
const selecting = (value: unknown) => sqlOf(s.select({ value }).from(users));

describe("a surplus argument", () => {
  it.each<[() => unknown, string]>([
    [() => s.greatest(id, 1, 2), "greatest() takes 2. Nest"],
    [() => s.add(id, 1, 2), "add() takes 2. Nest"],
    [() => s.max(id, 0), "use greatest()"],
    [() => s.floor(id, 2), "use round()"],
    [() => s.lag(id, 1, 0), "use coalesce()"],
    [() => s.trim(name, "x"), "trim() takes 1"],
    [() => s.count(id, name), "count() takes 1"],
    [() => s.rowNumber({ orderBy: id }), "Pass the window to over()"],
    [() => s.when(yes, 1, 2), "otherwise()"],
    [() => s.timestamp({ mode: "string" }), "timestamp() takes 0"],
    [() => s.timestamp("seen", { mode: "string" }), "timestamp() takes 1"],
    [() => s.text().notNull(false), "notNull() takes 0"],
    [() => s.text().unique("name"), "unique() takes 0"],
    [() => s.template("select :a").list(db, { a: 1 }, { timeout: 5 }), "options()"],
  ])("is refused in %s", (call, words) => {
    expect(call).toThrow(refusal("INVALID_QUERY", words));
  });

  it("passes when it is undefined, or comes from map, reduce or Array.from", () => {
    const lowered = selecting(s.lower(name));
    expect(selecting(s.lower(name, undefined))).toEqual(lowered);
    expect(selecting([name].map(s.lower)[0])).toEqual(lowered);
    expect(selecting(Array.from([name], s.lower)[0])).toEqual(lowered);
    expect(selecting([id].map(s.max)[0])).toEqual(selecting(s.max(id)));
    expect(selecting([id, 1, 2].reduce(s.add))).toEqual(selecting(s.add(s.add(id, 1), 2)));
    const [a, b] = [...["x"].map(s.text), ...Array.from({ length: 1 }, s.integer)];
    expect(sqlOf(s.select().from(s.table("t", { a, b }))).sql).toMatch(/^select .t.\..a., .t.\..b. from/);
    expect([users, users].map(s.insertValidator)).toHaveLength(2);
  });

  it("passes as a column's name only where that is its name", () => {
    const made = s.table("t", { createdAt: s.timestamp("created_at").notNull(), a: s.text("B").named("B") });
    expect([made.createdAt.name, made.a.name]).toEqual(["created_at", "B"]);
    expect(() => s.table("t", { createdAt: s.timestamp("createdAt") })).toThrow(refusal("INVALID_SCHEMA", "named()"));
    expect(() => s.enumeration("role")).toThrow(refusal("INVALID_SCHEMA", "an array"));
  });
});

describe("an option", () => {
  it.each<[() => unknown, string]>([
    [() => s.integer().references(() => id, { ondelete: "cascade" }), '"onDelete"'],
    [() => s.integer().references(() => id, "cascade"), "as an object"],
    [() => s.foreignKey([id], () => [id], { on_update: "cascade" }), '"onUpdate"'],
    [() => s.insertValidator(users, { omits: ["id"] }), '"omit"'],
    [() => s.updateValidator(users, ["name"]), "as an object"],
    [() => s.sum(id).over({ partitionby: name }), '"partitionBy"'],
    [() => s.sum(id).over({ orderBy: id, range: [-1, 0] }), '"rows"'],
    [() => s.rank().over(id), "{ orderBy }"],
    [() => s.rank().over(id.desc()), "{ orderBy }"],
    [() => s.template("select 1", { readonly: true }), '"readOnly"'],
    [() => s.templates({ one: { sql: "select 1", param: {} } }), '"params"'],
    [() => s.snowflake({ node: 1, epoc: new Date(0) }), '"epoch"'],
    [() => s.queryCache(s.memoryStore(), { timout: 5 }), '"timeout"'],
    [() => s.memoryStore(1000), "as an object"],
  ])("is refused in %s", (call, words) => {
    expect(call).toThrow(refusal("INVALID_QUERY", words));
  });

  it("passes among the keys of a wider object", () => {
    const config = { url: "", timeout: 5, timeouts: {}, onErrorPage: "", time: 1 };
    expect(s.queryCache(s.memoryStore(config), config).invalidate).toBeTypeOf("function");
  });
});

describe("an instance of a class", () => {
  class Person {
    id = 1;
    get name() {
      return "Ada";
    }
    get initial() {
      return "A";
    }
  }
  const validate = (validator: any) => validator["~standard"].validate(new Person());

  it("gives a validator the columns that are getters", () => {
    expect(validate(s.insertValidator(users))).toEqual({ value: { id: 1, name: "Ada" } });
    expect(validate(s.updateValidator(users, { omit: ["name"] })).issues).toEqual([
      { message: "Not a key that can be set.", path: ["name"] },
    ]);
  });

  it("gives a search its getters", () => {
    const search = s.filterSpec({ id, name });
    expect(selecting(search(new Person())).params).toEqual([1, "Ada"]);
    expect(() => search(Promise.resolve({ id: 1 }))).toThrow(refusal("INVALID_QUERY", "plain object"));
  });

  it("gives a template its getters, each read once", () => {
    expect(compile("select :id, :name", new Person()).params).toEqual([1, "Ada"]);
    let reads = 0;
    const counting = {
      get n() {
        return ++reads;
      },
    };
    expect(compile("select /*%if n == 1 */ :n /*%end */", counting).params).toEqual([1]);
  });

  it.each([new Map([["a", 1]]), new URLSearchParams("a=1"), Promise.resolve({ a: 1 })])(
    "is refused as a template's values if it hides them: %o",
    (values) => {
      expect(() => compile("select 1 /*%if present(a) */ + :a /*%end */", values)).toThrow(refusal("INVALID_VALUE"));
    },
  );
});

it("builds a CASE in a loop without copying its branches, and leaves the earlier ones as they were", () => {
  const first = s.when(yes, 0);
  let chain = first;
  // With a copy at each step this would be ten billion copies.
  for (let i = 1; i < 100_000; i++) chain = chain.when(yes, i);
  expect(chain.otherwise(-1)).toBeInstanceOf(yes.constructor);
  const short = first.when(id.eq(2), 7).otherwise(9);
  expect(selecting(short).params).toEqual([0, 7, 9, 1, 2]);
});

it("keeps a template's values as they were, also on another kind of database", () => {
  const values = { at: new Date(0), list: [new Date(0)], bytes: Uint8Array.of(1), n: 1 };
  const make = () => s.template("select :at, :bytes, :n where x in (:list)").list(db, values);
  const dialects = [s.sqlite, s.postgres, s.mysql];
  const before = structuredClone(dialects.map((dialect) => make().toSQL(dialect)));
  const query = make();
  for (const date of [values.at, ...values.list]) date.setTime(5);
  values.list.push(new Date(9));
  values.bytes[0] = 2;
  values.n = 2;
  expect(dialects.map((dialect) => query.toSQL(dialect))).toEqual(before);
});

it("keeps a template's JSON and codec values as they were", () => {
  const link = s.varchar(99).codec(s.asText((href: string) => new URL(href)));
  const values = { data: { a: [1] }, links: [new URL("https://example.com/a")] };
  const params = { data: s.json(), links: [link] };
  const query = s.template("select :data where x in (:links)", { params }).list(db, values);
  const before = sqlOf(query);
  values.data.a.push(2);
  values.links[0]!.pathname = "/b";
  expect(sqlOf(query)).toEqual(before);
});

eachDatabase((target) => {
  it("never takes a template's misspelt name for a string", async () => {
    const live = s.database(target.driver);
    const { quote } = target.driver.dialect;
    const quoted = (text: string) => (target.family === "mysql" ? quote(text) : `"${text.replaceAll('"', '""')}"`);
    await live.execute(s.sql.raw(`create table kept (${quote('a"`b')} varchar(9))`));
    await live.execute(s.sql.raw("insert into kept values ('keep')"));
    await expect(s.template(`delete from kept where ${quoted("staus")} <> 'keep'`).exec(live)).rejects.toThrow(
      refusal("DATABASE_ERROR"),
    );
    expect(await s.template(`select ${quoted('a"`b')} as v from kept`).list(live)).toEqual([{ v: "keep" }]);
  });
});

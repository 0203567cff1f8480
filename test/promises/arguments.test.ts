import { readFileSync } from "node:fs";
import * as core from "selvedge";
import * as cache from "selvedge/cache";
import * as repositories from "selvedge/repository";
import * as templating from "selvedge/template";
import { describe, expect, it } from "vitest";
import { Expression } from "../../core/expression/expression.ts";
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
const posts = s.table("posts", { id: s.integer().primaryKey(), userId: s.integer() });
const userPosts = s.hasMany(id, posts.userId);
const yes = id.eq(1);
const unreachable = () => Promise.reject(new Error("These tests compile only."));
const driver = { name: "offline", dialect: s.sqlite, limits: {}, execute: unreachable, batch: unreachable };
const db = s.database(driver);
const everyone = db.select().from(users);
const people = s.repository(db, users);
const sqlOf = (query: any) => query.toSQL(s.sqlite);
const selecting = (value: unknown) => sqlOf(s.select({ value }).from(users));

describe("a surplus argument", () => {
  it.each<[() => unknown, string]>([
    [() => everyone.where(yes, yes), "where() takes 1. Join conditions with and()"],
    [() => everyone.limit(10, 20), "Use offset()"],
    [() => everyone.distinct(name), "distinct() takes 0"],
    [() => everyone.count(name), "count() takes 0"],
    [() => everyone.innerJoin(userPosts, yes), "the relation's where()"],
    [() => db.insert(users).values({ id: 1 }, { id: 2 }), "Pass one array"],
    [() => db.batch(everyone, everyone), "Pass one array"],
    [() => db.delete(users, yes), "Use where()"],
    [() => s.sql.raw("select ?", [1]), "To bind values"],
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

describe("every function and method", () => {
  /** These read all that they get. */
  const variadic = `and or coalesce concat union unionAll intersect except some none pick omit primaryKey sql
    on groupBy orderBy onConflict invalidate`;
  /** These are called by the language or by other code, with whatever that passes. */
  const callbacks = "uuidV4 uuidV7 ulid ksuid then catch finally close health serverTiming SelvedgeError constructor";
  /** On a class that the report does not show. */
  const internal = "planStatement";
  const exempt = new Set(`${variadic} ${callbacks} ${internal}`.split(/\s+/));
  const report = readFileSync(new URL("../api/public-api.txt", import.meta.url), "utf8");
  const surplus = Array(5).fill({});

  async function accepting(holder: any, names: Iterable<string>) {
    const accepted: string[] = [];
    for (const key of names) {
      if (exempt.has(key) || typeof holder[key] !== "function") continue;
      try {
        const answer = holder[key](...surplus);
        await (key === "iterate" ? answer.next() : answer instanceof Promise && answer);
        accepted.push(key);
      } catch (error) {
        if (!`${error}`.includes("Too many arguments")) accepted.push(key);
      }
    }
    return accepted;
  }

  /** Those of its methods, and of its ancestors', that the API's report shows. */
  function methodsOf(value: object) {
    const names = new Set<string>();
    for (let at = value; at !== Object.prototype && at !== Function.prototype; at = Object.getPrototypeOf(at)) {
      const own = at === value ? "" : at.constructor.name;
      const declared = new RegExp(`^(?:abstract )?class ${own}\\b[^]*?^}`, "m").exec(report);
      for (const key of Object.getOwnPropertyNames(at)) {
        const shown = own && declared ? new RegExp(`^\\s+${key}[<(]`, "m").test(declared[0]) : true;
        const internalField =
          at === value && value.constructor !== Object && typeof value !== "function" && key !== "over";
        if (shown && !internalField) names.add(key);
      }
    }
    return [...names];
  }

  it("that is exported refuses a surplus argument", async () => {
    expect(Object.keys(s).length).toBeGreaterThan(130);
    expect(await accepting(s, Object.keys(s))).toEqual([]);
  });

  const insert = db.insert(users).values({ id: 1 });
  const records = s.activeRecords(people);
  it.each<[string, object]>(
    Object.entries({
      "a column's definition": s.text(),
      "a column": id,
      "the sql tag": s.sql,
      "a fragment": s.sql`1`,
      "an aggregate": s.sum(id),
      "a ranking": s.rank(),
      "a window function": s.lag(id),
      "a CASE": s.when(yes, 1),
      "an index": s.index().on(id),
      "a database": db,
      "a request handle": db.forRequest(),
      "a select": everyone,
      "the start of an insert": db.insert(users),
      "an insert": insert,
      "a conflict": insert.onConflict(id),
      "the start of an update": db.update(users),
      "a delete": db.delete(users),
      "a relation": userPosts,
      "a repository": people,
      "active records": records,
      "a record": records.build({ id: 1 }),
      "a template": s.template("select 1"),
    }),
  )("of %s refuses one", async (_, value) => {
    const names = methodsOf(value).filter((key) => !exempt.has(key));
    expect(names).not.toEqual([]);
    expect(await accepting(value, names)).toEqual([]);
  });

  it("of a transaction refuses one", async () => {
    const execute = async () => ({ columns: [], rows: [], rowCount: 0 });
    const begin = async () => ({ execute, commit: async () => {}, rollback: async () => {} });
    const accepted = await s.database({ ...driver, begin }).transaction((tx: object) => accepting(tx, methodsOf(tx)));
    expect(accepted).toEqual([]);
  });
});

describe("an option", () => {
  it.each<[() => unknown, string]>([
    [() => s.integer().references(() => id, { ondelete: "cascade" }), '"onDelete"'],
    [() => s.integer().references(() => id, "cascade"), "as an object"],
    [() => s.foreignKey([id], () => [id], { on_update: "cascade" }), '"onUpdate"'],
    [() => id.asc("nulls last"), "as an object"],
    [() => id.asc({ nulls: "LAST" }), '"first", "last" or "native"'],
    [() => name.contains("a", { ignorecase: true }), '"ignoreCase"'],
    [() => everyone.options({ tiemout: 5 }), '"timeout"'],
    [() => everyone.lock("update", { skipLocked: true }), '"wait"'],
    [() => db.forRequest({ filter: [] }), '"filters"'],
    [() => db.execute(s.sql`select 1`, [1]), "as an object"],
    [() => s.database(driver, { replica: [driver] }), '"replicas"'],
    [() => s.productionPreset({ timeOut: 5 }), '"timeout"'],
    [() => s.keysetPage(everyone, { size: 1, cursors: "a" }), '"cursor"'],
    [() => s.updateMany(db, users, [], { requiredAll: true }), '"requireAll"'],
    [() => s.repository(db, users, { versions: id }), '"version"'],
    [() => people.upsert({ id: 1 }, { target: name }), '"on"'],
    [() => people.upsert({ id: 1 }, name), "{ on }"],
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

  it("is refused under another library's name", async () => {
    await expect(db.transaction(() => {}, { isolationLevel: "serializable" })).rejects.toThrow('Write "isolation"');
  });

  it("passes among the keys of a wider object", () => {
    const config = { url: "", timeout: 5, timeouts: {}, onErrorPage: "", time: 1 };
    expect(s.database(driver, config).forRequest(config).stats.queries).toBe(0);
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
  expect(chain.otherwise(-1)).toBeInstanceOf(Expression);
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

it("toSQL without a dialect says that it needs one", () => {
  expect(() => everyone.toSQL()).toThrow("toSQL needs a dialect");
});

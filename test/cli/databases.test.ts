import { database, sql } from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase, type Target } from "../support/databases.ts";
import { startD1Api, WRANGLER_TOML } from "./d1-api.ts";
import { configFile, project, schemaFile } from "./project.ts";

/** A project on an empty database. D1 is reached as a hosted one would be, through the stand-in for its API. */
async function connected(target: Target, files: Record<string, string> = {}) {
  const { name, driver, connection } = await target.another();
  const options =
    { d1: "remote: true", libsql: "url: env.URL, authToken: env.TOKEN" }[name as string] ?? "url: env.URL";
  const app = project({ ...configFile(`database: { driver: "${name}", ${options} }`), ...files });
  if (name === "d1") Object.assign(app.env, await startD1Api(connection));
  app.write(
    name === "d1"
      ? { "wrangler.toml": WRANGLER_TOML }
      : { ".dev.vars": `URL=${connection.url}\nTOKEN=${connection.authToken}\n` },
  );
  const db = database(driver);
  return { app, query: async (text: string) => (await db.execute(sql.raw(text))).rows };
}

const EVERY_KIND = `import * as s from "selvedge";
export const users = s.table("users", {
  id: s.integer().primaryKey().autoIncrement(),
  email: s.varchar(200).notNull().unique(),
  bio: s.text().default("it's \\"new\\""),
  role: s.enumeration(["admin", "member"]).notNull().default("member"),
  active: s.boolean().notNull().default(true),
  views: s.bigint().default(-5n),
  score: s.real().default(1.5),
  price: s.decimal(10, 2).default("9.90"),
  wide: s.decimal(30, 10),
  token: s.uuid(),
  data: s.json().default({ a: [1] }),
  photo: s.bytes(),
  born: s.date(),
  wakes: s.time(),
  createdAt: s.timestamp().notNull().defaultNow(),
  twice: s.real().generatedAs(() => s.sql\`score * 2\`),
  bossId: s.integer().references(() => users.id, { onDelete: "set null" }),
}, (t) => [s.index().on(t.role, t.createdAt.desc()), s.check("positive", t.score.gte(0))]);
export const tags = s.table("tags", { id: s.integer().primaryKey(), label: s.varchar(20).named("Label") });
export const taggings = s.table("taggings", {
  userId: s.integer().notNull().references(() => users.id, { onDelete: "cascade", name: "own_name" }),
  tagId: s.integer().notNull().references(() => tags.id),
}, (t) => [s.primaryKey(t.userId, t.tagId)]);
export const notes = s.table("notes", { userId: s.integer(), tagId: s.integer() }, (t) => [
  s.foreignKey([t.userId, t.tagId], () => [taggings.userId, taggings.tagId]),
  s.unique("one_note").on(t.userId, t.tagId),
]);
`;

const FOREIGN = {
  sqlite: `create table things (id integer primary key, anything, amount numeric, seen datetime default current_timestamp,
    code char(3) default 'abc' check (code <> 'no'), unique (code, amount))`,
  postgres: `create table things (id serial primary key, address inet, labels text[] default '{}', amount numeric,
    seen timestamp default now(), code char(3) default 'abc' check (code <> 'no'), unique (code, amount))`,
  mysql: `create table things (id int unsigned auto_increment primary key, size enum('s', 'm') default 's', made year,
    seen timestamp null default current_timestamp, code char(3) default 'abc' check (code <> 'no'), unique (code, made))`,
};

eachDatabase((target) => {
  // The command line has one way to Neon, which the other leg covers.
  if (target.label === "neon-fetch") return void it("is what the command line uses for Neon", usesFetch);

  async function usesFetch() {
    const { url } = target.connection;
    const app = project({ "migrations/1_a.sql": "create table a (id integer)" });
    expect((await app.ok("migrate", "--url", url)).applied).toHaveLength(1);
  }

  it("generates, migrates, renames a column, finds drift and rolls back, keeping the rows", async () => {
    const { app, query } = await connected(target, schemaFile("name: s.varchar(50)"));
    await app.ok("generate");
    expect((await app.ok("migrate")).applied.map(({ id }: any) => id)).toEqual(["0001_init"]);
    await query("insert into users (name) values ('Ada')");

    app.write(schemaFile("fullName: s.varchar(50)"));
    await app.ok("generate", "rename", "--rename", "users.name=full_name");
    expect(await app.fails(3, "check")).toContain("lacks 1 migration");
    await app.ok("migrate");
    expect(await query("select full_name from users")).toEqual([{ full_name: "Ada" }]);
    expect(await app.ok("check")).toMatchObject({ ok: true, checked: ["migrations", "the database"] });

    expect(await app.fails(4, "rollback")).toMatch(/0002_rename\n +rename column[\s\S]*add --yes/);
    await app.ok("rollback", "--yes");
    expect(await query("select name from users")).toEqual([{ name: "Ada" }]);
    expect((await app.ok("status")).migrations.map(({ state }: any) => state)).toEqual(["applied", "pending"]);

    await app.ok("migrate");
    await query("alter table users add column stray integer");
    const { problems } = JSON.parse(await app.fails(3, "check", "--json"));
    expect(problems).toMatchObject([{ kind: "drift", steps: [{ action: "drop", name: "stray" }] }]);
  });

  it("reports a failed migration, and applies it once it is mended", async () => {
    const { app, query } = await connected(target, {
      "migrations/1_a.sql": "create table a (n integer primary key)",
      "migrations/2_b.sql": "insert into a values (1); insert into a values (1);",
    });
    expect(await app.fails(1, "migrate")).toMatch(/"2_b" failed.*already exists/);
    expect(await query("select n from a")).toEqual([]);
    app.write({ "migrations/2_b.sql": "insert into a values (1); insert into a values (2);" });
    await app.ok("migrate");
    expect(await query("select n from a")).toHaveLength(2);
  });

  it("pushes, and loses data only with consent", async () => {
    const { app, query } = await connected(target, schemaFile("name: s.text(), age: s.integer()"));
    await app.ok("push");
    await query("insert into users (name, age) values ('Ada', 36)");
    app.write(schemaFile("label: s.text()"));
    expect(await app.fails(4, "push", "--rename", "users.name=label")).toContain('drop column "users"."age"');
    expect((await app.ok("push", "--rename", "users.name=label", "--dry-run")).steps).toHaveLength(2);
    expect(await query("select name, age from users")).toHaveLength(1);
    await app.ok("push", "--rename", "users.name=label", "--allow-destructive");
    expect((await query("select * from users")).map(({ id, ...rest }) => rest)).toEqual([{ label: "Ada" }]);
  });

  it("pulls its own and another tool's tables into a schema that type-checks and shows no drift", async () => {
    const { app, query } = await connected(target, { "src/schema.ts": EVERY_KIND });
    await app.ok("push");
    await query(FOREIGN[target.family]);
    app.remove("src/schema.ts");
    expect(await app.ok("pull")).toMatchObject({ problems: [], notes: [], relations: 10 });
    const code = app.read("src/schema.ts");
    expect(code).toContain('role: enumeration(["admin", "member"]).notNull().default("member"),');
    expect(code).toContain("createdAt: timestamp().notNull().defaultNow(),");
    expect(code).toContain("userTags = manyToMany(users.id, taggings.userId, taggings.tagId, tags.id);");
    await app.typeCheck("src/schema.ts");
    expect((await app.ok("check")).problems).toEqual([]);
  });

  it("exits with 5 on wrong credentials, and prints none", async () => {
    const { app } = await connected(target, { "migrations/1_a.sql": "select 1" });
    const secret = "wrong-secret-value";
    if (target.name === "d1") app.env.CLOUDFLARE_API_TOKEN = secret;
    else if (target.name === "libsql") app.env.TOKEN = secret;
    else app.env.URL = Object.assign(new URL(target.connection.url), { password: secret }).href;
    const output = await app.fails(5, "migrate", "--verbose");
    expect(output).toContain("rejected the credentials");
    expect(output).not.toContain(secret);
  });
});

import { chmodSync, copyFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "@libsql/client";
import { database } from "selvedge";
import { libsql } from "selvedge/libsql";
import { expect, it } from "vitest";
import { onFile, type Project, project } from "./project.ts";

const clientOf = (app: Project) => createClient({ url: `file:${app.path("app.db")}` });

async function withTables(script: string) {
  const app = project(onFile);
  const client = clientOf(app);
  await client.executeMultiple(script);
  client.close();
  return app;
}

const chinook = join(process.env.CHINOOK_DIR ?? "", "Chinook.sqlite");
const hasChinook = Boolean(process.env.CHINOOK_DIR) && existsSync(chinook);

it.skipIf(!hasChinook)("pulls Chinook and reads every row (needs Chinook.sqlite in CHINOOK_DIR)", async () => {
  const app = project();
  copyFileSync(chinook, app.path("app.db"));
  chmodSync(app.path("app.db"), 0o600);
  expect(await app.ok("pull", "--url", "app.db")).toMatchObject({ notes: [], problems: [], relations: 24 });
  app.write({
    "src/use.ts": `import type { Row } from "selvedge";
      import type { invoice } from "./schema.ts";
      export const typed = (row: Row<typeof invoice>): [Date, string, number] => [row.invoiceDate, row.total, row.customerId];`,
  });
  await app.typeCheck("src/use.ts");
  expect(await app.ok("check", "--url", "app.db")).toMatchObject({ ok: true, checked: ["the database"] });
  expect(readFileSync(app.path("app.db")).equals(readFileSync(chinook))).toBe(true);

  const schema = await import(app.path("src/schema.ts"));
  const client = clientOf(app);
  await using db = database(libsql(client));
  let total = 0;
  for (const { name } of (await client.execute("select name from sqlite_master where type = 'table'")).rows) {
    // SQLite's own functions say what each date and price is.
    const columns = (await client.execute(`pragma table_info(${name})`)).rows.map(({ name, type }) =>
      type === "DATETIME"
        ? `strftime('%Y-%m-%dT%H:%M:%fZ', ${name})`
        : `${type}`.startsWith("NUMERIC")
          ? `printf('%.2f', ${name})`
          : name,
    );
    const expected = (await client.execute(`select ${columns} from ${name}`)).rows.map((row) => Array.from(row));
    const table = schema[`${name}`.replace(/^./, (first) => first.toLowerCase())];
    const rows: any[] = await db.select().from(table);
    const sorted = (list: unknown[][]) => list.map((row) => JSON.stringify(row)).sort();
    expect(sorted(rows.map(Object.values))).toEqual(sorted(expected));
    total += rows.length;
  }
  expect(total).toBe(15_607);

  const { invoice, employee, playlist } = schema;
  const [first]: any[] = await db
    .select()
    .from(invoice)
    .where(invoice.invoiceId.eq(1))
    .include({ lines: schema.invoiceLines, customer: schema.invoiceCustomer });
  expect(first).toMatchObject({ total: "1.98", lines: [{ unitPrice: "0.99" }, { unitPrice: "0.99" }] });
  expect(first.customer.lastName).toBe("Köhler");
  // A date is compared in the form that it is stored in.
  expect(await db.select().from(invoice).where(invoice.invoiceDate.eq(first.invoiceDate))).toHaveLength(1);
  const born = employee.birthDate.eq(new Date("1962-02-18T00:00:00Z"));
  expect(await db.select({ name: employee.lastName }).from(employee).where(born)).toEqual([{ name: "Adams" }]);
  const [grunge]: any[] = await db
    .select()
    .from(playlist)
    .where(playlist.name.eq("Grunge"))
    .include({ tracks: schema.playlistTracks });
  expect(grunge.tracks).toHaveLength(15);
});

it("keeps names, defaults and checks as text", async () => {
  const names = [
    '"); throw 1; //',
    `\`\${x}\``,
    "a\nb\u2028c",
    "*/ \\",
    "__proto__",
    "constructor",
    "class",
    "table",
    "t",
  ];
  names.push("2fa", "größe", "名前", "user_id", "userId", "\u001b[2J", "sql", "native", "-");
  const name = (text: string) => `"${text.replaceAll('"', '""')}"`;
  const script = names.map(
    (text, i) => `create table ${name(text)} (
      id integer primary key,
      ${name(text)} text default '${text}' constraint ${name(`${text} check`)} check (${name(text)} <> '${text}!'),
      ${name(`${text} ref`)} integer references ${name(names[i + 1] ?? text)});
      create index ${name(`${text} index`)} on ${name(text)} (lower(${name(text)}) desc) where id > 0;
      insert into ${name(text)} (id) values (1);`,
  );
  const app = await withTables(
    `pragma foreign_keys = off; ${script.join("")} create table wide (${names.map((text) => `${name(text)} text`)});`,
  );
  expect((await app.ok("pull")).problems).toEqual([]);
  await app.typeCheck("src/schema.ts");
  await using db = database(libsql(clientOf(app)));
  const tables: any[] = Object.values(await import(app.path("src/schema.ts"))).filter((one: any) => one.id);
  const rows = await Promise.all(tables.map((table) => db.select().from(table)));
  expect(rows.map(([row]) => Object.values(row as object)[1]).sort()).toEqual(names.toSorted());
});

it("reads each time in the form that its rows have, and guesses no unit", async () => {
  const app = await withTables(`
    create table times (plain datetime, iso timestamp, seconds datetime, day date, counted datetime, mixed datetime, untyped);
    insert into times values ('2020-01-02 03:04:05', '2020-01-02T03:04:05.678Z', '2020-01-02T03:04:05Z', '2020-01-02',
      1577934245, '2020-01-02', 'x');
    insert into times (mixed) values ('2020-01-02 03:04:05');`);
  const { notes, problems } = await app.ok("pull");
  expect(problems).toEqual([]);
  expect(notes).toEqual([expect.stringContaining('"counted"'), expect.stringContaining('"mixed"')]);
  const { times } = await import(app.path("src/schema.ts"));
  const client = clientOf(app);
  await using db = database(libsql(client));
  const [row]: any[] = await db.select().from(times).limit(1);
  const second = new Date("2020-01-02T03:04:05Z");
  const iso = new Date(+second + 678);
  expect(row).toMatchObject({ plain: second, iso, seconds: second, day: "2020-01-02", counted: 1577934245 });
  await db.insert(times).values(row);
  expect((await client.execute("select distinct * from times where plain is not null")).rows).toHaveLength(1);
});

it("pulls chosen tables with their parents, and never overwrites an edit", async () => {
  const app = await withTables(`create table a (id integer primary key); create table c (id integer primary key);
    create table b (id integer primary key, a_id integer references a);`);
  expect((await app.ok("pull", "--tables", "b")).tables).toEqual(["a", "b"]);
  app.write({ "src/schema.ts": app.read("src/schema.ts").replaceAll("\n", "\r\n") });
  expect((await app.ok("pull", "--tables", "a,c")).tables).toEqual(["a", "c"]);
  expect(await app.fails(2, "pull", "--tables", "d")).toContain('no table "d". It has: "a", "b", "c"');

  const edited = `${app.read("src/schema.ts")}// mine\n`;
  app.write({ "src/schema.ts": edited });
  expect(await app.fails(2, "pull")).toContain("has your edits");
  expect((await app.run("pull", "--print")).stdout).toContain("export const bA = belongsTo(b.aId, a.id);");
  expect(app.read("src/schema.ts")).toBe(edited);
});

it("says what a schema cannot declare", async () => {
  const app = await withTables(
    "create table a (id integer primary key on conflict ignore, up integer references gone (id))",
  );
  expect(await app.fails(3, "pull")).toMatch(
    /"gone" is left out[\s\S]*"on conflict ignore"[\s\S]*A push would drop foreign key/,
  );
});

it("makes no database of a mistyped path, and names a file that is none", async () => {
  const app = project({ "notes.txt": "This is not a database, though it is long enough to have a header. ".repeat(9) });
  expect(await app.fails(2, "pull", "--url", "typo.db")).toContain('no file "typo.db"');
  expect(await app.fails(2, "pull", "--url", "notes.txt")).toContain("cannot be opened as a SQLite database");
  expect(app.list(".")).toEqual(["notes.txt"]);
});

it("says why, when no table can be declared", async () => {
  const app = await withTables(`create table notes (id integer primary key, ${"n".repeat(64)} text)`);
  const { code, stderr } = await app.run("pull");
  expect(code).not.toBe(0);
  expect(stderr).toContain('the table "notes", which has no column or a name past 63 bytes');
});

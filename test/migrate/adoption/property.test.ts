import * as s from "selvedge";
import { migrate, type Rename } from "selvedge/migrate";
import { expect, it, onTestFailed } from "vitest";
import { eachDatabase } from "../../support/databases.ts";
import { catalogueOf, differences, expectSame } from "./catalogue.ts";
import { nativeDatabase } from "./native-ddl.ts";
import { adopt, run, wipe } from "./support.ts";

const first = Number(process.env.SELVEDGE_SEED ?? 1);
const seeds = Array.from({ length: Number(process.env.SELVEDGE_RUNS ?? 11) }, (_, i) => first + i);

/** An edit of the pulled code, and the things of the catalogue that it names. */
interface Edit {
  readonly change: (code: string) => string;
  readonly names: RegExp;
  readonly renames?: Rename[];
}

function edits(table: string, column: string, keyFunction: string): Edit[] {
  const line = (name: string, change: (text: string) => string) => (code: string) =>
    code.replace(new RegExp(`(?<=table\\("${table}"[^;]*?\\n)  ${name}: .*,\\n`), change);
  const only = (name: string) => new RegExp(`^${table}\\.${name}$`);
  const append = (call: string) => (text: string) => text.replace(/,\n$/, `.${call},\n`);
  /** What is kept as text comes after the tables, and must follow a rename. */
  const inDefinitions = (from: string, code: string) =>
    code.replace(/(?<= = (definition|view)\(.*)[\s\S]*/, (rest) =>
      rest.replace(new RegExp(`(?<!\\w)${from}\\b`, "g"), "renamed"),
    );
  const rename = (from: string): Edit => ({
    change: (code) =>
      inDefinitions(
        from,
        code.replaceAll(new RegExp(`(?<=table\\([^;]*\\n  ${from}: .*),\\n`, "g"), '.named("renamed"),\n'),
      ),
    names: /^$/,
    renames: ["t1", "t2"].map((table) => ({ table, from, to: "renamed" })),
  });
  return [
    rename("num"),
    rename("txt"),
    {
      change: (code) => inDefinitions(table, code.replace(`table("${table}"`, 'table("renamed"')),
      names: /^$/,
      renames: [{ from: table, to: "renamed" }],
    },
    { change: line("num", append("default(42)")), names: only("num") },
    { change: line("txt", (text) => text.replace("30", "60")), names: new RegExp(`^${table}\\.txt$|^x\\d+\\.txt$`) },
    {
      change: line(column, (text) =>
        text.includes(".notNull()") ? text.replace(".notNull()", "") : append("notNull()")(text),
      ),
      names: only(column),
    },
    {
      change: line(column, append(`named("renamed")`)),
      names: /^$/,
      renames: [{ table, from: column, to: "renamed" }],
    },
    // SQLite shows a collation only in the text of its table.
    { change: line(column, () => ""), names: new RegExp(`^${table}(\\.${column})?$`) },
    { change: line(column, (text) => `${text}  added: timestamp().notNull().defaultNow(),\n`), names: only("added") },
    { change: line("num", append("unique()")), names: /num_key/ },
    {
      change: (code) => `${code}export const t3 = table("t3", { ref: ${keyFunction}.references(() => ${table}.id) });`,
      names: /^t3\b/,
    },
  ];
}

eachDatabase((target) => {
  it.each(seeds)("adopts random tables, and changes only what an edit names (seed %i)", async (seed) => {
    const db = s.database(target.driver);
    const { statements, tables, pick } = nativeDatabase(target.family, seed);
    onTestFailed(() => console.error(statements.join(";\n")));
    await wipe(target);
    await run(db, statements);
    const original = await catalogueOf(db);
    async function values(renamed?: string) {
      const rows = await Promise.all(
        tables.map(({ name }) => db.execute(s.sql.raw(`select * from ${name === renamed ? "renamed" : name}`))),
      );
      return Object.fromEntries(
        rows.flatMap(({ rows }, i) =>
          Object.entries(rows[0]!).map(([column, value]) => [
            `${tables[i]!.name}.${column}`,
            `${typeof value} ${value}`,
          ]),
        ),
      );
    }
    const stored = await values();
    const app = await adopt(db);

    for (const { name, free } of tables) {
      const row: any = await db.select().from(app.schema[name]).one();
      await db
        .update(app.schema[name])
        .set(Object.fromEntries(free.map((column) => [column, row[column]])))
        .allRows();
    }
    expectSame(stored, await values());

    const { name, free, key } = pick(tables);
    const column = pick(free);
    const keyFunction = /varchar/.test(key)
      ? "varchar(9)"
      : /text/.test(key)
        ? "text()"
        : /bigint|bigserial/.test(key)
          ? "bigint()"
          : "integer()";
    const all = edits(name, column, keyFunction);
    const { change, names, renames } = all[seed % all.length]!;
    await app.edit(change, { renames, allowDestructive: true, push: pick([false, false, true]) });
    const asBefore = (lines: Record<string, string>) =>
      JSON.parse(JSON.stringify(lines).replaceAll("renamed", renames?.[0]?.from ?? ""));
    const after = await catalogueOf(db);
    expect(differences(original, after)).not.toEqual([]);
    expectSame(original, asBefore(after), names);
    const gone = differences(stored, asBefore(await values(renames?.[0]?.from))).filter((thing) => thing in stored);
    expect(gone).toEqual(`${name}.${column}` in asBefore(after) ? [] : [`${name}.${column}`]);

    await wipe(target);
    await migrate(db, app.migrations.slice(0, 1));
    expectSame(original, await catalogueOf(db));
  });
});

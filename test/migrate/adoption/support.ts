import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as s from "selvedge";
import {
  applyPlan,
  baseline,
  findDrift,
  type GenerateOptions,
  generateMigration,
  latestSnapshot,
  type Migration,
  migrate,
  planMigration,
  rollback,
} from "selvedge/migrate";
import { expect } from "vitest";
import { readForPull } from "../../../adapters/cli/pull/read.ts";
import { writeSchema } from "../../../adapters/cli/pull/write-schema.ts";
import type { Target } from "../../support/databases.ts";

export async function rowsOf(db: s.Database, query: string): Promise<any[][]> {
  return (await db.driver.execute({ sql: query, params: [] }, {})).rows.map((row) => Array.from(row));
}

export async function run(db: s.Database, statements: readonly string[]) {
  const all = statements.map((sql) => ({ sql, params: [] }));
  if (db.driver.batch && db.driver.dialect.family !== "mysql" && all.length) await db.driver.batch(all, {});
  else for (const statement of all) await db.driver.execute(statement, {});
}

/** Empties a database without the planner's help. Children must have been made after their parents. */
export async function wipe(target: Target) {
  const db = s.database(target.driver);
  if (target.family === "postgres") {
    return run(db, ["drop schema if exists public, auth cascade", "create schema public"]);
  }
  if (target.family === "sqlite") {
    const objects = await rowsOf(
      db,
      "select type, name from sqlite_master where type <> 'index' and name not glob 'sqlite_*' and name not glob '_cf_*' order by type desc, sql like 'create virtual%' desc, name desc",
    );
    return run(db, [
      "pragma defer_foreign_keys = on",
      ...objects.map(([type, name]) => `drop ${type} if exists "${name}"`),
    ]);
  }
  const keys = await rowsOf(
    db,
    "select table_name, constraint_name from information_schema.referential_constraints where constraint_schema = database()",
  );
  const tables = await rowsOf(db, "show full tables");
  const routines = await rowsOf(
    db,
    "select routine_type, routine_name from information_schema.routines where routine_schema = database()",
  );
  await run(db, [
    ...routines.map(([type, name]) => `drop ${type} \`${name}\``),
    ...keys.map(([table, name]) => `alter table \`${table}\` drop foreign key \`${name}\``),
    ...tables.map(([name, type]) => `drop ${type === "VIEW" ? "view" : "table"} \`${name}\``),
  ]);
}

async function load(code: string): Promise<Record<string, any>> {
  const folder = mkdtempSync(join(tmpdir(), "selvedge-schema-"));
  // An edit may use any of the exports.
  const imports = `import { ${Object.keys(s).join(", ")} } from "selvedge";`;
  writeFileSync(join(folder, "schema.ts"), code.replace(/^import [^;]*;/, imports));
  try {
    return { ...(await import(join(folder, "schema.ts"))) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Does what `pull`, `generate` and `baseline` do, and checks that nothing is then left to do. */
export async function adopt(db: s.Database) {
  const pulled = writeSchema(await readForPull(db, undefined));
  const snapshots: Record<string, string> = {};
  const migrations: Migration[] = [];
  const generate = (schema: Record<string, unknown>, options: Partial<GenerateOptions> = {}) =>
    generateMigration(schema, { dialect: db.driver.dialect, previous: latestSnapshot(snapshots), ...options });
  const record = ({ up, down, snapshot }: NonNullable<ReturnType<typeof generate>>) => {
    migrations.push({ id: `${migrations.length + 1}_step`, up, down });
    snapshots[`${migrations.length}_step`] = snapshot;
  };
  const app = {
    ...pulled,
    migrations,
    schema: await load(pulled.code),
    drift: async () => (await findDrift(db, app.schema)).map(({ description }) => description),
    /** Edits the schema's code, and brings the database there by a migration or by a push. */
    async edit(
      change: (code: string) => string,
      { push = false, ...options }: Partial<GenerateOptions> & { push?: boolean } = {},
    ) {
      const code = change(app.code);
      expect(code, "the edit must change the code").not.toBe(app.code);
      const schema = await load(code);
      if (push) await applyPlan(db, await planMigration(db, schema, options), options);
      else {
        const made = generate(schema, options) ?? expect.unreachable("the edit must give a migration");
        await migrate(db, [...migrations, { id: `${migrations.length + 1}_step`, up: made.up }]);
        record(made);
      }
      Object.assign(app, { code, schema });
      const drift = await app.drift();
      expect(drift, drift.join("\n")).toEqual([]);
    },
    undo: () => rollback(db, migrations),
  };
  record(generate(app.schema)!);
  await baseline(db, migrations);
  const drift = await app.drift();
  expect([generate(app.schema), drift], drift.join("\n")).toEqual([undefined, []]);
  return app;
}

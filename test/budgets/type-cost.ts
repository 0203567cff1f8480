import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const root = join(import.meta.dirname, "../..");

/** Runs the project's TypeScript compiler, and throws what it reports. */
export function tsc(...args: string[]): string {
  const compiler = join(root, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [compiler, ...args], { cwd: root, encoding: "utf8" });
  if (status !== 0) throw new Error((stdout + stderr).slice(0, 3000));
  return stdout;
}

/** How one library spells the measured program. Table `n` refers to table `parent`. */
export interface Spelling {
  /** The imports, the tables and the database. */
  header(tables: number): string;
  /** A whole-row select, a left join, an insert, an update and a nested read. */
  queries(n: number, parent: number): [string, string, string, string, string];
}

const row = "{ id: number; parentId: number; name: string; note: string | null; active: boolean; createdAt: Date }[]";
const answers = [
  row,
  "{ id: number; parent: string | null }[]",
  row,
  "{ id: number }[]",
  "{ id: number; children: { name: string }[] }[]",
];

/**
 * A program of as many queries as tables. Each table has a column of its own, so that no two share a type, and each
 * answer must fit the same declared type in every library, and must not be `any`.
 */
export function program(spelling: Spelling, tables: number): string {
  const lines = [spelling.header(tables)];
  for (let n = 0; n < tables; n++) {
    const query = spelling.queries(n, Math.max(n - 1, 0))[n % 5];
    lines.push(`const rows${n} = await ${query};`, `export const answer${n}: ${answers[n % 5]} = rows${n};`);
    lines.push("// @ts-expect-error", `rows${n}[0]!.missing;`);
  }
  return lines.join("\n");
}

export const each = (tables: number, text: (n: number) => string) =>
  Array.from({ length: tables }, (_, n) => text(n)).join("\n");

export const selvedgeSpelling: Spelling = {
  header: (
    tables,
  ) => `import { boolean, type Database, hasMany, integer, table, text, timestamp, varchar } from "selvedge";
    declare const db: Database;
    ${each(
      tables,
      (n) => `const t${n} = table("t${n}", {
    id: integer().primaryKey().autoIncrement(), parentId: integer().notNull(), name: varchar(80).notNull(),
    note: text(), active: boolean().notNull().default(true), createdAt: timestamp().notNull().defaultNow(),
    own${n}: integer() });`,
    )}`,
  queries: (n, p) => [
    `db.select().from(t${n}).where(t${n}.id.eq(1)).orderBy(t${n}.name.desc()).limit(10)`,
    `db.select({ id: t${n}.id, parent: t${p}.name }).from(t${n}).leftJoin(t${p}, t${p}.id.eq(t${n}.parentId))`,
    `db.insert(t${n}).values({ parentId: 1, name: "a" }).returning()`,
    `db.update(t${n}).set({ name: "b" }).where(t${n}.id.eq(1)).returning({ id: t${n}.id })`,
    `db.select().from(t${p}).include({ children: hasMany(t${p}.id, t${n}.parentId) })`,
  ],
};

/** Type-checks a program against declaration files: Selvedge's in `built`, and any others in `modules`. */
export function typeCost(source: string, built: string, modules?: string) {
  const folder = mkdtempSync(join(tmpdir(), "selvedge-types-"));
  try {
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      target: "es2022",
      module: "preserve",
      lib: ["es2024", "esnext.disposable", "dom"],
      types: [],
      paths: { selvedge: [join(built, "core/index.d.ts")] },
    };
    if (modules) symlinkSync(modules, join(folder, "node_modules"), "junction");
    writeFileSync(join(folder, "program.ts"), source);
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["program.ts"] }));
    // Parallel checkers would each count the types that they share.
    const report = tsc("-p", folder, "--extendedDiagnostics", "--singleThreaded");
    const figure = (name: string) => {
      const found = new RegExp(`^${name}:\\s+([\\d.]+)`, "m").exec(report);
      if (!found) throw new Error(`tsc did not report "${name}":\n${report}`);
      return Number(found[1]);
    };
    return { instantiations: figure("Instantiations"), bytes: figure("Memory used") * 1024 };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

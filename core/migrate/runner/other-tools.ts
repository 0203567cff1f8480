// The histories that Wrangler, Drizzle and Prisma keep, so that nothing they applied is applied again.

import { fail, hasCode } from "../../errors.ts";
import { type AnyMigration, named } from "../migration.ts";
import { sha256 } from "./checksum.ts";
import type { Session } from "./session.ts";

export type ToolName = "wrangler" | "drizzle" | "prisma";
type Row = Record<string, string | null>;

/** A migration that another tool has applied. */
export interface Applied {
  /** Absent if it is not among the migrations. */
  readonly id: string | undefined;
  /** How a message names it. */
  readonly shown: string;
  /** It began and did not end. */
  readonly failed?: boolean;
  /** The column that finds its row, and its value there. */
  readonly key: readonly [column: string, value: string];
}

interface Tool {
  /** Its table, perhaps after its namespace. Absent where the tool does not run. */
  table(session: Session): string | undefined;
  read(rows: readonly Row[], migrations: readonly AnyMigration[]): Applied[] | Promise<Applied[]>;
}

const idIn = (migrations: readonly AnyMigration[], name: string): string | undefined =>
  migrations.find(({ id }) => id === name.normalize("NFC"))?.id;

/** Drizzle knows a migration by the hash of its file, as it was checked out on the machine that ran it. */
async function readDrizzle(rows: readonly Row[], migrations: readonly AnyMigration[]): Promise<Applied[]> {
  const unclaimed = new Map<string, string[]>();
  for (const { id, up } of migrations) {
    const texts = typeof up === "string" ? [up, up.replaceAll("\n", "\r\n")] : [];
    unclaimed.set(id, await Promise.all(texts.flatMap((text) => [text, `\uFEFF${text}`]).map(sha256)));
  }
  return rows
    .toSorted((a, b) => Number(a.created_at) - Number(b.created_at))
    .map(({ hash, name, created_at }) => {
      const id =
        (name && idIn(migrations, name)) || [...unclaimed].find(([, hashes]) => hashes.includes(`${hash}`))?.[0];
      unclaimed.delete(id ?? "");
      return {
        id,
        shown: name ? named(name) : `the one whose "when" in the journal is ${Number(created_at)}`,
        key: ["hash", `${hash}`],
      };
    });
}

const TOOLS: Record<ToolName, Tool> = {
  wrangler: {
    table: ({ rules }) => (rules.wrangler ? "d1_migrations" : undefined),
    read: (rows, migrations) =>
      rows.map(({ name }) => ({
        id: idIn(migrations, `${name}`.replace(/\.sql$/, "")),
        shown: named(`${name}`),
        key: ["name", `${name}`],
      })),
  },
  drizzle: {
    table: ({ rules }) => `${rules.drizzleNamespace ? `${rules.drizzleNamespace}.` : ""}__drizzle_migrations`,
    read: readDrizzle,
  },
  prisma: {
    table: () => "_prisma_migrations",
    read: (rows, migrations) =>
      rows
        .filter((row) => row.rolled_back_at === null)
        .map(({ migration_name: name, finished_at }) => ({
          id: idIn(migrations, `${name}`),
          shown: named(`${name}`),
          failed: finished_at === null,
          key: ["migration_name", `${name}`],
        })),
  },
};

export const TOOL_NAMES: readonly ToolName[] = ["wrangler", "drizzle", "prisma"];

const quoted = ({ rules, driver }: Session, table: string): string =>
  (rules.drizzleNamespace ? table.split(".") : [table]).map((name) => driver.dialect.quote(name)).join(".");

/** What a tool has applied. It is empty if the tool has no history here. */
export async function readOtherHistory(
  session: Session,
  tool: ToolName,
  migrations: readonly AnyMigration[],
  table: string | undefined = TOOLS[tool].table(session),
): Promise<Applied[]> {
  if (!table || !(await session.tableExists(session.rules.drizzleNamespace ? quoted(session, table) : table)))
    return [];
  const { columns, rows } = await session.execute(`select * from ${quoted(session, table)}`, true);
  const records = rows.map((row) =>
    Object.fromEntries(columns.map((name, i) => [name, row[i] === null ? null : `${row[i]}`])),
  );
  return TOOLS[tool].read(records, migrations);
}

/** The same for a history that nobody asked about, which this role may have no right to read. */
export async function peekAtOtherHistory(
  session: Session,
  tool: ToolName,
  migrations: readonly AnyMigration[],
): Promise<Applied[]> {
  if (session.emptyHistories.has(tool)) return [];
  const applied = await readOtherHistory(session, tool, migrations).catch((error) =>
    hasCode(error, "DATABASE_ERROR") ? [] : Promise.reject(error),
  );
  if (!applied.length) session.emptyHistories.add(tool);
  return applied;
}

/** The migrations that a tool has applied. It refuses a history that the list does not account for. */
export async function appliedBy(
  session: Session,
  tool: ToolName,
  migrations: readonly AnyMigration[],
  table: string | undefined = TOOLS[tool].table(session),
): Promise<AnyMigration[]> {
  const refuse = (problem: string): never => fail("MIGRATION_MISMATCH", problem);
  const applied = await readOtherHistory(session, tool, migrations, table);
  const list = (some: readonly Applied[]): string => some.map(({ shown }) => shown).join(", ");
  const title = tool.replace(/^./, (first) => first.toUpperCase());
  if (!applied.length) {
    refuse(
      `This database has no migrations of ${tool}'s${table ? ` in ${named(table)}` : ""}. Check the database and the table's name.`,
    );
  }
  const failed = applied.filter((one) => one.failed);
  if (failed.length) refuse(`${title} began ${list(failed)} and recorded no end. Settle that with ${title} first.`);
  const unknown = applied.filter(({ id }) => id === undefined);
  if (unknown.length) {
    refuse(
      `${title} applied ${list(unknown)}, which the migrations lack. Restore what is missing or edited, or baseline with "to" instead.`,
    );
  }
  return migrations.filter(({ id }) => applied.some((one) => one.id === id));
}

/** After a rollback, no other tool must go on saying that the migration is applied. */
export async function forgetInOtherTools(session: Session, migration: AnyMigration): Promise<string[]> {
  const statements: string[] = [];
  for (const tool of TOOL_NAMES) {
    for (const { id, key } of await peekAtOtherHistory(session, tool, [migration])) {
      if (id === undefined) continue;
      const table = quoted(session, `${TOOLS[tool].table(session)}`);
      statements.push(`delete from ${table} where ${key[0]} = ${session.literal(key[1])}`);
    }
  }
  return statements;
}

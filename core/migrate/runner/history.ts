import { fail } from "../../errors.ts";
import type { Session } from "./session.ts";

const FORMAT = 1;

/** A row of the history. */
export interface Entry {
  readonly id: string;
  readonly repeatable: boolean;
  /** Counts up in the order of application. */
  readonly ordinal: number;
  readonly checksum: string;
  readonly fingerprint: string | null;
  readonly state: "applied" | "applying" | "reverting";
  /** While unfinished: how many steps are done, and their checksum. */
  readonly steps_done: number;
  readonly steps_checksum: string | null;
  /** The step after those has begun, outside a transaction. */
  readonly in_doubt: boolean;
  /** The lease holder that last started work on it. */
  readonly runner: string;
  readonly applied_at: number;
  readonly duration_ms: number | null;
}

const COLUMNS: Record<keyof Entry | "format", string> = {
  id: "varchar(255) not null primary key",
  format: "integer not null",
  repeatable: "integer not null",
  ordinal: "integer not null",
  checksum: "varchar(64) not null",
  fingerprint: "varchar(255)",
  state: "varchar(16) not null",
  steps_done: "integer not null",
  steps_checksum: "varchar(64)",
  in_doubt: "integer not null",
  runner: "varchar(64) not null",
  applied_at: "bigint not null",
  duration_ms: "bigint",
};

/** Columns to write. Both times come from the database: `applied_at` as now, `duration_ms` as the time since. */
export type Changes = Partial<Omit<Entry, "applied_at" | "duration_ms">> & {
  readonly applied_at?: "now";
  readonly duration_ms?: "elapsed" | null;
};

/** The `runner` of the rows that started a history without having run: their tables were there before them. */
export const ADOPTED = "adopted";

/** The progress of a migration that is not under way. */
export const SETTLED = { state: "applied", steps_done: 0, steps_checksum: null, in_doubt: false } as const;

export const createHistory = (session: Session): Promise<void> =>
  session.createTable(
    session.history,
    Object.entries(COLUMNS)
      .map(([name, type]) => `${session.driver.dialect.quote(name)} ${type}`)
      .join(", "),
  );

/** The history in the order of application, or undefined when it has no table yet. */
export async function readHistory(session: Session): Promise<Entry[] | undefined> {
  // Every column, so that a later format is recognised whatever it renames.
  const result = await session.readIfExists(session.history, `select * from ${session.history}`);
  return result?.rows
    .map((cells): Entry => {
      const row = Object.fromEntries(result.columns.map((name, index) => [name, cells[index]]));
      const text = (name: keyof Entry): string | null => (row[name] === null ? null : String(row[name]));
      if (Number(row.format) !== FORMAT)
        fail(
          "UNSUPPORTED",
          `The table ${session.history} has history in format ${Number(row.format)}, and this version of Selvedge reads format ${FORMAT}. Upgrade Selvedge.`,
        );
      return {
        id: String(row.id),
        repeatable: Number(row.repeatable) === 1,
        ordinal: Number(row.ordinal),
        checksum: String(row.checksum),
        fingerprint: text("fingerprint"),
        state: row.state as Entry["state"],
        steps_done: Number(row.steps_done),
        steps_checksum: text("steps_checksum"),
        in_doubt: Number(row.in_doubt) === 1,
        runner: String(row.runner),
        applied_at: Number(row.applied_at),
        duration_ms: row.duration_ms === null ? null : Number(row.duration_ms),
      };
    })
    .sort((a, b) => a.ordinal - b.ordinal);
}

export const nextOrdinal = (entries: readonly Entry[]): number => (entries.at(-1)?.ordinal ?? 0) + 1;

function assignments(session: Session, changes: Changes & { format?: number }): [column: string, sql: string][] {
  return Object.entries(changes).map(([name, value]) => {
    const column = session.driver.dialect.quote(name);
    if (name === "applied_at") return [column, session.now];
    return [column, name === "duration_ms" && value ? `${session.now} - applied_at` : session.literal(value)];
  });
}

/** With a runner, the statement changes nothing once a repair or another runner has taken the row over. */
const where = (session: Session, id: string, runner: string | undefined): string =>
  `where id = ${session.literal(id)}${runner ? ` and runner = ${session.literal(runner)}` : ""}`;

export function insertEntry(session: Session, changes: Changes): string {
  const pairs = assignments(session, { format: FORMAT, ...SETTLED, runner: "", applied_at: "now", ...changes });
  return `insert into ${session.history} (${pairs.map(([column]) => column).join(", ")}) values (${pairs.map(([, sql]) => sql).join(", ")})`;
}

export function updateEntry(session: Session, id: string, changes: Changes, runner?: string): string {
  const pairs = assignments(session, changes).map((pair) => pair.join(" = "));
  return `update ${session.history} set ${pairs.join(", ")} ${where(session, id, runner)}`;
}

export const deleteEntry = (session: Session, id: string, runner?: string): string =>
  `delete from ${session.history} ${where(session, id, runner)}`;

export const deleteRepeatableEntries = (session: Session): string =>
  `delete from ${session.history} where ${session.driver.dialect.quote("repeatable")} = 1`;

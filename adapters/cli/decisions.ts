import type { MigrationPlan, Rename, Snapshot, Step } from "../../core/migrate/index.ts";
import { named } from "../../core/migrate/migration.ts";
import { Stop, shellWord, type Terminal } from "./terminal.ts";

/** The answers that can be given in advance. */
export interface DecisionFlags {
  readonly rename?: readonly string[];
  readonly allowDestructive?: boolean;
  readonly dryRun?: boolean;
}

export const describeSteps = (steps: readonly Step[]): string[] =>
  steps.map(({ description, destructive }) => `  ${destructive ? "!" : "-"} ${description}`);

const subjectOf = ({ table, from }: Rename): string => (table === undefined ? from : `${table}.${from}`);

/** A name may itself hold "." or "=", so the text is matched against the schema and not split. */
function parseRename(text: string, { tables }: Snapshot): Rename {
  const readings = (table: string | undefined, candidates: readonly { name: string }[]): Rename[] => {
    const prefix = table === undefined ? "" : `${table}.`;
    return candidates
      .filter(({ name }) => text.startsWith(prefix) && text.slice(prefix.length + 1).endsWith(`=${name}`))
      .map(({ name }) => ({ table, from: text.slice(prefix.length, -name.length - 1), to: name }));
  };
  const [rename] = [...tables.flatMap(({ name, columns }) => readings(name, columns)), ...readings(undefined, tables)];
  if (rename) return rename;
  throw new Stop(
    "USAGE",
    `--rename ${named(text)} matches nothing in the schema. Write OLD=NEW for a table or TABLE.OLD=NEW for a column, with the database's names (created_at, not createdAt).`,
  );
}

/** Settles renames and consent, by flag or by asking. An answer holds for every family's plan. */
export class Decisions {
  private readonly terminal: Terminal;
  private readonly flags: DecisionFlags;
  /** The new name of each table or column that was asked about, or `undefined` if it is dropped. */
  private readonly answers = new Map<string, string | undefined>();

  constructor(terminal: Terminal, flags: DecisionFlags) {
    this.terminal = terminal;
    this.flags = flags;
  }

  /** Points out the declarations of a schema that have no effect, and gives its snapshot. */
  remark({ snapshot, notes }: { snapshot: Snapshot; notes: readonly string[] }): Snapshot {
    for (const note of this.terminal.json ? [] : notes) this.terminal.note(note, "yellow");
    return snapshot;
  }

  given(schema: Snapshot): Rename[] {
    return (this.flags.rename ?? []).map((text) => parseRename(text, schema));
  }

  private async ask(candidates: readonly Rename[], all: readonly Rename[]): Promise<string | undefined> {
    const [first] = candidates as [Rename];
    const { allowDestructive, dryRun } = this.flags;
    if (!this.terminal.interactive && (allowDestructive || dryRun)) return undefined;
    const what = `${first.table === undefined ? "table" : "column"} ${named(subjectOf(first))}`;
    const flags = all.map((one) => `\n  --rename ${shellWord(`${subjectOf(one)}=${one.to}`)}`).join("");
    return this.terminal.choose<string | undefined>(
      `The ${what} is gone from the schema. What happened to it?`,
      [...candidates.map(({ to }) => [to, `Renamed to ${named(to)}`] as const), [undefined, "Dropped, with its data"]],
      `The ${what} was renamed or dropped, so nothing was changed. Add those that apply:${flags}\nTo drop the rest with its data, add --allow-destructive.`,
    );
  }

  /** Plans again after each rename, since a renamed table brings questions about its columns. */
  async settle(
    given: readonly Rename[],
    planWith: (renames: readonly Rename[]) => MigrationPlan | Promise<MigrationPlan>,
  ): Promise<{ plan: MigrationPlan; renames: readonly Rename[] }> {
    const renames = [...given];
    const key = ({ table, from }: Rename): string => JSON.stringify([table, from]);
    const seen = new Set<string>();
    let plan = await planWith(renames);
    for (;;) {
      const open = plan.possibleRenames.filter((one) => !seen.has(key(one)));
      if (!open[0]) return { plan, renames };
      const subject = key(open[0]);
      const candidates = open.filter((one) => key(one) === subject);
      seen.add(subject);
      if (!this.answers.has(subject)) this.answers.set(subject, await this.ask(candidates, open));
      const chosen = candidates.find(({ to }) => to === this.answers.get(subject));
      if (!chosen) continue;
      renames.push(chosen);
      plan = await planWith(renames);
    }
  }

  /** Returns only if the plans lose no data, or the user accepts that they may. */
  async consent(plans: readonly MigrationPlan[]): Promise<void> {
    const steps = new Set(describeSteps(plans.flatMap(({ steps }) => steps.filter((step) => step.destructive))));
    if (!steps.size || this.flags.allowDestructive || this.flags.dryRun) return;
    await this.terminal.consent(`These steps can lose data:\n${[...steps].join("\n")}`, "--allow-destructive");
  }
}

import { applyPlan, migrationStatus, planMigration } from "../../../core/migrate/index.ts";
import { describeSchema } from "../../../core/migrate/plan/from-schema.ts";
import { withDatabase } from "../connect.ts";
import { type DecisionFlags, Decisions, describeSteps } from "../decisions.ts";
import { loadSchema, type Project } from "../project.ts";
import { counted, type Outcome, Stop } from "../terminal.ts";

export async function push(project: Project, flags: DecisionFlags & { ignoreHistory?: boolean }): Promise<Outcome> {
  const { terminal, config } = project;
  const { dryRun = false } = flags;
  const tables = await loadSchema(project);
  return withDatabase(project, dryRun ? "empty" : "create", async (db) => {
    const decisions = new Decisions(terminal, flags);
    const given = decisions.given(decisions.remark(describeSchema(tables, db.driver.dialect)));
    const { plan } = await decisions.settle(given, (renames) => planMigration(db, tables, { renames }));
    const { steps, statements } = plan;
    const data = { dryRun, steps, statements };
    if (!steps.length) return { data, lines: ["The database already matches the schema."] };
    if (dryRun) {
      return {
        data,
        lines: [...describeSteps(steps).map((line) => `--${line}`), ...statements.map((sql) => `${sql};`)],
      };
    }
    if (!flags.ignoreHistory && (await migrationStatus(db, [], { table: config.historyTable })).length) {
      const stakes =
        "This database is managed by migrations. The next generated one would repeat these changes, and fail.";
      await terminal.consent(stakes, "--ignore-history");
    }
    await decisions.consent([plan]);
    if (project.signal.aborted) throw new Stop("CANCELLED", "Cancelled. Nothing was changed.");
    terminal.busy(() => `Running ${counted(statements.length, "statement")}`);
    await applyPlan(db, plan, { allowDestructive: true });
    return { data, lines: [...describeSteps(steps), `Pushed ${counted(steps.length, "change")}.`] };
  });
}

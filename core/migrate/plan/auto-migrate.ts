import { fail, hasCode } from "../../errors.ts";
import { read } from "../model/catalogue.ts";
import { type Changes, type Guard, show } from "../model/changes.ts";
import { valueGuards } from "../model/guards.ts";
import { columnsOf, named, sameList } from "../model/snapshot.ts";
import { mentions } from "../model/tokens.ts";
import { type MigrationPlan, planFor } from "./diff.ts";
import type { Tables } from "./from-schema.ts";
import type { Connected } from "./introspect.ts";
import { applyPlan, liveChanges } from "./live.ts";
import { bullets, listSteps } from "./steps.ts";

const MOST_CONFLICTS = 5;
const MOST_ATTEMPTS = 200;

/** Finds the rows that a new constraint on old columns would refuse. */
function constraintGuards({ engine: { ddl, grammar }, tables, created }: Changes): Guard[] {
  const fresh = (table: string): string[] =>
    (named(created, table)?.columns ?? tables.find(({ after }) => after.name === table)?.addedColumns ?? []).map(
      ({ name }) => name,
    );
  return tables.flatMap(({ after: { name: table }, checks, indexes, foreignKeys }) => {
    const areOld = (names: readonly (string | undefined)[]): names is string[] =>
      names.every((name) => name && !fresh(table).includes(name));
    const present = (names: readonly string[]): string =>
      names.map((name) => `t.${ddl.quote(name)} is not null`).join(" and ");
    const guard = (name: string | undefined, condition: string): Guard => ({
      rows: `from ${ddl.table(table)} as t where ${condition}`,
      message: `${show(table)} has rows that ${show(name ?? "")} would refuse`,
    });
    return [
      ...checks.added
        .filter((check) => !mentions(check.expression, fresh(table), grammar))
        .map((check) => guard(check.name, `not (${check.expression})`)),
      ...indexes.added.flatMap((index) => {
        const columns = columnsOf(index);
        if (!index.unique || index.where || !areOld(columns)) return [];
        return guard(index.name, `${present(columns)} group by ${ddl.list(columns)} having count(*) > 1`);
      }),
      ...foreignKeys.added
        .filter((key) => areOld(key.columns))
        .map(({ name, columns, table: parent, references }) => {
          if (references.some((column) => fresh(parent).includes(column))) return guard(name, present(columns));
          const joined = columns
            .map((column, i) => `p.${ddl.quote(references[i])} = t.${ddl.quote(column)}`)
            .join(" and ");
          return guard(
            name,
            `${present(columns)} and not exists (select 1 from ${ddl.table(parent)} as p where ${joined})`,
          );
        }),
    ];
  });
}

async function additivePlan(db: Connected, tables: Tables): Promise<MigrationPlan> {
  const changes = await liveChanges(db, tables, {}, true);
  const blocked = listSteps(changes).filter(({ action, subject }) => action !== "add" || subject === "primary key");
  const guards = blocked.length ? [] : [...valueGuards(changes), ...constraintGuards(changes)];
  const found = guards.length
    ? await db.batch(guards.map(({ rows }) => read(db, `select 1 as found ${rows} limit 1`)))
    : [];
  const problems = [
    ...blocked.map((step) => step.description),
    ...guards.filter((_, i) => found[i]?.rows.length).map((guard) => guard.message),
  ];
  if (problems.length) {
    fail(
      "SCHEMA_DRIFT",
      `autoMigrate only adds, and has changed nothing. These need a written migration:${bullets(problems)}`,
      {
        table: blocked[0]?.table,
      },
    );
  }
  return planFor(changes);
}

/**
 * Adds the tables, columns, indexes, foreign keys and checks that the database lacks, and gives the plan that it ran.
 * If anything else differs, it changes nothing and rejects with SCHEMA_DRIFT. Several instances may call it at once.
 *
 * @example
 * await autoMigrate(db, [users, posts]);
 */
export async function autoMigrate(db: Connected, tables: Tables): Promise<MigrationPlan> {
  let plan = await additivePlan(db, tables);
  for (let attempt = 1; ; attempt++) {
    try {
      await applyPlan(db, plan);
      return plan;
    } catch (error) {
      if (
        attempt === MOST_ATTEMPTS ||
        !hasCode(error, "DATABASE_ERROR", "CONFLICT", "UNIQUE_VIOLATION", "CHECK_VIOLATION")
      )
        throw error;
      // Another instance may have got there first. If nothing has moved, the failure is this plan's own.
      const next = await additivePlan(db, tables);
      if (sameList(next.statements, plan.statements) && !(hasCode(error, "CONFLICT") && attempt < MOST_CONFLICTS))
        throw error;
      plan = next;
    }
  }
}

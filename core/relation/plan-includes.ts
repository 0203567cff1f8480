import type { SelectNode } from "../compile/nodes.ts";
import { needsOf } from "../compile/plan.ts";
import { type RawRow, readField } from "../compile/shape.ts";
import type { Family } from "../contracts/dialect.ts";
import type { Result } from "../contracts/driver.ts";
import type { Context, Plan, Send } from "../contracts/plan.ts";
import { CONTINUES } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { decode } from "../expression/data-type.ts";
import type { Expression } from "../expression/expression.ts";
import { NOTHING } from "../expression/logic.ts";
import { isLimited } from "../query/subselect.ts";
import { breakTies, rowIdentity } from "../query/total-order.ts";
import { type Branch, branchNode, childrenOf, childrenOfKeys, type Level, levelOf, planLevel } from "./levels.ts";

// Each relation is one flat statement, read with the same decoders as any other. Where the database has batches they
// all go at once, each finding its parents through a subquery. Otherwise each waits for its parents' keys.

/** A branch's rows, by their parent's key. */
export type Groups = Map<Branch, Map<unknown, RawRow[]>>;

/** A branch with its statement. */
export interface Step {
  readonly branch: Branch;
  readonly plan: Plan<readonly RawRow[]>;
}

const keyValues = (key: readonly Expression[], at: readonly number[], cells: RawRow, family: Family): unknown[] =>
  key.map(({ type, owner }, i) => {
    const raw = cells[at[i] as number];
    return raw === null ? null : decode(type, raw, family, owner);
  });

/** What a Map takes as the same for equal keys. */
export const identify = (values: readonly unknown[]): unknown =>
  values.length === 1 && typeof values[0] !== "object"
    ? values[0]
    : JSON.stringify(values, (_, value) => (typeof value === "bigint" ? `${value}` : value));

function identifyCells(key: readonly Expression[], at: readonly number[], cells: RawRow, family: Family): unknown {
  const { type, owner } = key[0] as Expression;
  const raw = cells[at[0] as number];
  const only = key.length === 1 && raw !== null ? decode(type, raw, family, owner) : null;
  return typeof only === "object" ? identify(keyValues(key, at, cells, family)) : only;
}

/** The statements of a branch and, through subqueries, of all below it. */
export function planTree(
  context: Context,
  branch: Branch,
  parents: Expression,
  withDeleted: boolean,
  depth: number,
): Step[] {
  const node = branchNode(branch, parents, withDeleted);
  const below = branch.children.flatMap((child) =>
    planTree(context, child, childrenOf(node, branch, child, depth), withDeleted, depth + 1),
  );
  return [{ branch, plan: planLevel(context, node, branch) }, ...below];
}

export function gather(
  groups: Groups,
  { branch, plan }: Step,
  result: Result | undefined,
  family: Family,
): readonly RawRow[] {
  const rows = plan.finish(result ? [result] : [], undefined as never) as readonly RawRow[];
  const byKey = new Map<unknown, RawRow[]>();
  for (const cells of rows) {
    const key = identifyCells(branch.link.childKey, branch.ownCells, cells, family);
    const group = byKey.get(key);
    if (group) group.push(cells);
    else byKey.set(key, [cells]);
  }
  groups.set(branch, byKey);
  return rows;
}

/** Loads branches one depth at a time, each for the keys of the rows above it. */
export async function loadStepwise(
  context: Context,
  first: readonly (readonly [Branch, keys: readonly unknown[][]])[],
  withDeleted: boolean,
  send: Send,
): Promise<Groups> {
  const groups: Groups = new Map();
  const { family } = context.dialect;
  for (let wanted = first; wanted.length; ) {
    const steps = wanted.flatMap(([branch, all]): Step[] => {
      const keys = all.filter((key) => !key.includes(null));
      const node = branchNode(branch, childrenOfKeys(branch, keys), withDeleted);
      return keys.length ? [{ branch, plan: planLevel(context, node, branch) }] : [];
    });
    const results = steps.length ? await send(steps.flatMap((step) => step.plan.statements)) : [];
    wanted = steps.flatMap((step, i) => parentKeys(step.branch, gather(groups, step, results[i], family), family));
  }
  return groups;
}

const parentKeys = (level: Level, rows: readonly RawRow[], family: Family): [Branch, unknown[][]][] =>
  level.children.map((child) => [
    child,
    rows.map((cells) => keyValues(child.link.parentKey, child.parentCells, cells, family)),
  ]);

/** Builds rows from cells. A row with several parents is built anew for each, so that none is shared. */
export class Assembler {
  declare private readonly groups: Groups;
  declare private readonly family: Family;
  private readonly claimed = new Set<RawRow[]>();

  constructor(groups: Groups, family: Family) {
    this.groups = groups;
    this.family = family;
  }

  row(level: Level, cells: RawRow): unknown {
    const row = readField(level.root, cells, this.family) as Record<string, unknown> | null;
    for (const child of level.children) {
      const related = this.related(child, identifyCells(child.link.parentKey, child.parentCells, cells, this.family));
      if (row) row[child.key] = related;
    }
    return row;
  }

  related(branch: Branch, key: unknown): unknown {
    const group = this.groups.get(branch)?.get(key);
    const { cardinality } = branch.link;
    if (group) this.claimed.add(group);
    if (cardinality === "many") return group ? group.map((cells) => this.row(branch, cells)) : [];
    if (!group) {
      return cardinality === "required"
        ? fail("NOT_FOUND", `A row has no "${branch.key}". If that can happen, drop required().`)
        : null;
    }
    if (group.length > 1)
      fail("TOO_MANY_ROWS", `A row has more than one "${branch.key}". Use hasMany(), or an order and limit(1).`);
    return this.row(branch, group[0] as RawRow);
  }

  /** A row that no parent claimed would otherwise go missing without a word. */
  checkClaimed(branches: readonly Branch[]): void {
    for (const branch of branches) {
      if (branch.ownCells.length > 1) continue;
      for (const group of this.groups.get(branch)?.values() ?? []) {
        if (!this.claimed.has(group)) {
          fail(
            "DECODE_FAILED",
            `Rows of "${branch.key}" match no parent exactly. Give both keys a case-sensitive collation, and order and filter by stored values.`,
          );
        }
      }
      this.checkClaimed(branch.children);
    }
  }
}

/** What a plan says of the statements that it stands for. */
export const summarize = (plans: readonly Plan[]): Omit<Plan, "finish"> => ({
  ...needsOf(plans),
  operation: "select",
  statements: plans.flatMap((plan) => plan.statements),
});

export function planIncludes(context: Context, given: SelectNode): Plan<unknown[]> {
  const level = levelOf(given, 0);
  const { children } = level;
  const { withDeleted } = given;
  const { family } = context.dialect;
  // Every statement must find the same parents, so a limit may not fall among ties.
  const identity = (!given.distinct && rowIdentity(given)) || children.flatMap((child) => child.link.parentKey);
  const node = isLimited(given) ? { ...given, orderBy: breakTies(given.orderBy, identity) } : given;
  const top = planLevel(context, node, level);
  const steps = children.flatMap((child) =>
    planTree(context, child, context.batches ? childrenOf(node, level, child, 0) : NOTHING, withDeleted, 1),
  );
  const summary = summarize([top, ...steps.map((step) => step.plan)]);
  const assemble = (rows: readonly RawRow[], groups: Groups): unknown[] => {
    const assembler = new Assembler(groups, family);
    const built = rows.map((cells) => assembler.row(level, cells));
    assembler.checkClaimed(children);
    return built;
  };
  // A select with random() or SKIP LOCKED would find other rows each time that it ran.
  if (!context.batches || summary.volatile || given.lock) {
    return {
      ...summary,
      statements: top.statements,
      course: CONTINUES,
      async finish(results, send) {
        const rows = await top.finish(results, send);
        return assemble(rows, await loadStepwise(context, parentKeys(level, rows, family), withDeleted, send));
      },
    };
  }
  return {
    ...summary,
    finish(results, send) {
      const groups: Groups = new Map();
      for (const [i, step] of steps.entries()) gather(groups, step, results[i + 1], family);
      return assemble(top.finish(results, send) as readonly RawRow[], groups);
    },
  };
}

import type { Result } from "../contracts/driver.ts";
import type { PlanSummary } from "./explanation.ts";
import type { Outline } from "./outline.ts";

/** What has been seen in one or more plans. */
export class Findings {
  readonly scans = new Set<string>();
  readonly walks = new Set<string>();
  readonly sorts = new Set<string>();
  private readonly indexes = new Map<string, PlanSummary["indexes"][number]>();

  index(table: string, name: string): void {
    this.indexes.set(JSON.stringify([table, name]), { table, name });
  }

  add({ indexes, scans, walks, sorts }: PlanSummary): void {
    for (const { table, name } of indexes) this.index(table, name);
    for (const table of scans) this.scans.add(table);
    for (const table of walks) this.walks.add(table);
    for (const table of sorts) this.sorts.add(table);
  }

  summary(): PlanSummary {
    const { indexes, scans, walks, sorts } = this;
    return { indexes: [...indexes.values()], scans: [...scans], walks: [...walks], sorts: [...sorts] };
  }
}

/** How one family is asked for a plan, and how its answer is read. */
export interface PlanReader {
  /** Goes before a statement, which then does not run. */
  readonly prefix: string;
  /** Notes what the plan does, and gives it back as the raw plan. */
  read(result: Result, outline: Outline, findings: Findings): unknown;
}

export const objectsOf = <Row>({ columns, rows }: Result): Row[] =>
  rows.map((cells) => Object.fromEntries(columns.map((name, i) => [name, cells[i]])) as Row);

import { objectsOf, type PlanReader } from "./findings.ts";
import { stopsEarly, tablesNamed, tablesReadWhole } from "./outline.ts";

interface Step {
  /** The same for the tables of one select, which are listed from the outermost loop inward. */
  readonly id: string | null;
  readonly select_type: string | null;
  readonly table: string | null;
  readonly type: string | null;
  readonly key: string | null;
  readonly Extra: string | null;
}

/** A result that the server keeps, with the ids of the selects that fill it. */
const STORED = /^<[a-z]+([\d,.]+)>$/;
const WHOLE = /^(hash_)?(ALL|index)$/;

export const mysqlPlans: PlanReader = {
  // The default format is a setting, and MySQL and MariaDB each have a JSON of their own.
  prefix: "explain format=traditional ",
  read(result, outline, findings) {
    const steps = objectsOf<Step>(result);
    const select = (id: string | null): Step[] => steps.filter((step) => step.id === id);
    const tablesOf = ({ table }: Step, seen: readonly string[] = []): string[] => {
      if (!table || seen.includes(table)) return [];
      const ids = STORED.exec(table)?.[1]?.split(",");
      if (!ids) return tablesNamed(outline, table).map((source) => source.table);
      return ids.flatMap(select).flatMap((step) => tablesOf(step, [...seen, table]));
    };

    for (const step of steps) {
      const { id, table: name, key, Extra } = step;
      const loops = select(id).filter((other) => other.type !== "const" && other.type !== "system");
      if (Extra?.includes("Using filesort")) {
        // Without a temporary table it sorts the first table's rows, and joins the others after that.
        const sorted = Extra.includes("Using temporary") ? loops : [step];
        for (const table of sorted.flatMap((one) => tablesOf(one))) findings.sorts.add(table);
      }
      // An insert's table is listed as read whole.
      if (!name || STORED.test(name) || /^(INSERT|REPLACE)$/.test(step.select_type ?? "")) continue;
      const streams = loops[0] === step && !loops.some((one) => /Using (filesort|temporary)/.test(one.Extra ?? ""));
      const whole = steps.filter((other) => other.table === name && WHOLE.test(other.type ?? ""));
      const named = whole.includes(step) ? tablesReadWhole(outline, name, whole.length) : tablesNamed(outline, name);
      for (const { table, block } of named) {
        for (const index of key?.split(/[,:|]/) ?? []) if (!index.startsWith("#hash#")) findings.index(table, index);
        if (!whole.includes(step)) continue;
        // A derived table that was not merged into its reader is filled before any of it is read.
        const reached = block?.limited || step.select_type !== "DERIVED";
        findings[streams && reached && stopsEarly(block) ? "walks" : "scans"].add(table);
      }
    }
    return steps;
  },
};

import { join } from "node:path";
import { program, root, typeCost } from "../../budgets/type-cost.ts";
import { spellings } from "../contestants/spellings.ts";
import { benchFolder } from "../harness/bundle.ts";
import { entered, options, wanted } from "../harness/options.ts";
import { compare, type Report, type Row } from "../harness/report.ts";

export default async function types(): Promise<Report> {
  const rows: Row[] = [];
  for (const tables of options.quick ? [50] : [50, 200, 500]) {
    const work = `Type instantiations, ${tables} tables and ${tables} queries`;
    if (!wanted(work)) continue;
    const entries = entered(spellings).map(({ name, spelling }) => {
      const cost = typeCost(program(spelling, tables), join(root, "dist"), join(benchFolder, "node_modules"));
      return { name, samples: [cost.instantiations], memory: cost.bytes };
    });
    rows.push({ work, unit: "count", entries, targets: tables === 200 ? [] : [{ ratio: 1 }] });
  }
  return compare(rows);
}

import type { PlanReader } from "./findings.ts";

interface Node {
  readonly "Node Type": string;
  readonly "Parent Relationship"?: string;
  readonly "Relation Name"?: string;
  readonly "Index Name"?: string;
  readonly "Index Cond"?: string;
  readonly "Join Type"?: string;
  readonly "Join Filter"?: string;
  readonly "Subplan Name"?: string;
  readonly "CTE Name"?: string;
  readonly Strategy?: string;
  readonly Filter?: string;
  readonly Plans?: readonly Node[];
}

const WHOLE = /^(Seq|Index|Index Only) Scan$/;
/** These hand on each row as it comes. Of a nested loop or a hash join, that holds for the outer side only. */
const STREAMING =
  /^(Limit|Result|Nested Loop|(Hash|Merge) Join|Subquery Scan|Incremental Sort|LockRows|Gather Merge|(Merge )?Append|Group|Materialize)$/;

const isSubplan = (node: Node): boolean => /Plan$/.test(node["Parent Relationship"] ?? "");
const inputsOf = (node: Node): Node[] => node.Plans?.filter((child) => !isSubplan(child)) ?? [];
const everyNode = (node: Node): Node[] => [node, ...(node.Plans ?? []).flatMap(everyNode)];

/** Whether it may drop any number of rows. An inner join on keys alone is taken to keep them. */
const drops = (node: Node): boolean =>
  !!(node.Filter || node["Join Filter"] || /Semi|Anti/.test(node["Join Type"] ?? "")) ||
  (node["Node Type"] !== "Limit" && node["Join Type"] !== "Left" && inputsOf(node).some(drops));

export const postgresPlans: PlanReader = {
  prefix: "explain (format json) ",
  read(result, outline, findings) {
    const raw = JSON.parse(result.rows[0]?.[0] as string) as { Plan?: Node }[];
    // A rule can turn one statement into several, or none.
    const roots = raw.flatMap((one) => one.Plan ?? []);

    function tablesOf(node: Node): string[] {
      if (node["Relation Name"]) return [node["Relation Name"]];
      const cte = roots.flatMap(everyNode).filter((other) => other["Subplan Name"] === `CTE ${node["CTE Name"]}`);
      // An inner CTE can have the name of the one that it stands in.
      return [...inputsOf(node), ...cte.filter((one) => !everyNode(one).includes(node))].flatMap(tablesOf);
    }

    /** An offset alone is a Limit node too. */
    const isEndless = (node: Node): boolean =>
      tablesOf(node).some((table) => outline.sources.some((source) => source.table === table && source.block.endless));

    /** A bitmap's index scans do not name their table, so `above` does. */
    function visit(node: Node, limited: boolean, above: string | undefined): void {
      const type = node["Node Type"];
      const table = node["Relation Name"] ?? above;
      const stops = (type === "Limit" && !isEndless(node)) || (limited && !drops(node));
      if (table && node["Index Name"]) findings.index(table, node["Index Name"]);
      if (table && WHOLE.test(type) && !node["Index Cond"]) findings[stops ? "walks" : "scans"].add(table);
      if (type.endsWith("Sort")) for (const sorted of tablesOf(node)) findings.sorts.add(sorted);
      const streams = stops && (STREAMING.test(type) || (type === "Aggregate" && node.Strategy === "Sorted"));
      for (const child of node.Plans ?? []) {
        const repeated = child["Parent Relationship"] === "Inner" && type !== "Merge Join";
        visit(child, streams && !repeated && !isSubplan(child), table);
      }
    }

    for (const root of roots) visit(root, false, undefined);
    return raw;
  },
};

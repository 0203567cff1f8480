// What libsql-server's own parser turns away, although the engine behind it would run it.

import { follows, type Token } from "../tokens.ts";
import { StatementError } from "./protocol.ts";

const words = (text: string): string[] => text.split(" ");

const NEVER = words(
  "case_sensitive_like ignore_check_constraints incremental_vacuum optimize parser_trace shrink_memory wal_checkpoint",
);
const READ_ONLY = words(
  "analysis_limit application_id auto_vacuum automatic_index busy_timeout cache_size cache_spill cell_size_check " +
    "checkpoint_fullfsync fullfsync hard_heap_limit journal_mode journal_size_limit legacy_alter_table locking_mode " +
    "max_page_count mmap_size page_size query_only read_uncommitted recursive_triggers reverse_unordered_selects " +
    "schema_version secure_delete soft_heap_limit synchronous temp_store threads trusted_schema wal_autocheckpoint",
);

function isUnsupported(tokens: Token[]): boolean {
  const [verb, second] = tokens.map(({ key }) => key);
  if (verb === "create") return second === "temp" || second === "temporary";
  if (verb !== "pragma") return verb === "analyze" || verb === "vacuum";
  const at = tokens[2]?.key === "." ? 3 : 1;
  const name = tokens[at]?.text.toLowerCase() ?? "";
  return NEVER.includes(name) || (READ_ONLY.includes(name) && tokens.length > at + 1);
}

/** Whether an ORDER BY here is among a function's arguments, and not in a subquery or a window. */
function ordersAggregate(tokens: Token[], at: number): boolean {
  const { depth } = tokens[at] as Token;
  if (depth === 0 || !follows(tokens, at, "order", "by")) return false;
  let open = at;
  while (open > 0 && (tokens[open] as Token).depth >= depth) open--;
  return (
    !["over", "as"].includes(tokens[open - 1]?.key ?? "") &&
    !["select", "with", "values"].includes(tokens[open + 1]?.key ?? "")
  );
}

export function refuseUnparsed(sql: string, tokens: Token[]): void {
  const unparsed = (why: string) => new StatementError("SQL_PARSE_ERROR", `SQL string could not be parsed: ${why}`);
  if (isUnsupported(tokens)) throw unparsed(`unsupported statement: ${sql}`);
  const token = tokens.find(({ key }, at) => /^\d+_/.test(key) || ordersAggregate(tokens, at));
  if (!token) return;
  const lines = sql.slice(0, token.end).split("\n");
  throw unparsed(`syntax error around L${lines.length}:${(lines.at(-1) ?? "").length + 1}: \`${token.text}\``);
}

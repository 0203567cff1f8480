import { refuse } from "../service.ts";

export type Value =
  | { type: "null" }
  | { type: "integer" | "text"; value: string }
  | { type: "float"; value: number }
  | { type: "blob"; base64: string };

export interface SqlSource {
  sql?: string | null;
  sql_id?: number | null;
}

export interface Stmt extends SqlSource {
  args?: Value[];
  named_args?: { name: string; value: Value }[];
  want_rows?: boolean;
}

export type Condition =
  | { type: "ok" | "error"; step: number }
  | { type: "not"; cond: Condition }
  | { type: "and" | "or"; conds: Condition[] };

export interface Step {
  condition?: Condition | null;
  stmt: Stmt;
}

export type StreamRequest =
  | { type: "execute"; stmt: Stmt }
  | { type: "batch"; batch: { steps: Step[] } }
  | ({ type: "sequence" } & SqlSource)
  | { type: "store_sql"; sql_id: number; sql: string }
  | { type: "close_sql"; sql_id: number }
  | { type: "close" };

export interface StmtResult {
  cols: { name: string; decltype: string | null }[];
  rows: Value[][];
  affected_row_count: number;
  last_insert_rowid: string | null;
}

/** An error that is reported for one request or step, inside a 200 response. */
export class StatementError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }

  toJSON() {
    return { message: this.message, code: this.code };
  }
}

export function decode(value: Value): unknown {
  if (value?.type === "null") return null;
  if (value?.type === "text" && typeof value.value === "string" && value.value.isWellFormed()) return value.value;
  if (value?.type === "float" && typeof value.value === "number") return value.value;
  if (value?.type === "blob" && typeof value.base64 === "string") return Buffer.from(value.base64, "base64");
  if (value?.type === "integer" && typeof value.value === "string" && /^-?\d+$/.test(value.value)) {
    const integer = BigInt(value.value);
    if (BigInt.asIntN(64, integer) === integer) return integer;
  }
  return refuse(400, "An argument is not a valid value");
}

export function encode(value: unknown): Value {
  if (value === null) return { type: "null" };
  if (typeof value === "bigint") return { type: "integer", value: String(value) };
  if (typeof value === "number") return { type: "float", value };
  if (typeof value === "string") return { type: "text", value };
  return {
    type: "blob",
    base64: Buffer.from(value as Uint8Array)
      .toString("base64")
      .replace(/=+$/, ""),
  };
}

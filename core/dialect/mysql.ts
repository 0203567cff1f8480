import type { Dialect } from "./dialect.ts";
import { hex, quoteText, quoteWith } from "./text.ts";

export const mysql: Dialect = {
  family: "mysql",
  quote: (name) => quoteWith("`", name),
  literal(value) {
    if (value instanceof Uint8Array) return `x'${hex(value)}'`;
    if (typeof value !== "string") return String(value);
    return /[\\\0]/.test(value) ? `_utf8mb4 x'${hex(new TextEncoder().encode(value))}'` : quoteText(value);
  },
};

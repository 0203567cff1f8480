import type { Dialect } from "./dialect.ts";
import { hex, quoteText, quoteWith } from "./text.ts";

export const sqlite: Dialect = {
  family: "sqlite",
  quote: (name) => quoteWith('"', name),
  literal: (value) =>
    typeof value === "string" ? quoteText(value) : value instanceof Uint8Array ? `x'${hex(value)}'` : String(value),
};

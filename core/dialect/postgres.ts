import type { Dialect } from "./dialect.ts";
import { quoteText, quoteWith } from "./text.ts";

export const postgres: Dialect = {
  family: "postgres",
  quote: (name) => quoteWith('"', name),
  literal: (value) => (value === null ? "null" : `e${quoteText(String(value).replaceAll("\\", "\\\\"))}`),
};

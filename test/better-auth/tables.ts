import { stripTypeScriptTypes } from "node:module";
import type { BetterAuthOptions } from "better-auth";
import * as selvedge from "selvedge";
import { authSchemaSource } from "selvedge/better-auth";

const evaluated = new Map<string, Record<string, selvedge.AnyTable>>();

/** Runs the source that a user would save, and gives its exports in their order. */
export function tablesFor(options: BetterAuthOptions): Record<string, selvedge.AnyTable> {
  const source = authSchemaSource(options);
  if (!evaluated.has(source)) {
    const body = stripTypeScriptTypes(source)
      .replace(/^import (.*) from "selvedge"/, "const $1 = selvedge")
      .replace(/^export const (\w+)/gm, "const $1 = tables.$1");
    evaluated.set(source, new Function("selvedge", "tables", `${body}; return tables;`)(selvedge, {}));
  }
  return evaluated.get(source)!;
}

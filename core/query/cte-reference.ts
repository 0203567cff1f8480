import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import type { SourceInfo } from "../schema/source.ts";

/** Names a CTE, and has the outermost select declare it, after the CTEs that it reads. */
export function cteReference(
  name: string,
  body: (writer: Writer) => string,
  recursive = false,
): NonNullable<SourceInfo["derive"]> {
  const key = name.toLowerCase();
  return (w) => {
    w.ctes ??= new Map();
    const { ctes } = w;
    const quoted = w.dialect.quote(name);
    if (!ctes.has(key)) {
      if (!w.selectDepth) fail("INVALID_QUERY", `The CTE "${name}" can only be read by a select. Wrap it in one.`);
      const entry = { identity: body, sql: "", recursive };
      ctes.set(key, entry);
      // It is written once for all its readers, so what one of them may see must not reach the others.
      entry.sql = `${quoted} as (${w.within({ withDeleted: false }, () => body(w))})`;
      ctes.delete(key);
      ctes.set(key, entry);
    }
    if (ctes.get(key)?.identity !== body) fail("INVALID_QUERY", `Two CTEs are named "${name}". Rename one.`);
    return quoted;
  };
}

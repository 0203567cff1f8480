import { extrasOf } from "../compile/extras.ts";
import { addFilters } from "../compile/sources.ts";
import type { Scope, Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import type { SourceInfo } from "../schema/source.ts";

const seesAlike = (a: Scope, b: Scope): boolean =>
  !a.withDeleted === !b.withDeleted &&
  addFilters(a.filters, b.filters) === a.filters &&
  addFilters(b.filters, a.filters) === b.filters;

/**
 * Names a CTE, and has the outermost select declare it, after the CTEs that it reads. Readers that may see different
 * rows each get a copy.
 */
export function cteReference(
  name: string,
  body: (writer: Writer) => string,
  recursive = false,
): NonNullable<SourceInfo["derive"]> {
  const key = name.toLowerCase();
  return (w) => {
    w.ctes ??= [];
    const { ctes, scope } = w;
    const copies = ctes.filter((cte) => cte.name === key);
    if (copies.some((cte) => cte.identity !== body)) fail("INVALID_QUERY", `Two CTEs are named "${name}". Rename one.`);
    // One that is still being written is being read by its own step.
    let cte = copies.find((copy) => !copy.sql || seesAlike(copy.scope, scope));
    if (!cte) {
      if (!w.selectDepth) fail("INVALID_QUERY", `The CTE "${name}" can only be read by a select. Wrap it in one.`);
      const own = copies.length || extrasOf(w).unquotable?.test(name) ? `_cte${ctes.length}` : name;
      const { leftOut, narrows } = w;
      cte = { identity: body, name: key, alias: w.dialect.quote(own), scope, recursive };
      ctes.push(cte);
      w.leftOut = w.narrows = false;
      cte.sql = `${cte.alias} as (${w.within({ locksReads: false }, () => body(w))})`;
      Object.assign(cte, { leftOut: w.leftOut, narrows: w.narrows });
      Object.assign(w, { leftOut, narrows });
      ctes.push(...ctes.splice(ctes.indexOf(cte), 1));
    }
    w.leftOut ||= !!cte.leftOut;
    w.narrows ||= !!cte.narrows;
    return cte.alias;
  };
}

import { type ColumnSnapshot, type IndexSnapshot, named, refuse } from "../../model/snapshot.ts";

const KEY_BYTES = 3072;

/** The bytes that a column takes in a MySQL key. */
function keyBytes({ type, kind, collation = "", precision = 0 }: ColumnSnapshot): number {
  if (/^(\w*(text|blob)|json)\b/i.test(type)) return Infinity;
  const length = /char\((\d+)\)/i.exec(type)?.[1];
  const width = /^(latin|ascii)/.test(collation) ? 1 : /^utf8(mb3)?(_|$)/.test(collation) ? 3 : 4;
  return length ? width * Number(length) : kind === "decimal" ? Math.ceil(precision / 2) + 1 : 8;
}

/** MySQL keys hold 3,072 bytes. A plain index can do with the start of each value; a unique one cannot. */
export function fitIndex(table: string, columns: readonly ColumnSnapshot[], index: IndexSnapshot): IndexSnapshot {
  if (index.where) refuse(table, "MySQL has no partial indexes. Remove where() from the index", "UNSUPPORTED");
  if (index.method || index.extra || index.terms.some(({ prefix }) => prefix)) return index;
  const indexed = index.terms.map((term) => named(columns, term.column ?? ""));
  const sizes = indexed.map((column) => (column ? keyBytes(column) : 0));
  if (sizes.reduce((sum, size) => sum + size) <= KEY_BYTES) return index;
  const widest = indexed[sizes.indexOf(Math.max(...sizes))]?.name;
  if (index.unique || indexed.some((column) => column?.kind === "json")) {
    const remedy = "Make it a varchar(), with at most 768 characters in the whole key";
    refuse(table, `"${widest}" is too long for a MySQL key. ${remedy}`, "UNSUPPORTED");
  }
  const prefix = Math.min(191, Math.floor(KEY_BYTES / 4 / sizes.length));
  return { ...index, terms: index.terms.map((term, i) => ((sizes[i] ?? 0) > 4 * prefix ? { ...term, prefix } : term)) };
}

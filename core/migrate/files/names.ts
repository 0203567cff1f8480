/** What a file's path says about it. */
export type FileName =
  | { readonly role: "up" | "repeatable"; readonly id: string; readonly code: boolean; readonly nested?: boolean }
  /** Undoes the migration with this id or, for Flyway's U files, with this version. */
  | { readonly role: "down" | "undo"; readonly id: string }
  /** A SQL file that is a migration only if it has sections. */
  | { readonly role: "unnamed" | "misnamed" | "ignored" };

const NUMBERED = /^\d+(?:[_-].+)?$/;
const FLYWAY = /^([VU])\d+(?:[._]\d+)*(?:__.+)?$/;
const REPEATABLE = /^R__.+$/;
const ONE_DIRECTION = /\.(?:up|down|undo|rollback)$/i;
const LOOKS_LIKE_ONE = /^\s*(?:\d|[vu][._-]?\d|r__)|\.sql\b/i;
const NEVER_ONE = /(?:\.(?:md|json|map|swp|d\.[cm]?ts|(?:test|spec)\.[cm]?[jt]s)|~)$/i;

/** True for a file or folder, relative to the migrations folder, that holds no migration. */
export const isIgnoredPath = (path: string): boolean =>
  /^meta(?:\/|$)|(?:^|\/)(?:[._]|node_modules(?:\/|$))/.test(path);

export function readFileName(path: string): FileName {
  if (isIgnoredPath(path) || NEVER_ONE.test(path)) return { role: "ignored" };
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  // macOS stores accents decomposed, and an id must be the same on every machine.
  const name = path.slice(folder.length).normalize("NFC");
  const [, id = "", extension] = /^(.+)\.(sql|[cm]?[jt]s)$/.exec(name) ?? [];
  const code = extension !== "sql";
  // Prisma, and Drizzle Kit from version 1, give each migration a folder.
  const own = /^[^/]+\/$/.test(folder) && folder !== "down/" && !code && folder.slice(0, -1).normalize("NFC");
  if (own && id === "migration") return { role: "up", id: own, code, nested: true };
  if (own && id === "down") return { role: "down", id: own };
  if (ONE_DIRECTION.test(id)) return { role: "misnamed" };
  if (folder === "down/" && !code) return { role: "down", id };
  const flyway = FLYWAY.exec(id)?.[1];
  if (flyway === "U") return code ? { role: "misnamed" } : { role: "undo", id: `V${id.slice(1)}` };
  // Flyway looks in subfolders; wrangler does not.
  if (flyway || (!folder && NUMBERED.test(id))) return { role: "up", id, code };
  if (REPEATABLE.test(id)) return { role: "repeatable", id, code };
  if (!code) return { role: "unnamed" };
  return { role: LOOKS_LIKE_ONE.test(name) ? "misnamed" : "ignored" };
}

/** SQL, which may hold several statements, or a function that is given the database. */
export type MigrationStep<Db> = string | ((db: Db, context: { readonly signal: AbortSignal }) => unknown);

/**
 * One change to a database. A list of them runs in the order given, repeatable ones last.
 *
 * @example
 * const users: Migration = { id: "0001_users", up: "create table users (id integer)", down: "drop table users" };
 */
export interface Migration<Db = unknown> {
  /** Its name in the history, of at most 255 characters. */
  readonly id: string;
  readonly up: MigrationStep<Db> | readonly MigrationStep<Db>[];
  /** Undoes `up`. Without it a rollback is refused; `[]` says that there is nothing to undo. */
  readonly down?: MigrationStep<Db> | readonly MigrationStep<Db>[] | undefined;
  /** Runs again whenever it changes. */
  readonly repeatable?: boolean | undefined;
  /** Each step can safely run twice, so one that was interrupted runs again without a repair. */
  readonly idempotent?: boolean | undefined;
  /** Stands for the code of the functions in the checksum, since bundlers rewrite the code itself. */
  readonly fingerprint?: string | undefined;
  /** The file that it was read from, relative to its folder. */
  readonly file?: string | undefined;
}

/** A migration whose functions are not going to be called. */
export type AnyMigration = Migration<never>;

export const stepsOf = <Db>(script: Migration<Db>["up"]): readonly MigrationStep<Db>[] =>
  typeof script === "string" || typeof script === "function" ? [script] : script;

export const isScript = (script: unknown): script is Migration["up"] =>
  (Array.isArray(script) ? [...script] : [script]).every(
    (step) => typeof step === "string" || typeof step === "function",
  );

/** Removes what editors and version control add: a byte-order mark and other systems' line endings. */
export const normalizeText = (text: string): string =>
  text.replace(/^\uFEFF+/, "").replace(text.includes("\n") ? /\r\r?\n/g : /\r/g, "\n");

/** The numbers that an id starts with: `V1.2__x` has 1 and 2, and `0001_2fa` only 1. */
export function versionOf(id: string): bigint[] | undefined {
  const match = /^V(\d+(?:[._]\d+)*)(?:__|$)|^(\d+(?:\.\d+)*)/.exec(id);
  return (match?.[1] ?? match?.[2])?.split(/[._]/).map(BigInt);
}

/** Orders two ids by their versions, or gives undefined when one has none. */
export function compareVersions(left: string, right: string): number | undefined {
  const [a, b] = [versionOf(left), versionOf(right)];
  if (!a || !b) return undefined;
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    const difference = (a[i] ?? 0n) - (b[i] ?? 0n);
    if (difference) return difference < 0n ? -1 : 1;
  }
  return 0;
}

/** Quotes a name for a message, so that a line break in it cannot forge a line of a log. */
export const named = (name: string): string => JSON.stringify(name);

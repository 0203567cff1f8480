import type { Family } from "../contracts/dialect.ts";

/** What holds for every dialect of a family, users' own included, and is needed below the dialects. */
interface FamilyTraits {
  /** Every value is bound, and every cell arrives, as text. */
  readonly onlyText?: boolean;
  /** A bigint is bound as one, not as its digits. */
  readonly bindsBigint?: boolean;
  /** It has no decimal type, so a narrow decimal is a double. */
  readonly doubleDecimals?: boolean;
  /** It takes an instant without the "T" and the "Z". */
  readonly bareInstants?: boolean;
  /** Only ASCII letters have a case. */
  readonly asciiCase?: boolean;
  /** The cast for a small number in raw SQL, where many functions take 32-bit integers only. */
  readonly smallInteger?: string;
  /** A shared lock that waits, where that is not `for share`. */
  readonly shareLock?: string;
  /** The quote for a bare name, where an unknown one in the usual quotes would be taken for a string. */
  readonly strictQuote?: string;
  /** NULL sorts after every value, unless a query or an index says otherwise. */
  readonly nullsLargest?: boolean;
  /** Each foreign key gets an index. */
  readonly indexesForeignKeys?: boolean;
  /** What an upsert proposed for this quoted column. */
  proposed(name: string): string;
}

const excluded = (name: string): string => `excluded.${name}`;

export const FAMILIES: Record<Family, FamilyTraits> = {
  sqlite: { doubleDecimals: true, asciiCase: true, strictQuote: "`", proposed: excluded },
  postgres: { onlyText: true, nullsLargest: true, smallInteger: "::integer", proposed: excluded },
  mysql: {
    bindsBigint: true,
    bareInstants: true,
    indexesForeignKeys: true,
    shareLock: " lock in share mode",
    proposed: (name) => `values(${name})`,
  },
};

import type { Family } from "../../../core/contracts/dialect.ts";

/** What `pull` writes differently for a family. */
interface PullRules {
  /** The helper that a schema with native types declares. Values pass through as the database sends them. */
  readonly native: string;
  /** The column function for the items of each array type that `postgresArray` reads. */
  readonly arrayItems?: ReadonlyMap<string, string>;
  /** A time is text in whatever form its writer chose. */
  readonly looseTimes?: boolean;
}

const ARRAY_ITEMS = new Map([
  ["text[]", "text"],
  ["bigint[]", "bigint"],
  ["boolean[]", "boolean"],
  ["uuid[]", "uuid"],
  ["date[]", "date"],
  ["double precision[]", "real"],
]);

export const PULL_RULES: Record<Family, PullRules> = {
  postgres: {
    native: "custom<string>({ type: { postgres: type }, encode: (value) => value, decode: String })",
    arrayItems: ARRAY_ITEMS,
  },
  mysql: {
    native: `custom<string | Uint8Array>({
    type: { mysql: type },
    encode: (value) => value,
    decode: (raw) => raw as string | Uint8Array,
  })`,
  },
  sqlite: {
    native: `custom<string | number | Uint8Array>({
    type: { sqlite: type },
    encode: (value) => value,
    decode: (raw) => (typeof raw === "bigint" ? String(raw) : (raw as string | number | Uint8Array)),
  })`,
    looseTimes: true,
  },
};

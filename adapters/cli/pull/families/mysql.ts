import type { PullRules } from "./rules.ts";

/** The display widths that MariaDB adds by itself. */
const USUAL_WIDTH =
  /^(tinyint\(4\)|smallint\(6\)|mediumint\(9\)|int\(11\)|bigint\(20\)|(tinyint\(3\)|smallint\(5\)|mediumint\(8\)|int\(10\)|bigint\(20\)) unsigned)$/;

export const mysqlRules: PullRules = {
  native: `custom<string | Uint8Array>({
    type: { mysql: type },
    encode: (value) => value,
    decode: (raw) => raw as string | Uint8Array,
  })`,
  tidy: (type) => (type === "tinyint(1)" ? "boolean" : USUAL_WIDTH.test(type) ? type.replace(/\(\d+\)/, "") : type),
  // The local server gives MariaDB this one in its place.
  ownCollation: "utf8mb4_nopad_bin",
  readerOf({ kind, type }, cell) {
    const hasDay = `month(${cell}) > 0 and day(${cell}) > 0 and year(${cell}) > 0`;
    const [ordinary, otherwise = "native"] =
      {
        boolean: [`${cell} in (0, 1)`, "integer"],
        bigint: type.includes("unsigned") ? [`${cell} <= 9223372036854775807`] : [],
        uuid: [`${cell} regexp '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'`, "text"],
        timestamp: [hasDay],
        date: [hasDay],
        time: [`time_to_sec(${cell}) >= 0 and time_to_sec(${cell}) < 86400`],
      }[kind as string] ?? [];
    return ordinary && `case when ${ordinary} then '${kind}' else '${otherwise}' end`;
  },
  sampleRows: 10_000,
  tableOptions: ({ collation, comment, options }) => ({ collation, comment, clauses: options }),
};

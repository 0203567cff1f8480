import type { Result } from "../../core/contracts/driver.ts";

/** A read's answer, as the driver gave it. */
export interface Entry {
  /** Milliseconds since the epoch. */
  readonly expires: number;
  /** The versions of its dependencies, as they were before the read was sent. */
  readonly versions: string;
  readonly results: readonly Result[];
}

/** What JSON cannot hold exactly becomes a pair, which no cell is. */
function pack(cell: unknown): unknown {
  if (typeof cell === "bigint") return ["bigint", `${cell}`];
  if (Object.is(cell, -0)) return ["number", "-0"];
  if (typeof cell === "number" && !Number.isFinite(cell)) return ["number", `${cell}`];
  if (!(cell instanceof Uint8Array)) return cell;
  let text = "";
  for (let i = 0; i < cell.length; i += 4096) text += String.fromCharCode(...cell.subarray(i, i + 4096));
  return ["bytes", btoa(text)];
}

function unpack(cell: unknown): unknown {
  if (!Array.isArray(cell)) return cell;
  const [kind, text] = cell as [string, string];
  if (kind === "bytes") return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return kind === "bigint" ? BigInt(text) : Number(text);
}

const convert = (entry: Entry, cell: (cell: unknown) => unknown): Entry => ({
  ...entry,
  results: entry.results.map(({ columns, rows, rowCount }) => ({
    columns,
    rows: rows.map((row) => Array.from(row, cell)),
    rowCount,
  })),
});

export const writeEntry = (entry: Entry): string => JSON.stringify(convert(entry, pack));

/** Text that is damaged, or is not an entry, is a miss. */
export function readEntry(text: string | null | undefined): Entry | undefined {
  try {
    return text ? convert(JSON.parse(text), unpack) : undefined;
  } catch {
    return undefined;
  }
}

import type { DataType } from "../contracts/data-type.ts";
import type { Family, Parameter } from "../contracts/dialect.ts";
import { fail } from "../errors.ts";
import { FAMILIES } from "../expression/families.ts";
import { bigintType, isText, realType } from "../expression/scalar-types.ts";

// A cursor holds a row's sort values as the database sent them, since a Date would drop microseconds.

const VERSION = "1";

const HAS_NUMBER_CELLS: Record<Family, boolean> = { sqlite: true, postgres: false, mysql: false };

/** A place in an order, and the way to go from it. */
export interface Position {
  readonly backward: boolean;
  readonly values: readonly Parameter[];
}

/** FNV-1a. It catches a damaged cursor or one of another order; it is not a signature. */
function checksum(text: string): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(36);
}

export function writeCursor(order: string, backward: boolean, cells: readonly unknown[]): string {
  const json = JSON.stringify([backward, cells], (_, cell) =>
    cell instanceof Uint8Array ? [...cell] : typeof cell === "bigint" ? `${cell}` : cell,
  );
  const ascii = json.replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const body = btoa(ascii).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return `${VERSION}.${body}.${checksum(order + body)}`;
}

/** A cell as a parameter, or `undefined` if the database cannot have sent it for this type. */
function toParameter(cell: unknown, type: DataType, family: Family): Parameter | undefined {
  if (cell === null) return null;
  const raw = Array.isArray(cell) && !FAMILIES[family].onlyText ? Uint8Array.from(cell) : cell;
  const sendable = isText(raw) || raw instanceof Uint8Array || (HAS_NUMBER_CELLS[family] && Number.isFinite(raw));
  if (!sendable || type.decode(raw, family) === undefined) return undefined;
  if (type.kind === "real") return realType.encode(Number(raw), family);
  if (type.kind !== "integer" && type.kind !== "bigint") return raw as Parameter;
  const whole = BigInt(raw as string);
  return HAS_NUMBER_CELLS[family] && type.kind === "integer" ? Number(whole) : bigintType.encode(whole, family);
}

export function readCursor(cursor: string, order: string, types: readonly DataType[], family: Family): Position {
  try {
    const [version, body = "", sum, extra] = cursor.split(".");
    if (version === VERSION && extra === undefined && sum === checksum(order + body)) {
      const [backward, cells] = JSON.parse(atob(body.replaceAll("-", "+").replaceAll("_", "/")));
      const values = types.map((type, i) => toParameter(cells[i], type, family));
      if (typeof backward === "boolean" && cells.length === types.length && !values.includes(undefined)) {
        return { backward, values: values as Parameter[] };
      }
    }
  } catch {
    // Whatever is wrong with it, the answer is the same.
  }
  return fail("INVALID_CURSOR", "This cursor is malformed, or belongs to another order. Start again without one.");
}

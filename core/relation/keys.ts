import { extrasOf } from "../compile/extras.ts";
import { inLists } from "../compile/packed-rows.ts";
import type { RawRow } from "../compile/shape.ts";
import type { Family, Parameter } from "../contracts/dialect.ts";
import type { Term } from "../contracts/tree.ts";
import { fail } from "../errors.ts";
import { decode, encode } from "../expression/data-type.ts";
import { asStored, condition, Expression, storedValue } from "../expression/expression.ts";
import { keep } from "../expression/kept.ts";
import { junction, NOTHING } from "../expression/logic.ts";
import type { Column } from "../schema/source.ts";
import { hex } from "../text.ts";

// Keys are compared in their stored form. Two values of a codec can look alike in every other way.

/** A key's values, as they are bound. */
export type StoredKey = readonly Parameter[];

/** A key's values in a row, as they are now. */
export const keyIn = (row: unknown, key: readonly Column[], as: readonly Column[] = key): unknown[] =>
  key.map(({ key: name }, i) => {
    const value = typeof row === "object" && row && name in row ? (row as Record<string, unknown>)[name] : undefined;
    if (value === undefined) fail("INVALID_QUERY", `Each row needs its "${name}" for this relation. Select it.`);
    return keep(value, (as[i] as Column).type);
  });

export const storeKey = (values: readonly unknown[], key: readonly Term[], family: Family): StoredKey =>
  key.map(({ type, owner }, i) => (values[i] === null ? null : encode(type.operand ?? type, values[i], family, owner)));

/** The key in these cells of a row. No codec sees it. */
export const readKey = (cells: RawRow, at: readonly number[], key: readonly Term[], family: Family): StoredKey =>
  key.map(({ type, owner }, i) => {
    const raw = cells[at[i] as number];
    const stored = type.stored ?? type;
    if (raw === null || stored.kind === "native" || stored.kind === "unknown") return raw as Parameter;
    const value = encode(stored.operand ?? stored, decode(stored, raw, family, owner), family, owner);
    // A Date has dropped what is finer than a millisecond.
    const finer = stored.kind === "timestamp" && /\.\d{3}(\d*[1-9])/.exec(`${raw}`)?.[1];
    return finer ? `${value}`.replace(/\.\d{3}/, (whole) => whole + finer) : value;
  });

/** Text that is the same for two keys only if they are. */
export const identifyKey = (key: StoredKey): string =>
  JSON.stringify(key.map((value) => (value instanceof Uint8Array ? [hex(value)] : value === null ? null : `${value}`)));

/** The rows that have one of these keys, however many they are. No key holds NULL. */
export function hasKey(key: readonly Column[], keys: readonly StoredKey[]): Expression {
  const [first] = keys;
  if (!first) return NOTHING;
  const varying = [...key.keys()].filter((i) =>
    keys.some((one) => identifyKey([one[i] as Parameter]) !== identifyKey([first[i] as Parameter])),
  );
  const equal = (one: StoredKey, at: readonly number[]): Expression[] =>
    at.map((i) => (key[i] as Column).eq(storedValue(one[i] as Parameter, (key[i] as Column).type)));
  const columns = varying.map((i) => key[i] as Column);
  const rows = keys.map((one) => varying.map((i) => one[i] as Parameter));
  const listed = condition((w) => {
    const [{ type, write }, second] = columns as [Column, Column?];
    if (!second) return w.inList(new Expression(asStored(type), write), rows.flat());
    const list = extrasOf(w).listRows?.(
      w,
      columns,
      inLists(rows).map((some) => () => some),
    );
    if (list) return `((${w.list(columns)}) in (${list}))`;
    return w.write(
      junction(
        " or ",
        keys.map((one) => junction(" and ", equal(one, varying))),
      ),
    );
  });
  const shared = equal(
    first,
    [...key.keys()].filter((i) => !varying.includes(i)),
  );
  return junction(" and ", varying.length ? [...shared, listed] : shared);
}

import type { RawRow } from "../../compile/shape.ts";
import type { Context } from "../../contracts/plan.ts";
import { Expression } from "../../expression/expression.ts";
import { textType } from "../../expression/scalar-types.ts";

/** Reads what SQLite's quote() writes. */
function unquote(literal: string): unknown {
  if (literal === "NULL") return null;
  if (literal[0] === "'") return literal.slice(1, -1).replaceAll("''", "'");
  if (literal[0] !== "X") return Number(literal);
  return Uint8Array.from(literal.slice(2, -1).match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

/**
 * A table can have as many columns as D1 allows in a result, which leaves no room for a relation's key. Some of the
 * cells then travel together in one. Gives the outputs to send, and a way to restore a row.
 */
export function fitColumns(
  { limits, dialect }: Context,
  outputs: readonly Expression[],
): [readonly Expression[], ((cells: RawRow) => RawRow)?] {
  const excess = outputs.length - (limits.columns ?? Infinity);
  if (excess <= 0 || excess > 30) return [outputs];
  const indexes = outputs.map((_, i) => i);
  // A float might not survive the way through text.
  const packed = indexes.filter((i) => !/real|native|unknown/.test(outputs[i]?.type.kind ?? "")).slice(-excess - 1);
  const kept = indexes.filter((i) => !packed.includes(i));
  const at = (i: number): Expression => outputs[i] as Expression;
  const bundle = new Expression(
    textType,
    (w) => `json_array(${packed.map((i) => `quote(${dialect.output(w.write(at(i)), at(i).type)})`)})`,
  );
  const restore = (cells: RawRow): RawRow => {
    const literals: string[] = JSON.parse(cells[kept.length] as string);
    return indexes.map((i) =>
      packed.includes(i) ? unquote(literals[packed.indexOf(i)] as string) : cells[kept.indexOf(i)],
    );
  };
  return [[...kept.map(at), bundle], restore];
}

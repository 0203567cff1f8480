import type { Sql } from "../expression/sql.ts";
import { RawSql } from "../query/sql-tag.ts";
import { fault } from "./fault.ts";
import type { Token } from "./lexer.ts";
import { type Choice, type Clause, keyOf, type Node, type Slot } from "./parser.ts";
import type { Reader } from "./path.ts";

type Piece = Token | Slot;

/** `for update`, `on delete cascade` and a column called `update` change no rows. */
const changesRows = (pieces: readonly Piece[]): boolean =>
  pieces.some(
    (piece, i) => /^(update|delete)$/.test(keyOf(piece) ?? "") && !/^(for|key|on|\.)$/.test(keyOf(pieces[i - 1]) ?? ""),
  );

/** The pieces that these values choose. */
function choose(nodes: readonly Node[], read: Reader): Piece[] {
  const pieces: Piece[] = [];
  let lostFilter: Token | undefined;

  function choice({ start, branches, filters }: Choice): void {
    const from = pieces.length;
    walk(branches.find(({ test }) => !test || test(read))?.body ?? []);
    const isFilter = (piece: Piece): boolean => keyOf(piece) === "where" && (piece as Token).depth === start.depth;
    if (filters && !pieces.slice(from).some(isFilter)) lostFilter ??= start;
  }

  function clause({ kind, start, body }: Clause): void {
    const from = pieces.push({ ...start, kind: "word", text: kind, key: kind, gap: start.gap || " " });
    walk(body);
    for (const leading of kind === "where" ? [["where"], ["and", "or"]] : [["set"], [","]]) {
      if (leading.includes(keyOf(pieces[from]) as string)) pieces.splice(from, 1);
    }
    if (kind === "set" && keyOf(pieces.at(-1)) === ",") pieces.pop();
    const first = pieces[from];
    if (first) pieces[from] = { ...first, gap: " " };
    else if (kind === "set") fault(start.offset, "This %set came out empty. Pass a value to set.", "INVALID_QUERY");
    else {
      pieces.pop();
      lostFilter ??= start;
    }
  }

  function walk(list: readonly Node[]): void {
    for (const node of list) {
      if ("branches" in node) choice(node);
      else if ("body" in node) clause(node);
      else pieces.push(node);
    }
  }

  walk(nodes);
  if (lostFilter && changesRows(pieces)) {
    fault(
      lostFilter.offset,
      "The WHERE of this update or delete came out empty. Pass a filter; to reach every row, write a statement without one.",
      "INVALID_QUERY",
    );
  }
  return pieces.length ? pieces : fault(0, "These values leave no SQL. Give the %if an %else.", "INVALID_QUERY");
}

/** The statement for these values. `bind` gives what goes in the place of a parameter. */
export function render(nodes: readonly Node[], read: Reader, bind: (slot: Slot) => unknown): Sql<never> {
  const strings: string[] = [];
  const parts: unknown[] = [];
  let text = "";
  let before: Piece | undefined;
  for (const piece of choose(nodes, read)) {
    // A placeholder must not fuse with its neighbours, as in `limit$1`.
    const apart =
      "path" in piece ? keyOf(before) !== "(" : before && "path" in before && !/^(,|\)|::)$/.test(piece.key);
    if (before) text += piece.gap || (apart ? " " : "");
    if ("path" in piece) {
      strings.push(text);
      parts.push(bind(piece));
      text = "";
    } else text += piece.text;
    before = piece;
  }
  strings.push(text);
  return new RawSql(strings, parts);
}

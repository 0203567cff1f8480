import type { Actor, Draft, Query } from "./draft.ts";
import { dataOf, objectCode } from "./language.ts";
import * as model from "./model.ts";
import { adding, keyOf, type Row, type View } from "./model.ts";
import { type Shape, ways } from "./shapes.ts";
import { relationAlong, tableOf } from "./sources.ts";

/** Makes these links visible, and counts those that were not. */
function addLinks(view: View, junction: Shape, wanted: readonly Row[]): number {
  const { effects } = view;
  const reachable = model.visibility(adding(view, [], true), junction);
  const added = wanted.filter((cells) => {
    const link = model.proposal(view, junction, cells);
    const old = model.storedAs(effects, junction, link);
    if (!old) return model.put(effects, junction, link);
    if (!reachable(old)) effects.faults.add("UNIQUE_VIOLATION");
    const revived = model.hidesDeleted(view) && old.deletedAt !== null;
    return revived && model.put(effects, junction, { ...old, deletedAt: null }, old);
  });
  model.checkReferences(effects);
  return added.length;
}

/** An `attach`, a `detach` or a `sync`. */
export function linking(draft: Draft, builder: Actor): Query {
  const { dice } = draft;
  const way = dice.of(ways.filter(({ through }) => through));
  const { shape: junction, near, far } = way.through!;
  const verb = dice.of(["attach", "sync", "detach"]);
  const parent = draft.cells(way.from, way.fromKey, builder);
  function child(): Record<string, string> {
    const cells = draft.cells(way.to, way.toKey, builder);
    return parent.org && !dice.chance(5) ? { ...cells, org: parent.org } : cells;
  }
  const children = dice.chance(8) ? "[]" : draft.objects(way.to, draft.crowded ? 70 : 0, child);
  const relation = relationAlong(way, tableOf(way.from), tableOf(way.to));
  const renamed = (row: Row, from: readonly string[], to: readonly string[]): Row =>
    Object.fromEntries(from.map((column, i) => [to[i], row[column]]));
  const own = renamed(dataOf(objectCode(parent)), way.fromKey, near);
  const others: Row[] = dataOf(children).map((row: Row) => renamed(row, way.toKey, far));
  return {
    code: `${verb}(${builder.name}, ${relation.code}, ${objectCode(parent)}, ${children})`,
    at(outer) {
      const view = adding(outer, builder.filters);
      const { effects } = view;
      // A child of another org cannot have a link to this parent, so detach() has nothing to remove.
      if (others.some((other) => other.org !== own.org)) {
        (verb === "detach" ? effects.tolerated : effects.faults).add("INVALID_QUERY");
      }
      const listed = new Set(others.map((other) => keyOf(other, far)));
      const links = model.visible(view, junction).filter((link) => keyOf(link, near) === keyOf(own, near));
      const isUnwanted = (link: Row) => listed.has(keyOf(link, far)) === (verb === "detach");
      const unwanted = verb === "attach" ? [] : links.filter(isUnwanted);
      model.remove(effects, junction, unwanted);
      if (verb === "detach") return { rowCount: unwanted.length };
      const wanted = others.map((other) => ({ ...other, ...own }));
      const attached = addLinks(view, junction, wanted);
      return verb === "attach" ? { rowCount: attached } : { attached, detached: unwanted.length };
    },
  };
}

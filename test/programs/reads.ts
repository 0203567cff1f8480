import { byKey, filtersOn, whereAll } from "./conditions.ts";
import { type Actor, type Draft, on, type Piece, type Query } from "./draft.ts";
import { dataOf, objectCode } from "./language.ts";
import { adding, keyOf, only, type Row, type View, visible } from "./model.ts";
import { allShapes, ways } from "./shapes.ts";
import type { Relation } from "./sources.ts";
import { anySource, ordering, relationAlong, relationFrom, type Source, storedSource, tableOf } from "./sources.ts";

/** Turns a stored row into the row, or the value, that a query gives for it. */
type Projection = Piece<(row: Row) => any>;

/** A relation with a filter, an order, a limit and relations of its own. It may compare itself with its `parent`. */
function included(draft: Draft, relation: Relation, depth: number, parent?: Source): Projection {
  const { dice } = draft;
  const { way, target } = relation;
  const hasOne = way.kind === "hasMany" && dice.chance(20);
  const single = hasOne || way.kind === "belongsTo";
  const where = dice.perhaps(50, () => filtersOn(draft, target, 1, true)) ?? whereAll([]);
  const byParent = parent && parent.code !== target.code && dice.chance(12);
  const order = ordering(draft, target, false);
  const limit = dice.perhaps(hasOne ? 85 : single ? 0 : 40, () => (hasOne ? 1 : 1 + dice.below(3)));
  const required = single && dice.chance(10);
  const picked = dice.perhaps(20, () => dice.of(Object.keys(target.shape.values)));
  const plucked = picked && !single && dice.chance(50);
  const nested = includes(draft, target, plucked ? 0 : depth - 1);
  const code = [
    hasOne ? relation.code.replace("hasMany", "hasOne") : relation.code,
    picked && !plucked ? `.select(pick(${target.code}, "${picked}"))` : "",
    where.code,
    byParent ? `.where(${target.code}.n.gte(${parent.code}.n))` : "",
    order.code,
    limit ? `.limit(${limit})` : "",
    nested.code,
    required ? ".required()" : "",
    plucked ? `.pluck(${target.code}.${picked})` : "",
  ];
  return {
    code: code.join(""),
    at(view) {
      const [related, test, extras] = [relation.at(view), where.at(view), nested.at(view)];
      return (owner) => {
        const reaches = (row: Row) => !byParent || (row.n !== null && owner.n !== null && row.n >= owner.n);
        const found = order.sort(related(owner).filter(test).filter(reaches)).slice(0, limit);
        if (plucked) return found.map((row) => row[picked]);
        const rows = found.map((row) => ({ ...(picked ? only(row, [picked]) : row), ...extras(row) }));
        if (single && rows.length > 1) view.effects.lateFaults.add("TOO_MANY_ROWS");
        if (required && rows.length === 0) view.effects.faults.add("NOT_FOUND");
        return single ? (rows[0] ?? null) : rows;
      };
    },
  };
}

export function relatedCount(draft: Draft, parent: Source): Projection {
  const relation = relationFrom(draft, parent);
  return {
    code: `countOf(${relation.code})`,
    at(view) {
      const related = relation.at(view);
      return (row) => related(row).length;
    },
  };
}

/** A call of `include`, or nothing. It gives the fields that it adds. */
function includes(draft: Draft, parent: Source, depth: number): Projection {
  const { dice } = draft;
  const field = () =>
    dice.any(
      [5, () => included(draft, relationFrom(draft, parent), depth, parent)],
      [1, () => relatedCount(draft, parent)],
    );
  const fields = dice.perhaps(depth > 0 ? 50 : 0, () => dice.list(1, 2, field)) ?? [];
  const named = Object.fromEntries(fields.map(({ code }, i) => [`r${i}`, code]));
  return {
    code: fields.length > 0 ? `.include(${objectCode(named)})` : "",
    at(view) {
      const values = fields.map((one) => one.at(view));
      return (row) => Object.fromEntries(values.map((value, i) => [`r${i}`, value(row)]));
    },
  };
}

function sole<T>({ effects }: View, rows: readonly T[]): T | undefined {
  if (rows.length !== 1) effects.faults.add(rows.length === 0 ? "NOT_FOUND" : "TOO_MANY_ROWS");
  return rows[0];
}

/** The start of a select. `finish` adds what follows `from` and `where`. */
function selecting(draft: Draft, builder: Actor, from: Source, keyed: boolean) {
  const where = keyed ? whereAll([byKey(draft, from, builder)]) : filtersOn(draft, from, 2, false);
  const withDeleted = draft.dice.chance(20);
  const rest = `.from(${from.code})${where.code}${withDeleted ? ".withDeleted()" : ""}`;
  return (selection: string, ending: string, answer: (rows: Row[], view: View) => unknown): Query => ({
    code: `${on(builder, "select")}(${selection})${rest}${ending}`,
    at(outer) {
      const view = adding(outer, builder.filters, withDeleted);
      return answer(from.at(view).filter(where.at(view)), view);
    },
  });
}

/** A select of whole rows with their relations. `cut` chooses among the sorted rows, and shapes the answer. */
function rowSelect(draft: Draft, builder: Actor, from: Source, { keyed = false, paged = false }) {
  const finish = selecting(draft, builder, from, keyed);
  const order = ordering(draft, from, !paged);
  const nested = includes(draft, from, 4);
  return (ending: string, cut: (rows: Row[], load: (rows: Row[]) => Row[], view: View) => unknown): Query =>
    finish("", order.code + nested.code + ending, (rows, view) => {
      const extras = nested.at(view);
      return cut(order.sort(rows), (some) => some.map((row) => ({ ...row, ...extras(row) })), view);
    });
}

function numberedPage(draft: Draft, builder: Actor): Query {
  const { dice } = draft;
  const [page, size] = [1 + dice.below(3), 1 + dice.below(3)];
  const select = rowSelect(draft, builder, storedSource(draft, dice.of(allShapes)), { paged: true });
  const query = select("", (all, load) => {
    const pageCount = Math.ceil(all.length / size);
    const previous = page > 1 && pageCount > 0 ? Math.min(page - 1, pageCount) : null;
    const rows = load(all.slice((page - 1) * size, page * size));
    return { rows, total: all.length, page, size, pageCount, next: page < pageCount ? page + 1 : null, previous };
  });
  return { ...query, code: `offsetPage(${query.code}, { page: ${page}, size: ${size} })` };
}

/** Follows a select's cursors to the end. It is several queries, so it cannot go in a batch. */
export function keysetWalk(draft: Draft, builder: Actor, runner: Actor): Query {
  const size = draft.crowded ? 40 + draft.size() : 2 + draft.dice.below(3);
  const select = rowSelect(draft, builder, storedSource(draft, draft.dice.of(allShapes)), { paged: true });
  const query = select("", (all, load) =>
    Array.from({ length: Math.ceil(all.length / size) || 1 }, (_, i) => load(all.slice(i * size, (i + 1) * size))),
  );
  return { ...query, code: `everyPage(${runner.name}, ${query.code}, ${size})` };
}

function repositoryRead(draft: Draft, builder: Actor): Query {
  const shape = draft.dice.of(allShapes);
  const key = objectCode(draft.cells(shape, shape.key, builder));
  const method = draft.dice.of(["find", "get"]);
  return {
    code: `repository(${builder.name}, ${shape.name}).${method}By(${key})`,
    at(outer) {
      const view = adding(outer, builder.filters);
      const rows = visible(view, shape).filter((row) => keyOf(row, shape.key) === keyOf(dataOf(key), shape.key));
      return method === "get" ? sole(view, rows) : rows[0];
    },
  };
}

function loading(draft: Draft, builder: Actor): Query {
  const way = draft.dice.of(ways.filter(({ from, fromKey }) => fromKey === from.key));
  const rows = draft.objects(way.from, draft.crowded ? 60 : 10, () => draft.cells(way.from, way.fromKey, builder));
  const relation = included(draft, relationAlong(way, tableOf(way.from), storedSource(draft, way.to)), 2);
  return {
    code: `loadRelations(${builder.name}, ${rows}, { r: ${relation.code} })`,
    at(outer) {
      const related = relation.at(adding(outer, builder.filters));
      return dataOf(rows).map((row: Row) => ({ ...row, r: related(row) }));
    },
  };
}

export function read(draft: Draft, builder: Actor): Query {
  const { dice } = draft;
  const source = () => anySource(draft, dice.of(allShapes), 2);
  const rows = (keyed = false) => rowSelect(draft, builder, source(), { keyed });
  function limited(): Query {
    const [limit, offset] = [1 + dice.below(4), dice.below(3)];
    return rows()(`.limit(${limit}).offset(${offset})`, (all, load) => load(all.slice(offset, offset + limit)));
  }
  function scalar(from = source()): Query {
    const finish = selecting(draft, builder, from, !dice.chance(25));
    return finish(`{ n: ${from.code}.n }`, ".scalar()", (all, view) => sole(view, all)?.n);
  }
  const onHandle = builder.name ? 1 : 0;
  return dice.any(
    [6, () => rows()("", (all, load) => load(all))],
    [3, limited],
    [1, () => rows()(".first()", (all, load) => load(all.slice(0, 1))[0])],
    [2, () => rows(!dice.chance(25))(".one()", (all, load, view) => sole(view, load(all)))],
    [1, scalar],
    [1, () => selecting(draft, builder, source(), false)("", ".count()", (all) => all.length)],
    [1, () => selecting(draft, builder, source(), false)("", ".exists()", (all) => all.length > 0)],
    [2, () => numberedPage(draft, builder)],
    [onHandle, () => repositoryRead(draft, builder)],
    [2 * onHandle, () => loading(draft, builder)],
  );
}

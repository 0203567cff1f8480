import type { Token } from "./tokens.ts";

// The plans of SQLite and MySQL know a table only by its alias, and say nothing of limits. The SQL tells both.

/** One select, update or delete within a statement. */
export interface Block {
  /** The block that reads this one as a derived table, or alone reads it as a CTE. */
  reader: Block | undefined;
  /** It has a limit, or stands in an `exists`. */
  limited: boolean;
  /** It has an offset and no limit. */
  endless?: boolean;
  /** It may pass over any number of rows, or must see them all, before it gives one. */
  greedy: boolean;
  grouped: boolean;
  aggregates: boolean;
  /** The column whose `min` or `max` it asks for. */
  extreme?: string | undefined;
}

/** What stands after `from` or `join`. */
export interface Source {
  readonly alias: string;
  readonly block: Block;
  /** Absent for a subquery, a CTE and a function. */
  readonly table: string | undefined;
}

export interface Outline {
  readonly sources: readonly Source[];
  /** The one column of a table's primary key, where the query tells it. */
  keyOf(table: string): string | undefined;
}

interface Named {
  readonly table: string;
  readonly block?: Block;
}

const AGGREGATE = /^(count|sum|total|avg|min|max|group_concat|string_agg|jsonb?_(group_\w+|\w+agg))$/;
const ENDS_SOURCES = /^(where|group|having|window|order|limit|set|returning|union|intersect|except|for|lock|values)$/;
const NO_ALIAS = /^(on|using|join|inner|left|right|full|cross|natural|straight_join|indexed|not|use|force|ignore)$/;

interface Cte {
  reads: number;
  /** Absent until its end. */
  body?: Block | undefined;
}

/** The inside of one pair of parentheses, or the whole statement. */
interface Frame {
  block: Block | undefined;
  /** The parentheses hold a select of their own, not a part of the one around them. */
  own: boolean;
  inSources: boolean;
  /** The block in which they stand as a source. */
  readonly sourceOf?: Block | undefined;
  readonly exists?: boolean;
  /** The CTE whose body they hold. */
  readonly cte?: Cte | undefined;
}

export function sourcesIn(tokens: readonly Token[]): Source[] {
  const sources: Source[] = [];
  const ctes = new Map<string, Cte>();
  let declared: Cte | undefined;
  const outer: Frame[] = [];
  let frame: Frame = { block: undefined, own: true, inSources: false };
  let expectsSource = false;
  const keyAt = (at: number): string => tokens[at]?.key ?? "";
  const aliasAt = (at: number): string | undefined => {
    const key = keyAt(at);
    return key === "as"
      ? tokens[at + 1]?.name
      : ENDS_SOURCES.test(key) || NO_ALIAS.test(key)
        ? undefined
        : tokens[at]?.name;
  };

  for (let at = 0; at < tokens.length; at++) {
    const { key, name } = tokens[at] as Token;
    const { block } = frame;
    const [before, after] = [keyAt(at - 1), keyAt(at + 1)];
    const isSource: boolean = expectsSource;
    expectsSource = false;
    if (key === "(") {
      outer.push(frame);
      frame = {
        block,
        own: false,
        inSources: isSource,
        sourceOf: isSource ? block : undefined,
        exists: before === "exists",
        cte: /^(as|materialized)$/.test(before) ? declared : undefined,
      };
      if (frame.cte) declared = undefined;
      expectsSource = isSource && after !== "with" && after !== "values";
    } else if (key === ")") {
      const alias = frame.sourceOf && aliasAt(at + 1);
      if (alias) sources.push({ alias, block: frame.sourceOf as Block, table: undefined });
      if (frame.cte && frame.own) frame.cte.body = block;
      frame = outer.pop() ?? frame;
    } else if (key === "select" || (/^(update|delete)$/.test(key) && !outer.length && !/^(for|do|key)$/.test(before))) {
      const greedy = after === "distinct";
      frame.block = { reader: frame.sourceOf, limited: !!frame.exists, greedy, grouped: false, aggregates: false };
      frame.own = true;
      frame.inSources = expectsSource = key === "update";
    } else if (isSource && block && name !== undefined) {
      // A schema's name goes before the table's, and a function's before its arguments.
      if (after === "." || after === "(") {
        expectsSource = true;
        if (after === ".") at++;
        continue;
      }
      const cte = ctes.get(name);
      if (cte?.body) cte.body.reader = cte.reads ? undefined : block;
      if (cte) cte.reads++;
      sources.push({ alias: aliasAt(at + 1) ?? name, block, table: cte ? undefined : name });
    } else if (/^(with|recursive|,)$/.test(before) && name !== undefined && declaresCte(tokens, at + 1)) {
      declared = { reads: 0 };
      ctes.set(name, declared);
    } else if (!block) continue;
    else if (key === "from" ? frame.own && before !== "distinct" : /^(straight_)?join$/.test(key)) {
      frame.inSources = expectsSource = true;
    } else if (key === ",") expectsSource = frame.inSources;
    else if (frame.own && ENDS_SOURCES.test(key)) {
      frame.inSources = false;
      if (key === "where" || key === "having") block.greedy = true;
      if (key === "group") block.grouped = true;
      // An offset alone comes with a limit that stands for none.
      if (key === "limit") block[/^(-|all|\d{19,})$/.test(after) ? "endless" : "limited"] = true;
    } else if (key === "over") block.greedy = true;
    else if (after === "(" && AGGREGATE.test(key)) {
      const column = keyAt(at + 3) === "." ? at + 4 : at + 2;
      const alone = !block.aggregates && /^m(in|ax)$/.test(key) && keyAt(column + 1) === ")";
      block.extreme = alone ? tokens[column]?.name : undefined;
      block.aggregates = true;
    }
  }
  return sources;
}

/** Whether `as (` follows a name, after any list of columns. */
function declaresCte(tokens: readonly Token[], from: number): boolean {
  let at = from;
  if (tokens[at]?.key === "(") {
    do at += 2;
    while (tokens[at]?.key === ",");
    at++;
  }
  return tokens[at]?.key === "as" && /^(\(|not|materialized)$/.test(tokens[at + 1]?.key ?? "");
}

/** Whether a limit, its own or that of a select around it, stops a block after a known number of rows. */
export const stopsEarly = (block: Block | undefined): boolean =>
  !!block && !block.greedy && (block.grouped || !block.aggregates) && (block.limited || stopsEarly(block.reader));

/**
 * The tables that a plan's `count` whole reads under one name may be of. A select of one table with a limit and no
 * condition is sure to be among them, so if there are enough of those, its namesakes were searched.
 */
export function tablesReadWhole(outline: Outline, alias: string, count: number): Named[] {
  const named = tablesNamed(outline, alias);
  const sure = named.filter(
    ({ block }) =>
      block?.limited && stopsEarly(block) && outline.sources.filter((one) => one.block === block).length === 1,
  );
  return sure.length >= count ? sure : named;
}

/** The stored tables that a plan may mean by a name. One that the SQL does not have comes from inside a view. */
export function tablesNamed({ sources }: Outline, alias: string): Named[] {
  const named = sources.filter((source) => source.alias.toLowerCase() === alias.toLowerCase());
  return named.length
    ? named.flatMap(({ table, block }) => (table === undefined ? [] : { table, block }))
    : [{ table: alias }];
}

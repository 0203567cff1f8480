import type { ColumnSnapshot } from "../../../core/migrate/index.ts";
import { canonical, literalOf } from "../../../core/migrate/model/canonical.ts";
import { isWrapped } from "../../../core/migrate/model/ddl.ts";
import { DIALECTS } from "../snapshots.ts";
import { literal } from "../source-code.ts";
import type { Module } from "./module.ts";

/** A default as a JavaScript value, where it is one that the column takes and that comes out as it is now. */
function asValue(
  module: Module,
  column: ColumnSnapshot,
  sql: string,
  members: readonly string[] | undefined,
): string | undefined {
  const text = literalOf(sql, module.engine.grammar);
  if (text === undefined) return undefined;
  const isSpelt = (ours: string): boolean =>
    !module.rules.keepsSpelling || sql === ours || (ours < "0" && sql.startsWith(`'${ours}'::`));
  const isInteger = /^-?(0|[1-9]\d*)$/.test(text) && isSpelt(text);
  const isText = sql.includes("'") && !/^\(?x'/i.test(sql);
  if (members || module.enums.has(column.type.replaceAll('"', "")))
    return isText && (members?.includes(text) ?? true) ? literal(text) : undefined;
  switch (module.readerOf(column)) {
    case "integer":
      return isInteger && Number.isSafeInteger(+text) ? text : undefined;
    case "bigint":
      return isInteger && BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? `${text}n` : undefined;
    case "real":
      return /^-?\d{1,9}(\.\d{1,6})?$/.test(text) && isSpelt(`${+text}`) ? `${+text}` : undefined;
    case "decimal": {
      const ours = module.engine.looseTypes ? `${+text}` : (+text).toFixed(column.scale);
      const fits = new RegExp(
        `^-?\\d{1,${Math.max((column.precision ?? 0) - (column.scale ?? 0), 1)}}(\\.\\d{0,${column.scale}})?(?<!\\.)$`,
      ).test(text);
      return fits && isSpelt(ours) ? literal(text) : undefined;
    }
    case "boolean": {
      const value = /^(1|true)$/.test(text) ? true : /^(0|false)$/.test(text) ? false : undefined;
      return value !== undefined && isSpelt(`${module.engine.looseTypes ? +value : value}`) ? `${value}` : undefined;
    }
    case "text":
      return isText && (module.engine.ignoresLength || text.length <= (column.length ?? Infinity))
        ? literal(text)
        : undefined;
    default:
      return undefined;
  }
}

/** The calls that give a column its default. */
export function writeDefault(module: Module, column: ColumnSnapshot, members: readonly string[] | undefined): string[] {
  const given = column.default ?? column.nextValue;
  if (given === undefined) return [];
  const { engine, rules } = module;
  const reader = module.readerOf(column);
  if (reader === "timestamp" || reader === "date") {
    const ours = engine.types.now?.(column.type) ?? DIALECTS[module.family].now(reader);
    if (canonical(given, engine.grammar) === canonical(ours, engine.grammar)) return ["defaultNow()"];
  }
  const calls = [
    `default(${asValue(module, column, given, members) ?? module.sql(isWrapped(given) ? given.slice(1, -1) : given)})`,
  ];
  // The database keeps its default for whoever else writes there.
  return reader === "timestamp" && column.defaultNow && rules.misleads?.(column)
    ? [...calls, "defaultFn(() => new Date())"]
    : calls;
}

import { matchAt } from "../dialects/scan.ts";

/** A parameter as a template names it: `id`, or `user.address.city`. */
export interface Path {
  readonly name: string;
  readonly keys: readonly string[];
  readonly offset: number;
}

const KEY = /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy;

/** The dotted name that starts here, or "". */
export function pathAt(text: string, start: number): string {
  let end = start + matchAt(KEY, text, start).length;
  while (end > start && text[end] === ".") {
    const key = matchAt(KEY, text, end + 1);
    if (!key) break;
    end += key.length + 1;
  }
  return text.slice(start, end);
}

export const isPath = (text: string): boolean => text !== "" && pathAt(text, 0) === text;

export const toPath = (name: string, offset: number): Path => ({ name, keys: name.split("."), offset });

/** Getters of a class count. What every object inherits, such as `constructor`, does not. */
function lookUp(values: unknown, { keys }: Path): unknown {
  let value = values;
  for (const key of keys) {
    if (typeof value !== "object" || !value || (key in Object.prototype && !Object.hasOwn(value, key)))
      return undefined;
    value = (value as Record<string, unknown>)[key];
  }
  return value;
}

/** Gives the value of a parameter. */
export type Reader = (path: Path) => unknown;

/** A subclass is left as it is, since a codec may need it. */
function copy(value: unknown): unknown {
  if (value instanceof Date && value.constructor === Date) return new Date(+value);
  return value instanceof Uint8Array ? Uint8Array.prototype.slice.call(value) : value;
}

/** Reads each value once and keeps it, so that a test and a placeholder see the same, whatever changes later. */
export function readerOf(values: unknown): Reader {
  const kept = new Map<string, unknown>();
  return (path) => {
    if (!kept.has(path.name)) {
      const value = lookUp(values, path);
      kept.set(path.name, Array.isArray(value) && value.constructor === Array ? Array.from(value, copy) : copy(value));
    }
    return kept.get(path.name);
  };
}

import { fail } from "../errors.ts";

// JavaScript drops a surplus argument or a misspelt option without a word, and the query then means something else.

/** Whether `map` or `reduce` made this call: they end it with an index and the array. */
export const isCallback = (given: IArguments): boolean =>
  typeof given[given.length - 2] === "number" && Array.isArray(given[given.length - 1]);

/**
 * Refuses a call that has more than `most` arguments, not counting `undefined`. A method that every app bundles, and
 * that no other library gives more arguments, leaves its `name` to the stack trace.
 */
export function checkArguments(given: IArguments, most: number, name?: string, remedy = "Remove the rest"): void {
  for (let i = most; i < given.length; i++) {
    if (given[i] !== undefined && !isCallback(given)) {
      fail("INVALID_QUERY", `Too many arguments: ${name ? `${name}()` : "this call"} takes ${most}. ${remedy}.`);
    }
  }
}

/** For a function of one argument, which `Array.from` or an iterator's `map` also gives an index, but no array. */
export function checkUnary(given: IArguments, name: string, remedy?: string): void {
  if (typeof given[1] !== "number") checkArguments(given, 1, name, remedy);
}

/** The same first letter and, in any order and case, the same letters, give or take one. */
function resembles(given: string, known: string): boolean {
  const surplus = [...known.toLowerCase()].reduce((rest, letter) => rest.replace(letter, ""), given.toLowerCase());
  const missing = known.length - given.length + surplus.length;
  return given[0]?.toLowerCase() === known[0] && surplus.length + missing < 2;
}

/**
 * Refuses options that are not an object, and a key that looks like a known one that is absent. Other keys pass,
 * because a wider object, such as an app's configuration, is a valid argument. `foreign` maps what other libraries
 * call an option to its name here.
 */
export function checkOptions(
  options: unknown,
  known: readonly string[],
  foreign?: Readonly<Record<string, string>>,
): void {
  if (!options) return;
  if (typeof options !== "object" || Array.isArray(options)) {
    fail("INVALID_QUERY", `Pass the options as an object, such as { ${known[0]} }.`);
  }
  for (const key in options) {
    const meant =
      !known.includes(key) && known.find((one) => !(one in options) && (resembles(key, one) || foreign?.[key] === one));
    if (meant) fail("INVALID_QUERY", `There is no option "${key}". Write "${meant}".`);
  }
}

import { basename, join, resolve } from "node:path";
import { parseEnv } from "node:util";
import { fail } from "../../core/errors.ts";
import { named } from "../../core/migrate/migration.ts";
import { lineAt } from "../../core/migrate/split/tokens.ts";
import { isFile, readText, shown } from "./files.ts";

const COMMENT = /\s+|#.*/y;
const ASSIGNMENT =
  /(?:export[ \t]+)?([\w.-]+)(?:[ \t]*=|:[ \t])[ \t]*(?:((["'`])[\s\S]*?\3)(?=[ \t]*(?:#|$))|(?![ \t"'`“”‘’])(.*))/my;

/** `$NAME`, `${NAME}`, `${NAME:-otherwise}` and `${NAME:+if set}`, perhaps after a backslash. */
const REFERENCE = /(\\)?\$(?:\{(\w+)(?:(:)?([-+])((?:[^{}]|\{[^{}]*\})*))?\}|([A-Za-z_]\w*))/g;

/** Node's parser passes over a line that it cannot read, and another file's database would then be used. */
function parseVariables(path: string): Map<string, string> {
  const text = readText(path);
  const variables = new Map<string, string>();
  for (let at = 0; at < text.length; ) {
    COMMENT.lastIndex = ASSIGNMENT.lastIndex = at;
    const match =
      COMMENT.exec(text) ??
      ASSIGNMENT.exec(text) ??
      fail(
        "CONFIGURATION",
        `${named(shown(path))}, line ${lineAt(text, at)}: write NAME=value, with any quotes straight and closed, or start the line with #.`,
      );
    const [whole, name, quoted, quote, bare] = match;
    // An escaped quote would end the value for Node, and does not for wrangler.
    if (name && quoted?.slice(1, -1).includes(`${quote}`)) variables.set(name, quoted.slice(1, -1));
    else if (name) variables.set(name, parseEnv(`VALUE=${quoted ?? bare?.trim()}`).VALUE ?? "");
    at += whole.length;
  }
  return variables;
}

/** The files that hold one environment's variables, or the plain ones. Earlier ones win. */
export function variableFiles(folder: string, environment?: string): string[] {
  const suffix = environment === undefined ? "" : `.${environment}`;
  const names = [`.dev.vars${suffix}`, `.env${suffix}.local`, `.env${suffix}`];
  return names.map((name) => join(folder, name)).filter(isFile);
}

/** Adds the files' variables to `process.env`, where what is already set wins. */
export function loadVariables(files: readonly string[]): void {
  const expandable: string[] = [];
  for (const file of files) {
    for (const [name, value] of parseVariables(resolve(file))) {
      if (process.env[name] !== undefined) continue;
      process.env[name] = value;
      // As in wrangler, .dev.vars is taken literally.
      if (!basename(file).startsWith(".dev.vars")) expandable.push(name);
    }
  }
  function expand(name: string, within: readonly string[]): string | undefined {
    const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    if (value === undefined || !expandable.includes(name) || within.includes(name)) return value;
    const inner = (text: string): string =>
      text.replace(REFERENCE, (whole, escaped, braced, colon, sign, other, bare) => {
        // What names no variable stays as it is, since it may be part of a password.
        const found = bare === name || bare === "_" ? undefined : expand(braced ?? bare, [...within, name]);
        if (escaped) return found === undefined && !sign ? whole : whole.slice(1);
        const isSet = colon ? !!found : found !== undefined;
        if (sign === "+") return isSet ? inner(other) : "";
        return sign && !isSet ? inner(other) : (found ?? whole);
      });
    return inner(value);
  }
  Object.assign(process.env, Object.fromEntries(expandable.map((name) => [name, expand(name, [])])));
}

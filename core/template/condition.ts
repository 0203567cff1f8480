import { matchAt } from "../dialects/scan.ts";
import { fault, MAX_NESTING } from "./fault.ts";
import { type Path, pathAt, type Reader, toPath } from "./path.ts";

/** The condition of an `%if`, made of closures: no text is ever evaluated. */
export type Test = (read: Reader) => boolean;
type Term = (read: Reader) => unknown;

const TOKEN = /[=!<>]=|<>|&&|\|\||[=<>!()]|-?\d+(\.\d+)?(?![\w.])|('[^']*')+|("[^"]*")+/y;
const CONSTANTS: Readonly<Record<string, unknown>> = { true: true, false: false, null: null };

const absent = (value: unknown): value is null | undefined => value === undefined || value === null;
const empty = (value: unknown): boolean =>
  absent(value) || value === "" || ((Array.isArray(value) || value instanceof Uint8Array) && !value.length);

const CHECKS: Readonly<Record<string, (value: unknown) => boolean>> = {
  present: (value) => !absent(value),
  empty,
  blank: (value) => empty(typeof value === "string" ? value.trim() : value),
};

/** What can be compared with what. NaN and invalid dates can be compared with nothing. */
function kindOf(value: unknown): string | undefined {
  if (value instanceof Date) return Number.isNaN(+value) ? undefined : "date";
  if (typeof value === "bigint" || typeof value === "number") return Number.isNaN(value) ? undefined : "number";
  return typeof value === "string" || typeof value === "boolean" ? typeof value : undefined;
}

function compare(left: unknown, operator: string, right: unknown, offset: number): boolean {
  const differs = operator === "!=" || operator === "<>";
  if (absent(left) || absent(right)) {
    const same = absent(left) && absent(right);
    return differs ? !same : same && operator.startsWith("=");
  }
  if (!kindOf(left) || kindOf(left) !== kindOf(right)) {
    const [a, b] = [left, right].map((value) => kindOf(value) ?? `unusable ${typeof value}`);
    fault(offset, `This compares two kinds of value (${a}, ${b}). Pass values of one kind.`, "INVALID_VALUE");
  }
  const sign = (left as number) < (right as number) ? "<" : (left as number) > (right as number) ? ">" : "=";
  return differs ? sign !== "=" : operator.includes(sign);
}

/** Parses `text`, which starts at `start` in its template, and adds the parameters that it reads to `paths`. */
export function parseCondition(text: string, start: number, paths: Path[]): Test {
  let token = "";
  let word = "";
  let from = 0;

  function advance(): void {
    from += token.length;
    from += matchAt(/\s*/y, text, from).length;
    token = matchAt(TOKEN, text, from) || pathAt(text, from) || text.slice(from, from + 1);
    word = token.toLowerCase();
  }
  function accept(...words: string[]): boolean {
    const found = words.includes(word);
    if (found) advance();
    return found;
  }
  const expected = (what: string): never => fault(start + from, `The condition needs ${what} here.`);

  function operand(): Term {
    const own = token;
    let constant: unknown;
    if (Object.hasOwn(CONSTANTS, word)) constant = CONSTANTS[word];
    else if (/^-?\d/.test(own) && matchAt(TOKEN, text, from)) constant = own.includes(".") ? Number(own) : BigInt(own);
    else if (/^['"]./s.test(own)) constant = own.slice(1, -1).replaceAll(`${own[0]}${own[0]}`, own[0] as string);
    else if (!pathAt(own, 0) || ["and", "or", "not"].includes(word)) expected("a name, a number or a 'string'");
    const path = constant === undefined && toPath(own, start + from);
    if (path) paths.push(path);
    advance();
    return path ? (read) => read(path) : () => constant;
  }

  function closed<T>(inner: T): T {
    return accept(")") ? inner : expected("a )");
  }

  function single(depth: number): Test {
    const offset = start + from;
    if (depth > MAX_NESTING) fault(offset, `A condition can nest ${MAX_NESTING} deep. Flatten it.`, "LIMIT_EXCEEDED");
    if (accept("not", "!")) {
      const inner = single(depth + 1);
      return (read) => !inner(read);
    }
    if (accept("(")) return closed(either(depth + 1));
    const check = Object.hasOwn(CHECKS, word) && matchAt(/\s*\(/y, text, from + token.length) && CHECKS[word];
    if (check) {
      advance();
      advance();
      const subject = closed(operand());
      return (read) => check(subject(read));
    }
    const left = operand();
    const operator = token;
    if (accept("==", "=", "!=", "<>", "<", "<=", ">", ">=")) {
      const right = operand();
      return (read) => compare(left(read), operator, right(read), offset);
    }
    // Whether 0, "" or "false" is true would be a guess.
    return (read) => {
      const value = left(read) ?? false;
      return typeof value === "boolean"
        ? value
        : fault(offset, "A name alone must be a boolean. Use present(), empty() or a comparison.", "INVALID_VALUE");
    };
  }

  function both(depth: number): Test {
    const tests = [single(depth)];
    while (accept("and", "&&")) tests.push(single(depth));
    return (read) => tests.every((test) => test(read));
  }

  function either(depth: number): Test {
    const tests = [both(depth)];
    while (accept("or", "||")) tests.push(both(depth));
    return (read) => tests.some((test) => test(read));
  }

  advance();
  const test = either(0);
  return token ? expected("and, or, or its end; its functions are present(), empty() and blank()") : test;
}

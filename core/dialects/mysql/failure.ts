import type { SelvedgeError } from "../../errors.ts";
import { type Refusal, refusal } from "../../transport/refusal.ts";

const numbers: readonly [Refusal, ...number[]][] = [
  ["UNIQUE_VIOLATION", 1062, 1586],
  ["FOREIGN_KEY_VIOLATION", 1216, 1217, 1451, 1452],
  ["NOT_NULL_VIOLATION", 1048, 1364],
  ["CHECK_VIOLATION", 3819, 4025],
  ["CONFLICT", 1020, 1205, 1213, 3572],
  ["TOO_MANY_ROWS", 1242],
  ["INVALID_VALUE", 1264, 1406, 1690],
  ["AUTHENTICATION", 1044, 1045],
  ["LIMIT_EXCEEDED", 1116, 1117, 1153, 1301, 10001],
  ["TIMEOUT", 1969, 3024],
  ["UNAVAILABLE", 1040, 1053, 1203, 2002, 2003, 2006, 2013],
];

// Errors whose text MySQL makes from names and fixed words alone.
const namesOnly = [
  1049, 1050, 1051, 1052, 1054, 1060, 1061, 1071, 1091, 1093, 1136, 1146, 1170, 1264, 1305, 1406, 1792,
];

/** Classifies an error by the MySQL error number in Vitess's text. Returns nothing for Vitess's own errors. */
export function mysqlFailure(cause: Error): SelvedgeError | undefined {
  const message = cause.message.replace(/^(?:target: \S+ |vttablet: |rpc error: code = \w+ desc = )+/, "");
  const marks = [...message.matchAll(/ ?\(errno (\d+)\) \(sqlstate \w+\)/g)];
  const [mark] = marks;
  if (!mark) return undefined;
  const text = message.slice(0, mark.index);
  // A quoted value can imitate the mark, so with several marks only the opening words are believed.
  if (marks.length > 1 && /^(Duplicate entry|Incorrect|Truncated|Invalid|You have an error)/.test(text)) {
    return refusal(text.startsWith("Duplicate") ? "UNIQUE_VIOLATION" : "DATABASE_ERROR", { cause });
  }
  const number = Number(mark[1]);
  const code = numbers.find((entry) => entry.includes(number))?.[0] ?? "DATABASE_ERROR";
  const names: Partial<Record<Refusal, RegExp>> = {
    UNIQUE_VIOLATION: /for key '(?:(?<table>[^'.]+)\.)?(?<constraint>[^']+)'$/,
    FOREIGN_KEY_VIOLATION:
      /`(?<table>[^`]+)`, CONSTRAINT `(?<constraint>[^`]+)` FOREIGN KEY \((?:`(?<column>[^`]+)`\))?/,
    NOT_NULL_VIOLATION: /^(?:Column|Field) '(?<column>.+)' (?:cannot|doesn't)/,
    CHECK_VIOLATION: /constraint [`'](?<constraint>.+?)[`'] (?:is violated|failed for `.*`\.`(?<table>.+)`)/i,
  };
  return refusal(
    code,
    { cause, ...names[code]?.exec(text)?.groups, outcomeUnknown: code === "TIMEOUT" ? false : undefined },
    `MySQL error ${number}${namesOnly.includes(number) ? `: ${text}` : number === 1064 ? ": syntax error" : ""}`,
  );
}

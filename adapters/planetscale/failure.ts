import { mysqlFailure } from "../../core/dialects/mysql/failure.ts";
import type { SelvedgeError } from "../../core/errors.ts";
import { networkFailure } from "../../core/transport/call.ts";
import { refusal } from "../../core/transport/refusal.ts";

type ClientError = Error & { body?: { code?: string } };

// Vitess runs a cascade as several statements. When one fails it says how it undid the others, and then why.
const wrapping =
  /^(?:transaction rolled back to reverse changes of partial DML execution: |reverted partial DML execution failure: |target: \S+ |vttablet: |rpc error: code = \w+ desc = )+/;

const remedies: readonly [reason: RegExp, remedy: string][] = [
  [
    /VT10001(: foreign key constraints are not allowed)?/,
    'Turn on "Allow foreign key constraints" in the settings of the PlanetScale database, or leave the keys out of the schema.',
  ],
  [
    /VT09019/,
    "Vitess cannot run foreign keys whose actions form a cycle, such as a table that cascades to itself. Take the action off one key, and change those rows yourself.",
  ],
  [
    /VT12001: unsupported: ON DUPLICATE KEY UPDATE with foreign keys[a-z ]*/,
    "Vitess cannot upsert a column that a foreign key follows. Leave it out of what the upsert sets, or use an update.",
  ],
  [/VT12001(: unsupported: [A-Za-z ]+)?/, "Vitess cannot plan this statement. Write it another way."],
  [/VT09005/, "Vitess found no keyspace for a name. Check that the table or view exists, also before `if exists`."],
  [/direct DDL is disabled/i, "The branch has safe migrations on. Change a development branch, and deploy that."],
];

/** The gRPC code of Vitess's error, in lower case and without underscores. */
function vitessCode(error: unknown): string {
  const { body, message } = (error ?? {}) as ClientError;
  return (/^[^'"]*?code = (\w+)/.exec(message)?.[1] ?? `${body?.code}`).replaceAll("_", "").toLowerCase();
}

/** What comes before any quotation is Vitess's own wording. */
const ownWords = (message: string): string => message.split(/['"]/, 1)[0] as string;

/** MySQL's error, if Vitess passes one on. Its number is only in the text. */
function fromMysql(cause: Error, message: string): SelvedgeError | undefined {
  const marks = [...message.matchAll(/ ?\(errno (\d+)\) \(sqlstate \w+\)/g)];
  const [mark] = marks;
  if (!mark) return undefined;
  const text = message.slice(0, mark.index);
  // A quoted value can imitate the mark, so with several marks only the opening words are believed.
  if (marks.length > 1 && /^(Duplicate entry|Incorrect|Truncated|Invalid|You have an error)/.test(text)) {
    return refusal(text.startsWith("Duplicate") ? "UNIQUE_VIOLATION" : "DATABASE_ERROR", { cause });
  }
  return mysqlFailure(cause, Number(mark[1]), text);
}

/** Classifies what `@planetscale/database` throws. */
export function planetscaleFailure(error: unknown): SelvedgeError {
  const cause = error as ClientError;
  if (cause?.name !== "DatabaseError") return networkFailure(cause);
  const code = vitessCode(cause);
  const message = cause.message.replace(wrapping, "");
  const words = ownWords(message);
  if (/transaction \d+:? (ended|not found|was )|transaction rolled back/i.test(words)) {
    return refusal("TRANSACTION_CLOSED", { cause }, "the server ended it");
  }
  if (/row count exceeded|larger than max|too large/i.test(words)) return refusal("LIMIT_EXCEEDED", { cause });
  if (/pool (connection limit exceeded|timed out)/.test(words)) {
    const remedy = "Nothing was applied. Try again later, and keep transactions few and short.";
    return refusal("UNAVAILABLE", { cause, outcomeUnknown: false }, "its pool of connections is full", remedy);
  }
  for (const [pattern, remedy] of remedies) {
    const reason = pattern.exec(words)?.[0];
    if (reason) return refusal("DATABASE_ERROR", { cause }, reason.trim(), remedy);
  }
  const known = fromMysql(cause, message);
  if (known && known.code !== "DATABASE_ERROR") return known;
  // The checks that Vitess makes itself have no number.
  if (/^Cannot (add or update a child|delete or update a parent) row/.test(words)) {
    return refusal("FOREIGN_KEY_VIOLATION", { cause });
  }
  if (code === "unauthenticated") return refusal("AUTHENTICATION", { cause });
  if (code === "deadlineexceeded" || code === "canceled") return refusal("TIMEOUT", { cause });
  if (code === "unavailable" || (code === "resourceexhausted" && !known)) return refusal("UNAVAILABLE", { cause });
  const note = /syntax error at position \d+|VT\d{5}|table \w+ not found/i;
  return known ?? refusal("DATABASE_ERROR", { cause }, note.exec(words)?.[0]);
}

/**
 * MySQL ends a transaction at a deadlock, and Vitess at two of its codes and when a cascade fails halfway. The
 * session then goes on in autocommit.
 */
export const survives = ({ code, cause }: SelvedgeError): boolean =>
  /_VIOLATION|^INVALID_|UNSUPPORTED|DATABASE_ERROR/.test(code) &&
  !/^(aborted|resourceexhausted)$/.test(vitessCode(cause)) &&
  !ownWords(`${(cause as Error | undefined)?.message}`).includes("transaction rolled back");

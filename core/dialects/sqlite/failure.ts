import type { SelvedgeError } from "../../errors.ts";
import { refusal } from "../../transport/refusal.ts";

const wrapping =
  /^(?:(?:[A-Z][A-Z\d_]+|SQL(?:ite| input) error|Error): )+| \(at offset \d+\)$|(?: at offset \d+)?: SQLITE_[A-Z_]+(?: \(extended: \w+\))?$/g;

// Texts that SQLite makes from names and fixed words alone.
const namesOnly =
  /^(no such (table|column|function|index|view|trigger|savepoint|collation sequence): |(ambiguous|duplicate) column name: |(table|index|view|trigger) .+ (already exists|has no column named |has \d+ columns)|near "[a-z_(),;*]+": syntax error|incomplete input|misuse of |wrong number of arguments to function|cannot (start|commit|rollback|add|drop|store) |foreign key mismatch|ON CONFLICT clause does not match|(datatype mismatch|malformed JSON|integer overflow|not authorized|attempt to write a readonly database)$)/i;

const limits =
  /^(too many (SQL variables|columns|terms|arguments)|variable number must be|string or blob too big|statement too long|Expression tree is too large|LIKE or GLOB pattern too complex|parser stack overflow|at most \d+ tables)/;

/** Classifies an error by SQLite's text, which is all that libSQL's and D1's servers pass on. */
export function sqliteFailure(cause: Error, statementIndex?: number, message: string = cause.message): SelvedgeError {
  const text = message.replace(wrapping, "");
  const details = { cause, statementIndex };
  const [, kind, subject = ""] = /^(UNIQUE|NOT NULL|CHECK|FOREIGN KEY) constraint failed(?:: (.*))?/s.exec(text) ?? [];
  if (kind === "FOREIGN KEY") return refusal("FOREIGN_KEY_VIOLATION", details);
  if (kind === "CHECK") return refusal("CHECK_VIOLATION", { ...details, constraint: subject });
  if (kind) {
    const constraint = /^index '(.*)'$/s.exec(subject)?.[1];
    const table = constraint ? undefined : subject.split(".")[0];
    const columns = table ? `, ${subject}`.split(`, ${table}.`).slice(1) : [];
    const several = columns.length > 1;
    return refusal(
      kind === "UNIQUE" ? "UNIQUE_VIOLATION" : "NOT_NULL_VIOLATION",
      { ...details, table, column: several ? undefined : columns[0], constraint },
      several ? `columns ${columns.join(", ")}` : undefined,
    );
  }
  if (/^database (table |schema )?is locked/.test(text) || /^SQLITE_(BUSY|LOCKED)/.test(cause.message)) {
    return refusal("CONFLICT", details, "the database is locked");
  }
  if (limits.test(text)) return refusal("LIMIT_EXCEEDED", details, text);
  return refusal("DATABASE_ERROR", details, namesOnly.test(text) ? text : undefined);
}

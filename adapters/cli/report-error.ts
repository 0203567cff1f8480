import { type ErrorCode, SelvedgeError } from "../../core/errors.ts";
import { EXIT, Stop, shellWord, type Terminal } from "./terminal.ts";

const EXIT_CODES: Partial<Record<ErrorCode | Stop["code"], number>> = {
  USAGE: EXIT.input,
  CONFIGURATION: EXIT.input,
  INVALID_SCHEMA: EXIT.input,
  INVALID_MIGRATION: EXIT.input,
  INVALID_CONTAINER: EXIT.input,
  MIGRATION_MISMATCH: EXIT.mismatch,
  MIGRATION_INTERRUPTED: EXIT.mismatch,
  MIGRATION_CONFLICT: EXIT.mismatch,
  DESTRUCTIVE_CHANGE: EXIT.decision,
  DECISION_NEEDED: EXIT.decision,
  NETWORK: EXIT.unreachable,
  TIMEOUT: EXIT.unreachable,
  UNAVAILABLE: EXIT.unreachable,
  AUTHENTICATION: EXIT.unreachable,
  MIGRATION_LOCKED: EXIT.unreachable,
  ABORTED: EXIT.cancelled,
  CANCELLED: EXIT.cancelled,
};

/** The runner gives its remedies as calls. This gives them as commands. */
export const asCommands = (message: string): string =>
  message
    .replace(
      /call repair\(db, migrations, \{ id: ("(?:[^"\\]|\\.)*"), action: "(\w+)" \}\)/g,
      (_, id, action) => `run \`selvedge repair ${shellWord(JSON.parse(id))} ${action}\``,
    )
    .replace(/baseline\(db, migrations, \{ (\w+): true \}\)/g, "`selvedge baseline --$1`")
    .replaceAll("the option dropAdopted", "--drop-adopted")
    .replaceAll("the option allowOutOfOrder", "--allow-out-of-order")
    .replaceAll("the option allowMissing", "--allow-missing")
    .replace(/The error's cause has its full text\./g, "--verbose shows its full text.")
    .replace(/see this error's cause\./g, "--verbose shows what.");

/** Selvedge's own messages hold no secret, but those of the user's code and of other packages may. */
export function redact(text: string, secrets: readonly string[]): string {
  const variables = Object.entries(process.env).filter(([name]) => /token|secret|passw|key/i.test(name));
  const passwords = [...secrets, ...Object.values(process.env)].flatMap((value = "") =>
    [...value.matchAll(/:\/\/[^:/@]*:(.+)@|authToken=([^&]+)/g)].map((match) => match[1] ?? match[2]),
  );
  const hidden = [...secrets.filter((one) => !one.includes("://")), ...variables.map(([, one]) => one), ...passwords]
    // A shorter one would also blot out ordinary words.
    .filter((secret): secret is string => secret !== undefined && secret.length >= 6)
    .sort((a, b) => b.length - a.length);
  return hidden
    .reduce((rest, secret) => rest.replaceAll(secret, "***"), text)
    .replace(/(:\/\/[^\s:/@]*:)\S+@/g, "$1***@")
    .replace(/(authToken=|Bearer )[^\s&"']+/gi, "$1***");
}

function causesOf(error: unknown, depth = 0): string[] {
  const cause = (error as Error | undefined)?.cause;
  if (cause === undefined || depth === 5) return [];
  return [cause instanceof Error ? cause.message : String(cause), ...causesOf(cause, depth + 1)];
}

/** Prints an error, and gives the exit code for it. */
export function reportError(terminal: Terminal, error: unknown, secrets: readonly string[], verbose: boolean): number {
  const known = error instanceof SelvedgeError || error instanceof Stop;
  const code = known ? error.code : "UNEXPECTED";
  const text = error instanceof Error ? (verbose && !known ? `${error.stack}` : error.message) : String(error);
  const message = redact(asCommands(text), secrets);
  const causes = verbose ? causesOf(error).map((cause) => redact(cause, secrets)) : undefined;
  terminal.print({ data: { error: { code, message, causes } }, lines: [] });
  if (!terminal.json) {
    terminal.note(code === "CANCELLED" ? message : `error: ${message}`, "red");
    for (const cause of causes ?? []) terminal.note(`  cause: ${cause}`, "reset");
  }
  return (known && EXIT_CODES[error.code]) || EXIT.failed;
}

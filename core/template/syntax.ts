import type { Family } from "../contracts/dialect.ts";

/** How a family's databases read quotes, comments and marks, where they differ. */
export interface Syntax {
  /** What it would take for a parameter of its own. */
  readonly placeholder: RegExp;
  /** The characters that open a string. */
  readonly stringQuotes: string;
  /** Each character that opens a name, with the one that closes it. */
  readonly nameQuotes: Readonly<Record<string, string>>;
  /** It takes a name in double quotes that it does not know for a string, but never one in backticks. */
  readonly looseDoubleQuotes?: boolean;
  /** Whether a backslash in a string escapes the next character. `unknown` leaves that to the server's mode. */
  readonly backslash: "plain" | "unknown";
  /** Has `E'...'`, in which a backslash always escapes. */
  readonly escapeStrings?: boolean;
  /** Has `$tag$...$tag$`. */
  readonly dollarQuotes?: boolean;
  /** Has `array[from:to]`. */
  readonly slices?: boolean;
  readonly nestedComments?: boolean;
  /** `#` starts a comment. */
  readonly hashComments?: boolean;
  /** `//` starts a comment on some of its servers. */
  readonly slashComments?: boolean;
  /** `--` starts a comment only before a space. */
  readonly spacedDashes?: boolean;
  /** It may run a comment that starts with `!`. */
  readonly versionComments?: boolean;
}

export const SYNTAX: Record<Family, Syntax> = {
  sqlite: {
    placeholder: /[?$@#]|:\d/y,
    stringQuotes: "'",
    nameQuotes: { '"': '"', "`": "`", "[": "]" },
    looseDoubleQuotes: true,
    backslash: "plain",
  },
  postgres: {
    placeholder: /\$\d/y,
    stringQuotes: "'",
    nameQuotes: { '"': '"' },
    backslash: "plain",
    escapeStrings: true,
    dollarQuotes: true,
    slices: true,
    nestedComments: true,
  },
  mysql: {
    placeholder: /\?/y,
    stringQuotes: `'"`,
    nameQuotes: { "`": "`" },
    backslash: "unknown",
    hashComments: true,
    slashComments: true,
    spacedDashes: true,
    versionComments: true,
  },
};

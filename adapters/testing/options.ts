import { randomBytes } from "node:crypto";
import { fail } from "../../core/errors.ts";
import type { DatabaseKind, LocalDatabaseOptions } from "./types.ts";

export const MIB_64 = 64 * 1024 * 1024;
const LONGEST_TIMER = 2 ** 31 - 1;

export interface Rule {
  expected: string;
  test(value: unknown): boolean;
}

export const between = (least: number, most: number): Rule => ({
  expected: `a number from ${least} to ${most}`,
  test: (value) => typeof value === "number" && value >= least && value <= most,
});
export const whole = (least: number, most = Number.POSITIVE_INFINITY): Rule => ({
  expected: `a whole number from ${least} to ${most}`,
  test: (value) => between(least, most).test(value) && Math.floor(value as number) === value,
});
const matching = (pattern: RegExp, expected: string): Rule => ({
  expected,
  test: (value) => typeof value === "string" && pattern.test(value),
});
export const milliseconds = between(0, LONGEST_TIMER);

const flag: Rule = { expected: "true or false", test: (value) => typeof value === "boolean" };
const limit = whole(1);
const text = matching(/./, "a string that is not empty");
// PlanetScale's client sends credentials as they stand in the URL, so they must need no escaping.
const credential = matching(/^[\w.~-]+$/, "made of letters, digits and . _ ~ -");
const common = {
  latency: milliseconds,
  port: whole(0, 65535),
  maxRequestBytes: limit,
  maxResponseBytes: limit,
  transactionTimeout: limit,
};
const front = {
  ...common,
  database: matching(/^[\w-]{1,63}$/, "a name of up to 63 letters, digits, _ and -"),
  user: credential,
  password: credential,
  timeZone: matching(/^[\w/:+-]+$/, 'a zone such as "Asia/Tokyo" or "+09:00"'),
  maxConnections: whole(1, 10_000),
  statementTimeout: limit,
};
const url = (scheme: RegExp, expected: string): Rule => ({
  expected,
  test: (value) => typeof value === "string" && scheme.test(value) && URL.canParse(value),
});
const rules: { [Kind in DatabaseKind]: Record<keyof LocalDatabaseOptions<Kind>, Rule> } = {
  libsql: {
    ...common,
    path: text,
    authToken: matching(/^[!-~]+$/, "printable ASCII"),
    idleTimeout: limit,
    replica: flag,
  },
  neon: {
    ...front,
    url: url(/^postgres(ql)?:/, "a postgres:// URL"),
    path: text,
    idleTimeout: limit,
    lockTimeout: limit,
  },
  planetscale: {
    ...front,
    url: url(/^(mysql|mariadb):/, "a mysql:// URL"),
    sqlMode: matching(/^[\w,]*$/, "a comma-separated list of modes"),
    maxRows: limit,
    foreignKeys: matching(/^(managed|unmanaged|off)$/, '"managed", "unmanaged" or "off"'),
    maxTransactions: limit,
  },
};

export function checkFields(subject: string, fields: object, known: Record<string, Rule>): void {
  for (const [name, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    const rule = Object.hasOwn(known, name) ? known[name] : undefined;
    if (!rule) fail("CONFIGURATION", `${subject} has no option "${name}". It takes: ${Object.keys(known).join(", ")}.`);
    if (!rule.test(value)) fail("CONFIGURATION", `${subject} needs "${name}" to be ${rule.expected}.`);
  }
}

export function checkOptions(kind: DatabaseKind, options: object): void {
  checkFields(`The local ${kind} server`, options, rules[kind]);
}

export const randomName = (prefix: string): string => `${prefix}_${randomBytes(9).toString("hex")}`;

export function credentials(options: LocalDatabaseOptions<"neon" | "planetscale">) {
  return { user: options.user ?? randomName("user"), password: options.password ?? randomName("password") };
}

/** A timer that does not keep the process alive. A limit of Infinity, or none, never fires. */
export function deadline(ms: number | undefined, expire: () => void): NodeJS.Timeout | undefined {
  return ms === undefined || ms > LONGEST_TIMER ? undefined : setTimeout(expire, ms).unref();
}

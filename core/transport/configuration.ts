import { fail } from "../errors.ts";

/** Refuses an option that is absent or empty, as an unset environment variable is. */
export function required(driver: string, option: string, value: unknown): string {
  if (typeof value === "string" && value.trim()) return value.trim();
  return fail("CONFIGURATION", `${driver}() needs its ${option}. Check that the variable or secret holding it is set.`);
}

/** Parses a driver's URL without ever quoting it, since it can hold a password. */
export function parseUrl(driver: string, value: unknown, schemes: RegExp, example: string): URL {
  const text = required(driver, "url", value);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.hostname && schemes.test(url.protocol)) return url;
  return fail("CONFIGURATION", `${driver}() cannot use its url. It should look like ${example}.`);
}

export const tooOld = (client: string, lowest: string): never =>
  fail("CONFIGURATION", `This ${client} is too old. Install ${lowest} or later: npm install ${client}@latest`);

export const isLoopback = (url: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);

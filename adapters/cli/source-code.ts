import { inert } from "./terminal.ts";

/** A string literal. Whatever the text holds, it stays text, and nothing in it is invisible to a reviewer. */
export const literal = (text: string): string => inert(JSON.stringify(text));

/** The inside of a template literal, with the same promise. Lines and tabs stay as they are. */
export const templateText = (text: string): string =>
  literal(text)
    .slice(1, -1)
    .replace(/\\(.)|`|\$\{/gs, (whole, escaped) =>
      escaped === undefined ? `\\${whole}` : ({ '"': '"', n: "\n", t: "\t" }[escaped as string] ?? whole),
    );

/** Code that is written as it is, where a value would be a literal. */
export class Code {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** An object of options, without those that are not set. It is `undefined` if none is. */
export function optionsCode(options: object): string | undefined {
  const code = (value: unknown): string => {
    if (value instanceof Code) return value.text;
    if (Array.isArray(value)) return `[${value.map(code).join(", ")}]`;
    return typeof value === "string"
      ? literal(value)
      : typeof value === "object"
        ? `${optionsCode(value as object)}`
        : `${value}`;
  };
  const fields = Object.entries(options).flatMap(([key, value]) =>
    value === undefined || value === false ? [] : `${key}: ${code(value)}`,
  );
  return fields.length ? `{ ${fields.join(", ")} }` : undefined;
}

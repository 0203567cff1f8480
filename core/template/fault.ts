import { SelvedgeError } from "../errors.ts";

/** Characters in one template. */
export const MAX_LENGTH = 1_000_000;
/** Levels of blocks within blocks, and of parentheses and `not` within one condition. */
export const MAX_NESTING = 100;

/** A mistake at a place in a template's text. The template adds its name, the line and the column. */
export class Fault extends SelvedgeError {
  declare readonly offset: number;

  constructor(offset: number, message: string, code: SelvedgeError["code"] = "INVALID_TEMPLATE", cause?: unknown) {
    super(code, message, { cause });
    this.offset = offset;
  }
}

export function fault(offset: number, message: string, code?: SelvedgeError["code"]): never {
  throw new Fault(offset, message, code);
}

/** Counted from 1, as editors do. */
export function positionOf(text: string, offset: number): { line: number; column: number } {
  const lines = text
    .slice(0, offset)
    .replace(/^\uFEFF+/, "")
    .split(/\r\n?|\n/);
  return { line: lines.length, column: Array.from(lines.at(-1) as string).length + 1 };
}

import { inert } from "./terminal.ts";

/** A string literal. Whatever the text holds, it stays text, and nothing in it is invisible to a reviewer. */
export const literal = (text: string): string => inert(JSON.stringify(text));

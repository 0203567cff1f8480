import type { Lexicon } from "../../split/lexicon.ts";

const ROUTINE =
  /^((create|alter) (or replace )?(definer = (\S+ ){1,9}?)?(aggregate )?(trigger|procedure|function|event)|begin not atomic) /;

export const lexicon: Lexicon = {
  lineComment: /(?:#|--(?!\S))[^\n]*/y,
  executableComment: /\/\*M?!\d*/y,
  delimiterCommand: /delimiter[ \t]+\S+/iy,
  quotes: "'\"`",
  backslashEscapes: (quote) => quote !== "`",
  opensBody: (head, delimiter) => delimiter === ";" && ROUTINE.test(head),
  bodyEnd: /^(end|until) /,
  nestedBlocks: true,
};

import type { Lexicon } from "../../split/lexicon.ts";

export const TRIGGER = /^(explain (query plan )?)?create (temp |temporary )?trigger /;

export const lexicon: Lexicon = {
  lineComment: /--[^\n]*/y,
  quotes: "'\"`[",
  backslashEscapes: () => false,
  opensBody: (head) => TRIGGER.test(head),
  bodyEnd: /^end $/,
};

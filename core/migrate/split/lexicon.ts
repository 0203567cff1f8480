/** How one database's lexer reads a script, as far as finding its statements goes. */
export interface Lexicon {
  readonly lineComment: RegExp;
  readonly nestedComments?: boolean;
  /** The start of a comment whose contents the database runs. */
  readonly executableComment?: RegExp;
  /** A line with which its client chooses another delimiter. */
  readonly delimiterCommand?: RegExp;
  /** The characters that open a string or a quoted name. */
  readonly quotes: string;
  readonly dollarQuotes?: boolean;
  /** Whether a backslash escapes inside this quote. `prefixed` is for `e'...'`. */
  backslashEscapes(quote: string, prefixed: boolean): boolean;
  /** A semicolon inside parentheses ends no statement. */
  readonly listsStatements?: boolean;
  /** Whether the text before a delimiter, given by its first words, opens a body with statements of its own. */
  opensBody?(head: string, delimiter: string): boolean;
  /** The same for a body that two words open or close. `undefined` leaves it as it is. */
  marksBody?(previous: string, word: string, head: string): boolean | undefined;
  /** Why a statement is one that only the database's own client can run. What follows it may not be SQL. */
  forClient?(sql: string): string | undefined;
  /** Matches the first words of the piece that ends a body. */
  readonly bodyEnd: RegExp;
  /** Blocks nest inside a body, and a body may be a single statement. */
  readonly nestedBlocks?: boolean;
}

/** How a database would read. Tables have their stored names, and each is listed once. */
export interface PlanSummary {
  /** The indexes that it searches or follows, as the database names them. SQLite's integer key is `rowid`. */
  readonly indexes: readonly { readonly table: string; readonly name: string }[];
  /** The tables of which it may read every row, be it through an index. */
  readonly scans: readonly string[];
  /** The tables that it reads from one end, keeping each row, until a limit stops it. */
  readonly walks: readonly string[];
  /** The tables whose rows it sorts, for an order, a grouping or `distinct`. */
  readonly sorts: readonly string[];
}

/** One statement's plan. */
export interface ExplainedStatement extends PlanSummary {
  readonly sql: string;
  /** The database's own plan: its rows on SQLite and MySQL, its JSON on Postgres. It can quote bound values. */
  readonly raw: unknown;
}

/** What {@link explain} answers: the summary of all statements, and each one's own. */
export interface Explanation extends PlanSummary {
  readonly statements: readonly ExplainedStatement[];
  /** The query may send more, made from the answers to these statements. That is not covered. */
  readonly continues: boolean;
}

export interface QueryResult {
  fields: object[];
  /** Postgres's own text for each value. */
  rows: (string | null)[][];
  command: string | null;
  rowCount: number | null;
}

export type Query = (sql: string, params?: (string | null)[]) => Promise<QueryResult>;

/** A session that speaks Postgres's wire protocol, past its startup. */
export interface Wire {
  /** Takes whole messages. */
  send(messages: Buffer[]): Promise<void>;
  /** Rolls back what is open. */
  close(): Promise<void>;
}

export interface Engine {
  database: string;
  /** Lends a session, and resets it afterwards. `gone` cancels the work where the engine can. */
  session<Result>(work: (query: Query) => Promise<Result>, gone: AbortSignal): Promise<Result>;
  connect(receive: (bytes: Buffer) => void, lost: () => void): Promise<Wire>;
  close(): Promise<void>;
}

/** An error with a SQLSTATE, shaped like the ones that Postgres itself reports. */
export const postgresError = (code: string, message: string): Error =>
  Object.assign(new Error(message), { severity: "ERROR", code });

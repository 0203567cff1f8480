// Hrana 2 over HTTP: a pipeline of requests on a stream, which a baton carries from one call to the next.

import type { Statement } from "../../../core/contracts/dialect.ts";
import type { Result } from "../../../core/contracts/driver.ts";
import { answered } from "../../../core/transport/http.ts";
import { reportedRows } from "../../../core/transport/row-counts.ts";
import type { Address } from "../shared.ts";
import { decode, encode, type Value } from "./values.ts";

interface ServerError {
  message: string;
  code?: string;
}

interface Rows {
  cols: { name: string | null }[];
  rows: Value[][];
  affected_row_count: number;
}

interface Steps {
  step_results: (Rows | null)[];
  step_errors: (ServerError | null)[];
}

interface Reply {
  baton?: string | null;
  base_url?: string | null;
  results: [{ error?: ServerError; response: { result: unknown } }];
}

const CLOSE = { type: "close" };

/** In the shape of the official client's errors, so that one classification serves both. */
const serverError = ({ message, code }: ServerError, details?: object): Error =>
  Object.assign(new Error(message), { name: "LibsqlError", code }, details);

function rejection(text: string): Error {
  try {
    const said = JSON.parse(text);
    if (said.code && said.message) return serverError(said);
  } catch {
    // A fault of the protocol comes as plain text.
  }
  return serverError({ message: text.slice(0, 1000) }, { cause: { status: 400 } });
}

const toStmt = ({ sql, params }: Statement) => ({ sql, args: params.map(encode) });

function toResult(answer: Rows): Result {
  const { cols, rows } = answer;
  return {
    columns: cols.map(({ name }) => name ?? ""),
    rows: rows.map((row) => row.map(decode)),
    rowCount: cols.length > 0 ? rows.length : answer.affected_row_count,
    counts: reportedRows(answer),
  };
}

/** One connection on the server. It is opened by the first request. */
export class HranaStream {
  /** Whether the statement that opens a batch has succeeded. */
  begun = false;
  /** Set while the stream is open. */
  baton: string | null | undefined;
  #url: string;
  readonly #authToken: string | undefined;

  constructor({ url, authToken }: Address) {
    this.#url = url;
    this.#authToken = authToken;
  }

  /** Runs a last statement, and closes the stream. */
  async finish(statement: Statement, signal: AbortSignal | undefined): Promise<Result> {
    return toResult((await this.#send([{ type: "execute", stmt: toStmt(statement) }, CLOSE], signal)) as Rows);
  }

  /**
   * Runs each statement if the one before it succeeded, after `opening` if there is one. With `commit` the
   * transaction then ends, one way or the other, and the stream is closed.
   */
  async batch(
    statements: readonly Statement[],
    signal: AbortSignal | undefined,
    { opening, commit }: { opening: string | undefined; commit: boolean },
  ): Promise<Result[]> {
    const first = opening ? 1 : 0;
    const steps: object[] = [
      ...(opening ? [{ sql: opening }] : []),
      ...statements.map(toStmt),
      ...(commit ? [{ sql: "commit" }] : []),
    ].map((stmt, at) => ({ stmt, condition: at ? { type: "ok", step: at - 1 } : undefined }));
    const last = steps.length - 1;
    if (commit) steps.push({ stmt: { sql: "rollback" }, condition: { type: "not", cond: { type: "ok", step: last } } });
    const requests = [{ type: "batch", batch: { steps } }, ...(commit ? [CLOSE] : [])];
    const { step_results: results, step_errors: errors } = (await this.#send(requests, signal)) as Steps;
    this.begun ||= !!results[0];
    const failed = errors.findIndex(Boolean);
    if (failed >= 0) {
      const index = failed - first;
      throw serverError(errors[failed] as ServerError, { statementIndex: statements[index] && index });
    }
    if (!results[last]) throw new Error("The server did not run the whole batch");
    return statements.map((_, at) => toResult(results[first + at] as Rows));
  }

  /** Gives the result of the first request. */
  async #send(requests: object[], signal: AbortSignal | undefined): Promise<unknown> {
    const authorization = this.#authToken && { authorization: `Bearer ${this.#authToken}` };
    const response = await answered(
      await fetch(new URL("v2/pipeline", this.#url), {
        method: "POST",
        headers: { "content-type": "application/json", ...authorization },
        body: JSON.stringify({ baton: this.baton, requests }),
        signal,
      }),
    );
    if (!response.ok) throw rejection(await response.text());
    const { baton, base_url, results }: Reply = await response.json();
    const [{ error, response: answer }] = results;
    this.baton = baton;
    this.#url = base_url ?? this.#url;
    if (error) throw serverError(error);
    return answer.result;
  }
}

import client, { type ClientConfig } from "pg";
import type { Statement } from "../../core/contracts/dialect.ts";
import type { Result } from "../../core/contracts/driver.ts";
import { type PostgresError, postgresFailure } from "../../core/dialects/postgres/failure.ts";
import { amend, type SelvedgeError } from "../../core/errors.ts";
import type { Wire } from "../../core/transport/pool.ts";
import { refusal } from "../../core/transport/refusal.ts";
import { socketFailure } from "../../core/transport/socket-address.ts";
import { placeOfForms, SET_FORMS, type Server } from "./output-forms.ts";

/** The protocol's messages, as `pg` offers them to a query object of one's own. */
interface Messages {
  readonly stream: { cork?(): void; uncork?(): void; ref(): void; unref(): void; destroy(): void };
  on(event: string, listener: (message: { status: string }) => void): Messages;
  connect(port: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
  parse(message: { text: string }): void;
  bind(message: { values: unknown[] }): void;
  describe(message: { type: "P" }): void;
  execute(message: object): void;
  sync(): void;
  sendCopyFail(reason: string): void;
}

type Client = Omit<client.Client, "connection"> & { connection: Messages; processID: number; secretKey: number };

const STATES: Record<string, Wire["state"]> = { I: "idle", T: "transaction", E: "failed" };
const LEAVES_STATE =
  /^(?:\s|--.*\n|\/\*[^*]*\*\/)*(set\b(?!\s+(local|transaction|constraints)\b)|listen|prepare|declare|load)|set_config|advisory_lock|\btemp(orary)?\s+(table|view|sequence)/i;

const ignore = (): void => {};

function classify(error: unknown): SelvedgeError {
  if ((error as PostgresError)?.severity) return postgresFailure(error as PostgresError);
  return /^SASL/.test((error as Error)?.message) ? refusal("AUTHENTICATION", { cause: error }) : socketFailure(error);
}

/** Sends statements with one Sync after the last, so they take one round trip and the first failure skips the rest. */
function pipeline(statements: readonly Statement[], results: Result[], failed: (error: unknown) => void) {
  let columns: string[] = [];
  let rows: unknown[][] = [];
  function complete({ text = "" }: { text?: string }): void {
    results.push({ columns, rows, rowCount: Number(/\d+$/.exec(text)?.[0] ?? 0) });
    columns = [];
    rows = [];
  }
  return {
    submit(connection: Messages): void {
      connection.stream.cork?.();
      for (const { sql, params } of statements) {
        connection.parse({ text: sql });
        connection.bind({ values: params.map((value) => (value === null ? null : `${value}`)) });
        connection.describe({ type: "P" });
        connection.execute({});
      }
      connection.sync();
      connection.stream.uncork?.();
    },
    handleRowDescription({ fields }: { fields: { name: string }[] }): void {
      columns = fields.map(({ name }) => name);
    },
    handleDataRow: ({ fields }: { fields: unknown[] }) => rows.push(fields),
    handleCommandComplete: complete,
    handleEmptyQuery: () => complete({}),
    handleError: failed,
    handleReadyForQuery: ignore,
    handleCopyData: ignore,
    // Postgres passes over a Sync while it waits for the data.
    handleCopyInResponse(connection: Messages): void {
      connection.sendCopyFail("This driver has no COPY FROM STDIN");
      connection.sync();
    },
  };
}

export class PostgresWire implements Wire {
  state: Wire["state"] = "lost";
  marked = false;
  readonly #config: ClientConfig;
  readonly #server: Server;
  readonly #client: Client;
  #answered: ((lost?: unknown) => void) | undefined;

  constructor(config: ClientConfig, server: Server) {
    this.#server = server;
    this.#config = config;
    this.#client = new client.Client(config) as unknown as Client;
    this.#client.on("error", (error) => {
      this.state = "lost";
      this.#answered?.(error);
    });
  }

  async connect(): Promise<void> {
    await this.#client.connect().catch((error) => Promise.reject(classify(error)));
    this.state = "idle";
    this.#client.connection.on("readyForQuery", ({ status }) => {
      this.state = STATES[status] ?? "lost";
      this.#answered?.();
    });
  }

  run(statements: readonly Statement[]): Promise<Result[]> {
    this.marked ||= statements.some(({ sql }) => LEAVES_STATE.test(sql));
    const at = placeOfForms(statements, this.#server);
    const sent = at < 0 ? statements : [...statements.slice(0, at), SET_FORMS, ...statements.slice(at)];
    return new Promise((resolve, reject) => {
      const results: Result[] = [];
      let failure: unknown;
      // An error is held until the server is ready again, since only then does it tell the transaction's state.
      this.#answered = (lost) => {
        this.#answered = undefined;
        const [forms] = at < 0 ? [] : results.splice(at, 1);
        // Only the first answer counts: later in a transaction it would see the settings that it made.
        if (forms && !this.marked) this.#server.exact ??= forms.rows[0]?.[0] === "t";
        if (lost) reject(classify(failure ?? lost));
        else if (failure) reject(amend(classify(failure), { statementIndex: results.length }));
        else resolve(results);
      };
      const query = pipeline(sent, results, (error) => {
        failure ??= error;
      });
      if (this.state === "lost") this.#answered(new Error("The connection is closed"));
      else this.#client.query(query as never);
    });
  }

  cancel(signal: AbortSignal): Promise<unknown> {
    const { host, port, ssl, processID, secretKey } = this.#client;
    const { connection } = new client.Client(this.#config) as unknown as Client;
    signal.addEventListener("abort", () => connection.stream.destroy());
    const send = () => connection.cancel(processID, secretKey);
    return new Promise((resolve) => {
      connection.on("error", resolve).on("end", resolve).on("sslconnect", send);
      connection.on("connect", ssl ? () => connection.requestSsl() : send);
      if (host.startsWith("/")) connection.connect(`${host}/.s.PGSQL.${port}`);
      else connection.connect(port, host);
    });
  }

  hold(held: boolean): void {
    this.#client.connection.stream[held ? "ref" : "unref"]();
  }

  async close(): Promise<void> {
    const polite = this.state !== "lost" && !this.#answered;
    this.state = "lost";
    const ended = this.#client.end();
    if (!polite) return this.#client.connection.stream.destroy();
    // A server that is out of reach must not keep the process alive.
    this.hold(false);
    await ended;
  }
}

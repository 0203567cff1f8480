import {
  type Connection,
  type ConnectionOptions,
  createConnection,
  type FieldPacket,
  type ResultSetHeader,
} from "mysql2";
import type { Statement } from "../../core/contracts/dialect.ts";
import type { Result } from "../../core/contracts/driver.ts";
import { mysqlFailure } from "../../core/dialects/mysql/failure.ts";
import { amend, fail, type SelvedgeError } from "../../core/errors.ts";
import { byteLength } from "../../core/text.ts";
import type { Wire } from "../../core/transport/pool.ts";
import { refusal } from "../../core/transport/refusal.ts";
import { socketFailure } from "../../core/transport/socket-address.ts";
import { type ServerFacts, type Text, textOf } from "./text.ts";

/** What a driver's connections have in common. */
export interface Server {
  /** Hyperdrive takes one statement a call, and keeps no settings between calls. */
  readonly hyperdrive: boolean;
  facts?: ServerFacts;
}

type ClientError = Error & { errno?: number; sqlState?: string; fatal?: boolean };
type Cells = (Buffer | null)[];

const IN_TRANSACTION = 1;
const NO_LIMIT = "18446744073709551615";
const BINARY_CHARSET = 63;
/** BIT, the blobs, the strings and GEOMETRY. Numbers, dates and JSON have the binary charset too. */
const MAY_HOLD_BYTES = [15, 16, 249, 250, 251, 252, 253, 254, 255];

function classify(cause: ClientError): SelvedgeError {
  // A socket's errors have a number too, but no SQLSTATE.
  return cause.sqlState === undefined || !cause.errno
    ? socketFailure(cause)
    : mysqlFailure(cause, cause.errno, cause.message);
}

function toResult(answer: unknown, fields: FieldPacket[] | undefined): Result {
  if (!fields) {
    const { affectedRows, insertId } = answer as ResultSetHeader;
    const key = insertId ? `${BigInt.asUintN(64, BigInt(insertId))}` : undefined;
    return { columns: [], rows: [], rowCount: Number(affectedRows), insertId: key };
  }
  const binary = fields.map(
    ({ characterSet, columnType = 0 }) => characterSet === BINARY_CHARSET && MAY_HOLD_BYTES.includes(columnType),
  );
  const rows = (answer as Cells[]).map((row) =>
    row.map((cell, i) => cell && (binary[i] ? new Uint8Array(cell) : cell.toString())),
  );
  return { columns: fields.map(({ name }) => name), rows, rowCount: rows.length };
}

/** Cuts statements into the groups that can each be one call. */
function callsOf(texts: readonly Text[], { hyperdrive, facts }: Required<Server>): string[][] {
  const calls: string[][] = [];
  let room = 0;
  for (const { sql, joinable } of texts) {
    const size = byteLength(sql) + 8;
    if (size > facts.packetBytes) {
      throw refusal("LIMIT_EXCEEDED", {}, `the server's max_allowed_packet is ${facts.packetBytes} bytes`);
    }
    if (!joinable || size > room) {
      calls.push([]);
      room = joinable && !hyperdrive ? facts.packetBytes : 0;
    }
    calls.at(-1)?.push(sql);
    room -= size;
  }
  return calls;
}

export class MysqlWire implements Wire {
  state: Wire["state"] = "lost";
  marked = false;
  readonly #config: ConnectionOptions;
  readonly #server: Server;
  readonly #connection: Connection & { stream?: { ref?(): void; unref?(): void; destroy(): void } };
  #running: string | undefined;
  #closed = false;

  constructor(config: ConnectionOptions, server: Server) {
    this.#config = config;
    this.#server = server;
    this.#connection = createConnection(config).on("error", () => {
      this.state = "lost";
    });
  }

  async connect(): Promise<void> {
    await new Promise<void>((resolve, reject) => {
      this.#connection.connect((error) => (error ? reject(classify(error)) : resolve()));
    });
    this.state = "idle";
    this.#server.facts ??= await this.#ask();
    if (this.#server.facts.ready) return;
    if (this.#server.hyperdrive) {
      this.#server.facts = undefined;
      fail(
        "CONFIGURATION",
        "This server would change values to fit, or leave rows out. Set STRICT_TRANS_TABLES and autocommit on it, and no sql_select_limit.",
      );
    }
    await this.#query([
      `set autocommit = 1, sql_mode = concat_ws(',', nullif(@@sql_mode, ''), 'STRICT_TRANS_TABLES'), sql_select_limit = ${NO_LIMIT}`,
    ]);
  }

  async run(statements: readonly Statement[]): Promise<Result[]> {
    const server = this.#server as Required<Server>;
    const texts = statements.map((statement) => textOf(statement, server.facts));
    // An isolation level that no transaction follows would be left for the next caller's.
    this.marked ||= texts.some((text) => text.leavesState) || /^set transaction/.test(`${texts.at(-1)?.sql}`);
    let results: Result[] = [];
    for (const call of callsOf(texts, server)) results = results.concat(await this.#query(call, results.length));
    return results;
  }

  async cancel(signal: AbortSignal): Promise<void> {
    const running = this.#running;
    // Nothing more of this call may be sent.
    this.#closed = true;
    if (!running) return;
    const id = Number(this.#connection.threadId);
    const other = new MysqlWire(this.#config, this.#server);
    signal.addEventListener("abort", () => other.close());
    try {
      await other.connect();
      // Behind a proxy the number may be another client's, so the statement has to match too.
      const [found] = await other.#query([
        `select left(info, 500) from information_schema.processlist where id = ${id}`,
      ]);
      const info = found?.rows[0]?.[0] as string | null | undefined;
      if (info && running.includes(info.trim())) await other.#query([`kill ${id}`]);
    } finally {
      await other.close();
    }
  }

  hold(held: boolean): void {
    this.#connection.stream?.[held ? "ref" : "unref"]?.();
  }

  async close(): Promise<void> {
    const polite = this.state !== "lost" && !this.#running;
    this.state = "lost";
    this.#closed = true;
    if (polite) await new Promise((resolve) => this.#connection.end(resolve));
    this.#connection.destroy();
    // A server that is out of reach must not keep the process alive.
    if (polite) this.hold(false);
    else this.#connection.stream?.destroy();
  }

  async #ask(): Promise<ServerFacts> {
    const [answer] = await this.#query([
      "select version(), @@sql_mode, @@autocommit + 0, @@max_allowed_packet, @@sql_select_limit limit 1",
    ]);
    const [version = "", mode = "", autocommit, packet, limit] = Array.from(answer?.rows[0] ?? [], String);
    return {
      mariadb: /mariadb/i.test(version),
      backslashEscapes: !mode.includes("NO_BACKSLASH_ESCAPES"),
      // Vitess says 0 for no limit.
      ready: mode.includes("STRICT_") && autocommit === "1" && (limit === NO_LIMIT || limit === "0"),
      packetBytes: Number(packet),
    };
  }

  /** One round trip. `first` is the position of its first statement among the caller's. */
  #query(statements: readonly string[], first = 0): Promise<Result[]> {
    // The line break ends a comment.
    const sql = statements.join("\n;");
    return new Promise((resolve, reject) => {
      if (this.#closed || this.state === "lost") return reject(socketFailure(new Error("The connection is closed")));
      this.#running = sql;
      const query = this.#connection.query({ sql, rowsAsArray: true, typeCast: false }, (error, answer, fields) => {
        this.#running = undefined;
        if (!error) {
          // A procedure gives several results for one statement.
          const several = fields && !(fields[0] && "name" in fields[0]);
          const each = (several ? fields : [fields]) as unknown as (FieldPacket[] | undefined)[];
          const answers = (several ? answer : [answer]) as unknown[];
          return resolve(statements.map((_, i) => toResult(answers[i], each[i])));
        }
        const failure = classify(error);
        if (error.fatal || /NETWORK|UNAVAILABLE/.test(failure.code)) this.state = "lost";
        const done = (query as { _resultIndex?: number })._resultIndex;
        const known = this.state !== "lost" && done !== undefined;
        reject(known ? amend(failure, { statementIndex: first + Math.min(done, statements.length - 1) }) : failure);
      });
      query.on("result", ({ serverStatus }: ResultSetHeader) => {
        if (this.state !== "lost") this.state = serverStatus & IN_TRANSACTION ? "transaction" : "idle";
      });
    });
  }
}

import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import { type Fault, type Faults, runsFirst } from "../faults.ts";
import { deadline } from "../options.ts";
import { messageOf, pause } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import { type Engine, postgresError, type Wire } from "./engine.ts";
import { awaitsReady, fatal, frame, isIdle, isReady, MessageReader, sqlOf, stringsOf, typeOf } from "./wire.ts";

export interface SocketContext {
  engine: Engine;
  faults: Faults;
  options: LocalDatabaseOptions<"neon">;
  /** Throws a Postgres error unless these are the server's credentials. */
  authenticate(user: string, password: string, database: string): void;
}

const IDLE_TIMEOUT = ["25P03", "terminating connection due to idle-in-transaction timeout"] as const;
const TRANSACTION_TIMEOUT = ["25P04", "terminating connection due to transaction timeout"] as const;

/** One WebSocket: checks the password as Neon's proxy does, then relays the Postgres protocol. */
export class SocketSession {
  /** Settles once the socket has closed and its database session has ended. */
  readonly ended: Promise<void>;
  readonly #webSocket: WebSocket;
  readonly #socket: Socket;
  readonly #context: SocketContext;
  readonly #gone = new AbortController();
  readonly #fromClient = new MessageReader("\0");
  readonly #fromServer = new MessageReader();
  #queue: Promise<void> = Promise.resolve();
  #startup: string[] | undefined;
  #wire: Wire | undefined;
  #unanswered = 0;
  #inTransaction = false;
  #idleTimer: NodeJS.Timeout | undefined;
  #transactionTimer: NodeJS.Timeout | undefined;
  /** Set while a fault holds the server's answer back. */
  #held: { messages: Buffer[]; complete(): void } | undefined;

  constructor(webSocket: WebSocket, socket: Socket, context: SocketContext) {
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#context = context;
    webSocket.on("error", () => webSocket.terminate());
    webSocket.on("message", (data: Buffer) => {
      // Measured from arrival, so that frames sent together share one round trip.
      const due = performance.now() + (context.options.latency ?? 0);
      clearTimeout(this.#idleTimer);
      this.#queue = this.#queue
        .then(() => pause(due - performance.now(), this.#gone.signal))
        .then(() => this.#handle(this.#fromClient.read(data)))
        .catch((error) => this.#end(/^\w{5}$/.test(error.code) ? error.code : "08006", messageOf(error)));
    });
    this.ended = new Promise((resolve) => webSocket.once("close", resolve)).then(async () => {
      this.#gone.abort();
      this.#held?.complete();
      clearTimeout(this.#idleTimer);
      clearTimeout(this.#transactionTimer);
      await this.#queue;
      await this.#wire?.close();
    });
  }

  get #live(): boolean {
    return this.#webSocket.readyState === this.#webSocket.OPEN && !this.#socket.destroyed;
  }

  #end(code: string, message: string): void {
    this.#webSocket.send(fatal(code, message));
    this.#webSocket.close();
  }

  async #handle(messages: Buffer[]): Promise<void> {
    while (!this.#wire && this.#live) {
      const message = messages.shift();
      if (!message) return;
      await this.#greet(message);
    }
    const goodbye = messages.findIndex((message) => typeOf(message) === "X");
    if (this.#wire && this.#live) await this.#relay(this.#wire, goodbye < 0 ? messages : messages.slice(0, goodbye));
    if (goodbye >= 0) this.#webSocket.close();
  }

  async #greet(message: Buffer): Promise<void> {
    if (!this.#startup) {
      if (message.length < 9 || message.readUInt16BE(5) !== 3) {
        throw postgresError("08P01", "The local server speaks protocol 3, without Postgres's own TLS");
      }
      this.#startup = stringsOf(message, 9);
      return this.#webSocket.send(frame("R", "\0\0\0\x03"));
    }
    const startup = this.#startup;
    const parameter = (name: string) => startup.find((_, at) => at % 2 === 1 && startup[at - 1] === name) ?? "";
    this.#context.authenticate(parameter("user"), stringsOf(message)[0] ?? "", parameter("database"));
    this.#wire = await this.#context.engine.connect(
      (bytes) => this.#receive(this.#fromServer.read(bytes)),
      () => {
        this.#held?.complete();
        this.#webSocket.close();
      },
    );
    this.#webSocket.send(Buffer.concat([frame("R", "\0\0\0\0"), frame("K", "\0".repeat(8)), frame("Z", "I")]));
  }

  async #relay(wire: Wire, messages: Buffer[]): Promise<void> {
    const { faults } = this.#context;
    const statements = messages.flatMap(sqlOf);
    const fault = statements.length > 0 ? faults.take(statements, this.#inTransaction) : undefined;
    this.#unanswered += messages.filter(awaitsReady).length;
    if (!fault) return wire.send(messages);
    if (fault.type === "expire") return this.#end(...IDLE_TIMEOUT);
    if (runsFirst(fault)) {
      const answer: Buffer[] = [];
      const answered = new Promise<void>((complete) => {
        this.#held = { messages: answer, complete };
      });
      await wire.send(messages);
      // Not awaited: the rest of the statement may still be on its way, in frames queued behind this one.
      void answered.then(async () => {
        await this.#strike(fault, Buffer.concat(answer));
        this.#held = undefined;
        if (this.#live) this.#webSocket.send(Buffer.concat(answer));
      });
      return;
    }
    await this.#strike(fault, Buffer.alloc(0));
    if (this.#live) await wire.send(messages);
  }

  async #strike(fault: Fault, answer: Buffer): Promise<void> {
    if (fault.type === "delay") return pause(fault.ms, this.#gone.signal);
    if (fault.type === "hang") await this.#context.faults.hang(this.#gone.signal);
    if (!this.#live) return;
    if (fault.type === "truncate") {
      this.#webSocket.send(answer.subarray(0, answer.length >> 1));
      this.#webSocket.close();
    } else if (fault.type === "crash") this.#webSocket.close();
    else if (fault.type === "garbage") this.#socket.end("<!doctype html>");
    // An open socket has no HTTP status to send, so that fault is a reset too.
    else this.#socket.resetAndDestroy();
  }

  #receive(messages: Buffer[]): void {
    const { idleTimeout = 300_000, transactionTimeout } = this.#context.options;
    for (const message of messages.filter(isReady)) {
      this.#unanswered--;
      const began = !this.#inTransaction;
      this.#inTransaction = !isIdle(message);
      clearTimeout(this.#idleTimer);
      if (!this.#inTransaction || !this.#live) clearTimeout(this.#transactionTimer);
      else {
        if (began) this.#transactionTimer = deadline(transactionTimeout, () => this.#end(...TRANSACTION_TIMEOUT));
        if (this.#unanswered <= 0) this.#idleTimer = deadline(idleTimeout, () => this.#end(...IDLE_TIMEOUT));
      }
    }
    if (!this.#held) {
      if (messages.length > 0) this.#webSocket.send(Buffer.concat(messages));
      return;
    }
    for (const message of messages) this.#held.messages.push(message);
    if (messages.some(isReady) && this.#unanswered <= 0) this.#held.complete();
  }
}

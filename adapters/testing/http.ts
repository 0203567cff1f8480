import { once, setMaxListeners } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { fail } from "../../core/errors.ts";
import { type Fault, type Faults, runsFirst } from "./faults.ts";
import { MIB_64 } from "./options.ts";
import { messageOf, pause, Refusal, type Reply, refuse, type Service } from "./service.ts";
import type { LocalDatabaseOptions } from "./types.ts";

const GARBAGE: Reply = { status: 200, type: "text/html", body: "<!doctype html><title>Gateway</title>Try again." };

async function readBody(request: IncomingMessage, limit: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  // Read to the end even past the limit: a client that is still sending would miss the answer.
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= limit) chunks.push(chunk);
  }
  if (size > limit) refuse(413, `request is too large (max is ${limit} bytes)`);
  return Buffer.concat(chunks).toString();
}

function head({ status, type, body }: Reply, headers: Record<string, string | number>): string {
  const all = { "content-type": type, "content-length": Buffer.byteLength(body), connection: "close", ...headers };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}\r\n${lines.join("")}\r\n`;
}

function whenClosed(target: ServerResponse | Socket): AbortSignal {
  const controller = new AbortController();
  target.once("close", () => controller.abort());
  return controller.signal;
}

/** Puts a service on loopback, behind the request counter, the latency and the faults. */
export async function listen(service: Service, faults: Faults, options: LocalDatabaseOptions) {
  const sockets = new Set<Socket>();
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  let requests = 0;

  async function wait(ms: number | undefined): Promise<void> {
    await pause(ms, stopping.signal);
    if (stopping.signal.aborted) refuse(503, "The server is closing");
  }

  const replyTo = (error: unknown) => service.failure(error instanceof Refusal ? error.status : 500, messageOf(error));

  /** Plays a fault out on the bare socket, in place of the reply. */
  async function strike(fault: Fault, socket: Socket, gone: AbortSignal, reply = GARBAGE): Promise<void> {
    if (fault.type === "hang") await faults.hang(gone);
    if (socket.destroyed) return;
    if (fault.type === "status") {
      const failure = service.failure(fault.status, STATUS_CODES[fault.status] ?? "Failure");
      socket.end(
        head(failure, fault.retryAfter === undefined ? {} : { "retry-after": fault.retryAfter }) + failure.body,
      );
    } else if (fault.type === "garbage") socket.end(head(GARBAGE, {}) + GARBAGE.body);
    else if (fault.type === "truncate") socket.end(head(reply, {}) + reply.body.slice(0, reply.body.length >> 1));
    else socket.resetAndDestroy();
  }

  async function answer(request: IncomingMessage, gone: AbortSignal): Promise<Reply | undefined> {
    const { socket } = request;
    const body = await readBody(request, options.maxRequestBytes ?? MIB_64);
    await wait(options.latency);
    const call = service.accept(request, body);
    const fault = faults.take(call.statements, call.expire !== undefined);
    if (!fault) return call.run(gone);
    const early = runsFirst(fault) ? await call.run(gone).catch(replyTo) : undefined;
    if (fault.type === "expire") await call.expire?.();
    else if (fault.type === "delay") await wait(fault.ms);
    else if (fault.type === "crash") return service.crashed;
    else return void (await strike(fault, socket, gone, early));
    return early ?? call.run(gone);
  }

  async function upgrade(request: IncomingMessage, socket: Socket, rest: Buffer): Promise<void> {
    const gone = whenClosed(socket);
    // The HTTP server no longer closes its half of an upgraded socket.
    socket.once("end", () => socket.end());
    await wait(options.latency);
    if (!service.upgrade) refuse(404, "This server has no WebSocket endpoint: use an http: URL");
    const fault = faults.take([], false);
    if (fault?.type === "delay") await wait(fault.ms);
    else if (fault) return strike(fault, socket.resume(), gone);
    await service.upgrade(request, socket, rest, faults);
  }

  // No idle timeout, so that a client never races the server for a kept-alive connection.
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    requests++;
    const reply = await answer(request, whenClosed(response)).catch(replyTo);
    if (!reply) return;
    response.writeHead(reply.status, { "content-type": reply.type, "content-length": Buffer.byteLength(reply.body) });
    response.end(reply.body);
  });
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.on("error", () => socket.destroy()).once("close", () => sockets.delete(socket));
  });
  server.on("upgrade", (request, socket, rest) => {
    requests++;
    upgrade(request, socket as Socket, rest).catch((error) => {
      const reply = replyTo(error);
      socket.resume().end(head(reply, {}) + reply.body);
    });
  });
  await once(server.listen(options.port ?? 0, "127.0.0.1"), "listening").catch((cause) =>
    fail("CONFIGURATION", `Cannot listen on port ${options.port} (${cause.code}). Choose another, or omit "port".`, {
      cause,
    }),
  );

  return {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: () => requests,
    async close(): Promise<void> {
      stopping.abort();
      const closed = once(server.close(), "close");
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

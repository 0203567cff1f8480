import { execFileSync } from "node:child_process";
import { on, once } from "node:events";
import { Agent, type IncomingMessage, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { unstable_readConfig } from "wrangler";
import { WebSocket } from "ws";
import { root } from "../support/commands.ts";
import type { Counts } from "./worker.ts";

export interface Call {
  readonly route: string;
  readonly token?: string;
  readonly body?: object;
}

export interface Answer {
  readonly status: number;
  readonly body: any;
}

export type Runtime = Awaited<ReturnType<typeof startRuntime>>;

/** The resident size of the workerd that this process started, in bytes. */
function residentSize(): number {
  const lines = execFileSync("ps", ["-A", "-o", "ppid=,rss=,comm="], { encoding: "utf8" }).split("\n");
  const [, kilobytes] = lines.map((line) => line.trim().split(/\s+/)).find(isOurWorkerd) ?? [];
  return Number(kilobytes) * 1024;
}

const isOurWorkerd = ([parent, , command]: string[]) => parent === `${process.pid}` && command?.endsWith("workerd");

/** Runs the example Worker in workerd, with wrangler.toml's date and flags. Without a connection it uses D1. */
export async function startRuntime(connection?: { url: string; authToken?: string }) {
  const config = unstable_readConfig({ config: join(root, "wrangler.toml") });
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "worker.ts")],
    bundle: true,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker"],
    write: false,
  });
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      name: "soak",
      modules: true,
      script: outputFiles[0]!.text,
      compatibilityDate: config.compatibility_date,
      compatibilityFlags: config.compatibility_flags,
      bindings: { DATABASE_URL: connection?.url ?? "", DATABASE_TOKEN: connection?.authToken ?? "" },
      d1Databases: ["DB"],
      cf: false,
      inspectorPort: 0,
      // A socket straight into the Worker, so that a disconnect is its client's and not a proxy's.
      unsafeDirectSockets: [{ host: "127.0.0.1" }],
      handleStructuredLogs() {},
    }),
  );
  const url = await miniflare.unsafeGetDirectURL("soak");
  // The timeout retires an idle socket before workerd does, which could cut a request short.
  const agent = new Agent({ keepAlive: true, timeout: 1000 });

  function start({ route, token, body }: Call, transport: object) {
    const [method, path] = route.split(" ") as [string, string];
    const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
    return request(new URL(path, url), { method, headers, ...transport }).end(body && JSON.stringify(body));
  }

  async function send(call: Call): Promise<Answer> {
    const [response] = (await once(start(call, { agent }), "response")) as [IncomingMessage];
    return { status: response.statusCode!, body: JSON.parse(await text(response)) };
  }

  return {
    send,
    residentSize,
    d1: () => miniflare.getD1Database("DB"),
    counts: async (): Promise<Counts> => (await send({ route: "GET /counts" })).body,

    /** Sends a request and leaves within `ms`. Local workerd notices a TCP reset, but not a plain close. */
    async abandon(call: Call, ms: number): Promise<void> {
      const socket = connect(Number(url.port), url.hostname);
      await once(socket, "connect");
      const sent = start(call, { createConnection: () => socket }).on("error", () => {});
      await once(sent, "finish");
      await sleep(ms);
      if (!socket.destroyed) socket.resetAndDestroy();
    },

    /** Bytes of the isolate's heap after a full collection. */
    async heapSize(): Promise<number> {
      const address = new URL("/core:user:soak", await miniflare.getInspectorURL());
      const inspector = new WebSocket(address);
      await once(inspector, "open");
      let id = 0;
      async function ask(method: string) {
        const messages = on(inspector, "message", { close: ["close"] });
        inspector.send(JSON.stringify({ id: ++id, method }));
        for await (const [data] of messages) {
          const message = JSON.parse(data);
          if (message.id === id) return message.result;
        }
        throw new Error(`The inspector closed before it answered ${method}`);
      }
      try {
        // Taking a snapshot collects all garbage first.
        await ask("HeapProfiler.takeHeapSnapshot");
        return (await ask("Runtime.getHeapUsage")).usedSize;
      } finally {
        inspector.close();
      }
    },

    async [Symbol.asyncDispose]() {
      agent.destroy();
      await miniflare.dispose();
    },
  };
}

// A stand-in for selvedge/durable-object that Node can call. Each call runs in a real Durable Object in workerd.
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { SelvedgeError } from "selvedge";
import { durableObject } from "selvedge/durable-object";
import type { BeginOptions, CallOptions, TransactionalDriver } from "../../core/contracts/driver.ts";
import { attempt } from "../../core/transport/call.ts";
import { guardTransaction } from "../../core/transport/guard-transaction.ts";
import { turnsOf } from "../../core/transport/turns.ts";
import { decode, encode } from "./durable-object-wire.ts";

/** By transaction: takes its last outcome, and gives its next call. */
const listeners = new Map<string, (outcome: string) => Promise<string>>();
let shared: { started: Promise<Miniflare>; users: number } | undefined;

async function startWorkerd() {
  const entry = fileURLToPath(new URL("durable-object-worker.ts", import.meta.url));
  const { outputFiles } = await build({ entryPoints: [entry], bundle: true, write: false, format: "esm" });
  return new Miniflare(
    convertV4MiniflareOptions({
      modules: true,
      script: outputFiles[0]!.text,
      compatibilityDate: "2026-12-01",
      durableObjects: { STORE: { className: "Store", useSQLite: true } },
      serviceBindings: {
        NODE: async (request: any) =>
          new Response(await listeners.get(new URL(request.url).pathname.slice(1))!(await request.text())) as any,
      },
      cf: false,
    }),
  );
}

function settle(outcome: string) {
  const { value, error } = decode(outcome);
  if (!error) return value;
  const { name: _, code, message, cause, ...details } = error;
  throw new SelvedgeError(code, message, { ...details, cause: cause && new Error(cause) });
}

export async function startDurableObject() {
  shared ??= { started: startWorkerd(), users: 0 };
  const workerd = shared;
  workerd.users++;
  const miniflare = await workerd.started;
  const url = `http://localhost/${randomUUID()}`;
  // Calls wait here and not at the object's gate, so that one whose signal fires is never sent.
  const takeTurn = turnsOf({});
  let requests = 0;

  const post = async (message: object) =>
    (await miniflare.dispatchFetch(url, { method: "POST", body: encode(message) })).text();

  const relay =
    (method: string) =>
    async (argument: unknown, { signal, readOnly }: CallOptions) => {
      const done = await takeTurn(signal);
      requests++;
      const sent = post({ method, args: [argument, { readOnly }] }).finally(done);
      return attempt(signal, () => sent.then(settle));
    };

  async function begin(options: BeginOptions) {
    const done = await takeTurn(options.signal);
    const id = randomUUID();
    let outcome = Promise.withResolvers<string>();
    let next = Promise.withResolvers<string>();
    let ended: Promise<string> | undefined;
    let over = false;
    listeners.set(id, (text) => {
      next = Promise.withResolvers();
      outcome.resolve(text);
      return next.promise;
    });
    async function send(method: string, argument?: unknown) {
      requests++;
      outcome = Promise.withResolvers();
      over = method === "commit" || method === "rollback";
      next.resolve(encode({ method, args: [argument, {}] }));
      return settle(await Promise.race([outcome.promise, ended!]));
    }
    return guardTransaction(
      {
        async begin() {
          ended = post({ method: "begin", args: [{ readOnly: options.readOnly }], id });
          settle(await Promise.race([outcome.promise, ended]));
        },
        execute: (statement) => send("execute", statement),
        batch: (statements) => send("batch", statements),
        commit: () => send("commit"),
        rollback: async () => ended && !over && send("rollback"),
        release: () => listeners.delete(id) && done(),
        classify: (error) => error as SelvedgeError,
        // The real transaction decides.
        survives: ({ code }) => code !== "ABORTED" && code !== "TIMEOUT",
      },
      options,
    );
  }

  const described = durableObject({ sql: { exec: () => ({}) } } as never);
  const driver: TransactionalDriver = { ...described, execute: relay("execute"), batch: relay("batch"), begin };
  return {
    connection: driver,
    get requests() {
      return requests;
    },
    async close() {
      if (--workerd.users > 0) return;
      shared = undefined;
      await miniflare.dispose();
    },
  };
}

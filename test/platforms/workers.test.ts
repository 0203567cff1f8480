import { once } from "node:events";
import { createServer, get, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { container, scoped } from "selvedge/container";
import { startDatabase } from "selvedge/testing";
import { type WorkerContext, withScope, worker } from "selvedge/workers";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import WebSocket from "ws";
import { bundleFixture } from "./bundle.ts";

const held: ServerResponse[] = [];
const gate = createServer((_, response) => held.push(response));
let bundle: Awaited<ReturnType<typeof bundleFixture>>;

beforeAll(async () => {
  bundle = await bundleFixture("worker", "browser");
  await once(gate.listen(0, "127.0.0.1"), "listening");
});
afterAll(async () => {
  gate.closeAllConnections();
  gate.close();
  await bundle.remove();
});

async function startWorker(compatibilityFlags = ["enable_request_signal"], script = bundle, bindings = {}) {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      modules: true,
      scriptPath: script.file,
      modulesRoot: script.folder,
      // Before nodejs_compat became the default.
      compatibilityDate: "2026-06-01",
      compatibilityFlags,
      bindings: { GREETING: "hello", GATE: `http://127.0.0.1:${(gate.address() as AddressInfo).port}`, ...bindings },
      durableObjects: script === bundle ? { COUNTER: "Counter" } : {},
      queueProducers: { JOBS: "jobs" },
      queueConsumers: { jobs: { maxBatchTimeout: 0, retryDelay: 0 } },
      unsafeTriggerHandlers: true,
      // A socket straight into the Worker, so that a disconnect is its client's and not a proxy's.
      unsafeDirectSockets: [{ host: "127.0.0.1" }],
      handleStructuredLogs() {},
    }),
  );
  const url = await miniflare.unsafeGetDirectURL();
  const call = (path: string, init?: RequestInit) => fetch(new URL(path, url), init);
  const log = async (tag = "") => ((await (await call("/log")).json()) as string[]).filter((l) => l.startsWith(tag));
  return {
    miniflare,
    url,
    call,
    log,
    logged: (tag: string) => expect.poll(() => log(tag), { timeout: 30_000 }),
    connect: (path: string, headers = {}) => get(new URL(path, url), { headers, agent: false }).on("error", () => {}),
    [Symbol.asyncDispose]: () => miniflare.dispose(),
  };
}

test("50 concurrent cold requests get 50 scopes, one init and 50 teardowns", async () => {
  await using w = await startWorker();
  const answers: any[] = await Promise.all(
    Array.from({ length: 50 }, async () => (await w.call("/hello?tag=n")).json()),
  );
  expect(new Set(answers.map((answer) => answer.number)).size).toBe(50);
  expect(new Set(answers.map((answer) => answer.id)).size).toBe(50);
  expect(answers.filter((answer) => answer.cold)).toHaveLength(1);
  expect(answers.every((answer) => answer.greeting === "hello")).toBe(true);
  await w.logged("n ").toEqual(Array(50).fill("n disposed"));
  expect(await w.log("init")).toEqual(["init"]);
});

describe.each([
  ["with request signals", ["enable_request_signal"]],
  ["without request signals", []],
])("a client that disconnects, %s", (_, flags) => {
  test("does not poison the singleton that its request started", async () => {
    await using w = await startWorker(flags);
    held.length = 0;
    const first = w.connect("/gated?tag=first");
    await expect.poll(() => held.length, { timeout: 20_000 }).toBe(1);
    first.socket!.resetAndDestroy();
    if (flags.length) await w.logged("first").toEqual(["first aborted"]);
    const second = w.call("/gated?tag=second");
    await w.call("/hello");
    held.pop()!.end("opened");
    expect(await (await second).text()).toBe("opened");
    expect(await (await w.call("/gated?tag=third")).text()).toBe("opened");
    expect(await w.log("gated")).toEqual(["gated started"]);
    await w.logged("first disposed").toHaveLength(1);
  });

  test("before a streamed response has begun causes one teardown", async () => {
    await using w = await startWorker(flags);
    held.length = 0;
    const client = w.connect("/late?tag=late");
    await expect.poll(() => held.length, { timeout: 20_000 }).toBe(1);
    client.socket!.resetAndDestroy();
    await w.call("/hello");
    held.pop()!.end();
    await w.logged("late").toEqual(["late failed"]);
  });

  test.each(["worker()", "hono alone"])("in the middle of a stream causes one teardown, under %s", async (mode) => {
    await using w = await startWorker(flags);
    const client = w.connect("/stream/never?tag=left", { "x-mode": mode });
    const [response] = (await once(client, "response")) as [IncomingMessage];
    await once(response, "data");
    expect(await w.log("left")).toEqual([]);
    client.socket!.resetAndDestroy();
    await w.logged("left").toEqual(["left failed"]);
  });
});

test("with request signals, a disconnect ends a stream that is idle", async () => {
  await using w = await startWorker();
  const client = w.connect("/idle?tag=idle");
  await once((await once(client, "response"))[0], "data");
  client.socket!.resetAndDestroy();
  await w.logged("idle").toEqual(["idle failed"]);
});

test("after 20 cancelled requests on one libSQL database, the 21st works", async () => {
  const script = await bundleFixture("database-worker", "browser");
  onTestFinished(script.remove);
  await using server = await startDatabase("libsql");
  await using w = await startWorker(undefined, script, server.connection);
  server.inject({ type: "hang", times: 20 });
  const clients = Array.from({ length: 20 }, () => w.connect("/"));
  await expect.poll(() => server.requests, { timeout: 20_000 }).toBe(20);
  for (const client of clients) client.socket!.resetAndDestroy();
  await expect.poll(async () => (await w.call("/endings")).json(), { timeout: 20_000 }).toEqual(Array(20).fill(true));
  expect(await (await w.call("/")).text()).toBe("answered");

  expect((await w.call("/ready")).status).toBe(200);
  await server.close();
  expect((await w.call("/ready")).status).toBe(503);
});

describe("in a running Worker", () => {
  let w: Awaited<ReturnType<typeof startWorker>>;
  beforeAll(async () => {
    w = await startWorker();
    return () => w.miniflare.dispose();
  });

  describe.each(["worker()", "worker(hono)", "hono alone"])("%s", (mode) => {
    const call = (path: string, method = "GET") =>
      w.call(`${path}?tag=${mode}${path}`, { method, headers: { "x-mode": mode } });

    test("a stream reads from its scope to the end, and then it is torn down", async () => {
      expect(await (await call("/stream/close")).text()).toBe("true;true;true;");
      await w.logged(`${mode}/stream/close`).toEqual([`${mode}/stream/close disposed`]);
    });

    test("a stream that fails counts as failure, and the client can tell", async () => {
      await expect((await call("/stream/error")).text()).rejects.toThrow();
      await w.logged(`${mode}/stream/error`).toEqual([`${mode}/stream/error failed`]);
    });

    test("a stream that HEAD leaves unread is torn down", async () => {
      expect((await call("/stream/never", "HEAD")).status).toBe(200);
      await w.logged(`${mode}/stream/never`).toEqual([`${mode}/stream/never disposed`]);
    });

    test("deferred work runs after the response and before teardown", async () => {
      expect((await call("/defer")).status).toBe(202);
      await w.logged(`${mode}/defer`).toEqual([`${mode}/defer deferred while open`, `${mode}/defer disposed`]);
    });

    test("work given to waitUntil keeps the scope open, as does the work that it adds", async () => {
      expect((await call("/wait-until")).status).toBe(202);
      const lines = ["work while open", "more while open", "disposed"].map((line) => `${mode}/wait-until ${line}`);
      await w.logged(`${mode}/wait-until`).toEqual(lines);
    });

    test("a stream that takes the place of a complete body keeps its scope", async () => {
      expect(await (await call("/rewrapped")).text()).toBe("true;true;true;");
    });

    test("a client that leaves with every declared byte has not failed the scope", async () => {
      const tag = `${mode}/delivered`;
      const client = w.connect(`/delivered?tag=${tag}`, { "x-mode": mode, connection: "keep-alive" });
      const [response] = (await once(client, "response")) as [IncomingMessage];
      const { socket } = response;
      await new Promise((left) => response.once("data", () => left(socket.resetAndDestroy())));
      await w.logged(tag).toEqual([`${tag} open true, aborted false`, `${tag} disposed`]);
    });

    test("an error that Hono handles counts as failure", async () => {
      expect(await (await call("/throw")).text()).toBe("handled");
      await w.logged(`${mode}/throw`).toEqual([`${mode}/throw failed`]);
    });

    test("a whole body keeps its length and its cookies", async () => {
      const response = await w.call("/echo", { method: "POST", body: "12345", headers: { "x-mode": mode } });
      expect(response.headers.get("content-length")).toBe("5");
      expect(response.headers.getSetCookie()).toEqual(["a=1", "b=2"]);
    });
  });

  test("a waiter takes over a singleton whose creator died", async () => {
    await w.call("/abandon");
    expect(await (await w.call("/orphan")).json()).toBe(2);
  });

  test("Hono shares the Worker's scope, even with a rewritten request", async () => {
    const [outer, inner] = (await (await w.call("/same?tag=same")).json()) as number[];
    expect(inner).toBe(outer);
    await w.logged("same").toEqual(["same disposed"]);
  });

  test("an unhandled error reaches the runtime, after which the scope is torn down", async () => {
    expect((await w.call("/unhandled?tag=unhandled")).status).toBe(500);
    await w.logged("unhandled").toEqual(["unhandled failed"]);
  });

  test("the invocation's id is the ray id", async () => {
    expect(await (await w.call("/hello", { headers: { "cf-ray": "abc-LHR" } })).json()).toMatchObject({
      id: "abc-LHR",
    });
  });

  test.each([0, 100_000, 3_000_000])("a body of %i bytes arrives whole", async (size) => {
    expect(await (await w.call(`/large?size=${size}`)).text()).toHaveLength(size);
  });

  test("a stream keeps a declared length, and a body that is already compressed stays as it is", async () => {
    const sized = await w.call("/sized");
    expect([sized.headers.get("content-length"), await sized.text()]).toEqual(["15", "true;true;true;"]);
    expect(await (await w.call("/gzip")).text()).toBe("packed");
  });

  test("a WebSocket upgrade passes through", async () => {
    const socket = new WebSocket(new URL("/socket?tag=socket", w.url));
    await once(socket, "open");
    await w.logged("socket").toEqual(["socket disposed"]);
    socket.send("hi");
    expect(String((await once(socket, "message"))[0])).toBe("echo hi");
    socket.terminate();
  });

  test("a Durable Object's method has a scope", async () => {
    expect(await (await w.call("/object")).text()).toBe("true;true;true;");
    await w.logged("object").toEqual(["object disposed"]);
  });

  test("a Durable Object's stub can be a service", async () => {
    expect(await (await w.call("/stub")).text()).toBe("true;true;true;");
  });

  test("a cron trigger has a scope, and its outcome is the handler's", async () => {
    const trigger = async (cron: string) =>
      (await w.miniflare.dispatchFetch(`http://localhost/cdn-cgi/local/scheduled?cron=${cron}`)).text();
    expect(await trigger("* * * * *")).toBe("ok");
    expect(await w.log("cron *")).toEqual(["cron * * * * * deferred", "cron * * * * * disposed"]);
    expect(await trigger("0 0 1 1 *")).toBe("exception");
    expect(await w.log("cron 0")).toEqual(["cron 0 0 1 1 * deferred", "cron 0 0 1 1 * failed"]);
  });

  test("a cron trigger's waitUntil keeps its scope open", async () => {
    await (await w.miniflare.dispatchFetch("http://localhost/cdn-cgi/local/scheduled?cron=1 1 1 1 *")).text();
    await w.logged("long cron").toEqual(["long cron open true", "long cron disposed"]);
  });

  test("teardown does not wait for a detached body", async () => {
    const reader = (await w.call("/detached?tag=detached")).body!.getReader();
    await w.logged("detached").toEqual(["detached disposed"]);
    expect((await reader.read()).done).toBe(false);
    await reader.cancel();
  });

  test("a queue retries a batch whose handler threw", async () => {
    await w.call("/enqueue?tag=job");
    await w.logged("job attempt").toEqual(["job attempt 1 failed", "job attempt 2 disposed"]);
  });

  test("any other event has a scope", async () => {
    const body = "From: a@example.com\r\nTo: b@example.com\r\nMessage-ID: <1@example.com>\r\n\r\nHello";
    const url = "http://localhost/cdn-cgi/local/email?from=a@example.com&to=b@example.com";
    await (await w.miniflare.dispatchFetch(url, { method: "POST", body })).text();
    await w.logged("email").toEqual(["email a@example.com disposed"]);
  });
});

test("worker() says what is wrong with its arguments", () => {
  expect(() => worker({} as any, {})).toThrow(/what container\(\) returned/);
  expect(() => worker(container(), { queue: {} as any })).toThrow(/"queue" handler must be a function/);
  expect(() =>
    worker(container(), { fetch: () => new Response() }).fetch(new Request("http://localhost"), {}, {} as any),
  ).toThrow(/waitUntil/);
});

describe("called directly", () => {
  const boom = new Error("boom");
  const context = { waitUntil() {} };

  test("a method that returns no response, such as an alarm, fails if a disposer does", async () => {
    const commit = scoped("commit", {}, () => 1, { dispose: () => Promise.reject(boom) });
    const alarm = withScope(container({ onError() {} }), { env: {}, context }, (scope) => scope.get(commit));
    await expect(alarm).rejects.toMatchObject({ cause: boom });
  });

  test("a spy on waitUntil stays one, and a failure of its work is left to the platform", async () => {
    const [onError, spied] = [vi.fn(), { waitUntil: vi.fn() }];
    const work = Promise.reject(boom);
    await withScope(container({ onError }), { env: {}, context: spied }, () => spied.waitUntil(work));
    await Promise.allSettled(spied.waitUntil.mock.calls.flat());
    expect(spied.waitUntil).toHaveBeenCalledWith(work);
    expect(onError).not.toHaveBeenCalled();
  });

  test("only a fetch gives up on waitUntil work at the limit for deferred work", async () => {
    const onError = vi.fn();
    const app = container({ onError, timeouts: { defer: 1 } });
    const handler = (_: unknown, __: unknown, ___: unknown, own: WorkerContext) => {
      own.waitUntil(new Promise((resolve) => setTimeout(resolve, 30)));
      return new Response();
    };
    const entries = worker(app, { fetch: handler as never, scheduled: handler as never });
    await entries.scheduled({} as never, {}, { waitUntil() {} });
    expect(onError).not.toHaveBeenCalled();
    await entries.fetch(new Request("http://localhost"), {}, { waitUntil() {} });
    await vi.waitFor(() => expect(onError.mock.calls).toMatchObject([[{ cause: { code: "TIMEOUT" } }]]));
  });

  test.each(["fetch", "queue"] as const)("a service that fails a %s reaches onError with its cause", async (event) => {
    const onError = vi.fn();
    const broken = scoped("broken", {}, () => Promise.reject(boom));
    const entry = worker(container({ onError }), { [event]: (_: unknown, scope: any) => scope.get(broken) })[event];
    await expect(entry(new Request("http://localhost") as never, {}, context)).rejects.toThrow(/broken/);
    expect(onError.mock.calls).toMatchObject([[{ cause: boom }]]);
  });
});

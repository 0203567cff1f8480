import { once } from "node:events";
import { get, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { container, environment, optional, provide, scoped, supplied } from "selvedge/container";
import { inject, scopes } from "selvedge/hono";
import { lambda } from "selvedge/lambda";
import { worker } from "selvedge/workers";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { api, log, sleep, ticks } from "./fixtures/api.ts";

describe("on Node", () => {
  let base: string;
  beforeAll(async () => {
    vi.stubEnv("GREETING", "from process.env");
    const server = serve({ fetch: api.fetch, port: 0, hostname: "127.0.0.1" }) as Server;
    await once(server, "listening");
    base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return () => server.close().closeAllConnections();
  });
  const logged = (tag: string) => expect.poll(() => log.filter((line) => line.startsWith(tag)), { timeout: 20_000 });

  test("services are injected, and a whole body keeps its length", async () => {
    const response = await fetch(`${base}/hello?tag=hello`);
    expect(response.headers.has("content-length")).toBe(true);
    expect(await response.json()).toMatchObject({ greeting: "from process.env", open: true });
    await logged("hello").toEqual(["hello disposed"]);
  });

  test("a handled error counts as failure, and a factory's HTTPException is the answer", async () => {
    expect(await (await fetch(`${base}/throw?tag=throw`)).text()).toBe("handled");
    expect((await fetch(`${base}/me`)).status).toBe(401);
    expect(await (await fetch(`${base}/me`, { headers: { "x-user": "ann" } })).text()).toBe("ann");
    await logged("throw").toEqual(["throw failed"]);
  });

  test("a stream keeps its scope until it ends or its client leaves", async () => {
    expect(await (await fetch(`${base}/stream/close?tag=ended`)).text()).toBe("true;true;true;");
    await logged("ended").toEqual(["ended disposed"]);
    const client = get(`${base}/stream/never?tag=left`).on("error", () => {});
    await once((await once(client, "response"))[0], "data");
    client.destroy();
    await logged("left").toEqual(["left failed"]);
  });

  test("work given to waitUntil keeps the scope open", async () => {
    expect((await fetch(`${base}/wait-until?tag=wait`)).status).toBe(202);
    await logged("wait").toEqual(["wait work while open", "wait more while open", "wait disposed"]);
  });

  test("a proxied response keeps its scope too", async () => {
    // The Node server has replaced the global Response by now; fetch still returns the native one.
    const proxy = new Hono().use(scopes(container())).get("/", async (c) => {
      c.var.scope.defer(() => log.push("proxy closed"));
      return fetch(`${base}/stream/close`);
    });
    const response = await proxy.request("/");
    expect(log).not.toContain("proxy closed");
    await response.text();
    await logged("proxy").toHaveLength(1);
  });
});

const closed = vi.fn();
const app = container({ onEvent: ({ type }) => type === "close" && closed() });
const showErrors = (hono: Hono<any>) => hono.onError((error, c) => c.text(error.message, 500));
const context = { awsRequestId: "outer", getRemainingTimeInMillis: () => 60_000 };

test("values are supplied, a test's env is the environment, and a mounted app shares the scope", async () => {
  const tenant = supplied<string>("tenant");
  const inner = new Hono()
    .use(scopes(app))
    .get("/", inject({ tenant, env: environment() }), (c) => c.json([c.var.tenant, c.var.env]));
  const outer = new Hono()
    .use(scopes(app, { values: async (c) => [provide(tenant, c.req.query("t")!)] }))
    .route("/in", inner);
  closed.mockClear();
  expect(await (await outer.request("/in?t=acme", {}, { KEY: "1" })).json()).toEqual(["acme", { KEY: "1" }]);
  await vi.waitFor(() => expect(closed).toHaveBeenCalledOnce());
});

test("another Lambda adapter's request joins the scope of lambda(), and is refused without one", async () => {
  const hono = showErrors(new Hono().use(scopes(app)).get("/", (c) => c.text(c.var.scope.id)));
  const adapter = async (event: object, lambdaContext: object) =>
    (await hono.request("/", {}, { event, lambdaContext })).text();
  expect(await lambda(app, (event: object, _, context) => adapter(event, context))({}, context)).toBe("outer");
  expect(await adapter({}, context)).toMatch(/wrap the handler in lambda/);
});

describe("several requests within one invocation", () => {
  const name = supplied<string>("name");
  const ended: unknown[] = [];
  const user = scoped("user", { name: optional(name) }, ({ name }) => name ?? "nobody", {
    dispose: (name) => sleep(2).then(() => ended.push(name)),
  });
  const hono = new Hono()
    .use(scopes(app, { values: (c) => c.req.queries("as")?.map((as) => provide(name, as)) ?? [] }))
    .get("/", inject({ user }), (c) => c.text(c.var.user));
  async function askAll(env: unknown, execution?: any) {
    ended.length = 0;
    const answers = [];
    for (const path of ["/?as=ann", "/?as=bob", "/"]) {
      answers.push(await (await hono.request(path, {}, env as object, execution)).text());
    }
    return answers;
  }
  const everyone = ["ann", "bob", "nobody"];

  test("share nothing on Lambda, and are all torn down before it returns", async () => {
    expect(await lambda(app, (_event, _, lambdaContext) => askAll({ lambdaContext }))({}, context)).toEqual(everyone);
    expect(ended.sort()).toEqual(everyone);
  });

  test.each(["fetch", "queue"] as const)("share nothing in a Worker's %s, and are in waitUntil", async (event) => {
    const waiting: unknown[] = [];
    let answers: unknown;
    const handler = async (_event: unknown, _scope: unknown, env: unknown, execution: unknown) => {
      answers = await askAll(env, execution);
      return new Response();
    };
    const entry = worker(app, { [event]: handler })[event];
    await entry(new Request("http://localhost") as never, {}, { waitUntil: (work) => waiting.push(work) });
    await Promise.all(waiting);
    expect([answers, ended.sort()]).toEqual([everyone, everyone]);
  });
});

test("a body that the caller cancels runs its own cancel before teardown", async () => {
  const seen: string[] = [];
  const cursor = scoped("cursor", {}, () => 1, { dispose: (_, { failed }) => seen.push(`failed: ${failed}`) });
  const cancel = () => sleep(5).then(() => void seen.push("cancelled"));
  const hono = new Hono().use(scopes(app)).get("/", inject({ cursor }), (c) => c.body(new ReadableStream({ cancel })));
  await (await hono.request("/")).body!.cancel();
  await expect.poll(() => seen, { timeout: 20_000 }).toEqual(["cancelled", "failed: true"]);
});

test.each(["json", "text", "html", "body"] as const)("what c.%s makes of a string is sent unread", async (helper) => {
  let body: unknown;
  const hono = new Hono()
    .use(scopes(app), async (c, next) => {
      await next();
      c.header("x-later", "1");
    })
    .get("/", (c) => {
      const response = (c[helper] as (content: string) => Response)("hi");
      body = response.body;
      return response;
    });
  closed.mockClear();
  const response = await hono.request("/");
  await vi.waitFor(() => expect(closed).toHaveBeenCalledOnce());
  expect(response.body).toBe(body);
  expect(await response.text()).toContain("hi");
});

test("a context whose helpers are its own properties is served in the same way", async () => {
  const response = Response.json("own");
  const hono = new Hono()
    .use((c, next) => {
      Object.defineProperty(c, "json", { value: () => response, writable: true });
      return next();
    }, scopes(app))
    .get("/", (c) => c.json(null));
  expect(await hono.request("/")).toBe(response);
});

test("a body that is longer than it declared fails its scope", async () => {
  const dispose = vi.fn();
  const cursor = scoped("cursor", {}, () => 1, { dispose });
  const app = container();
  const hono = new Hono()
    .use(scopes(app))
    .get("/", inject({ cursor }), (c) =>
      c.body(ticks({ open: true }, "close"), { headers: { "content-length": "5" } }),
    );
  expect(await (await hono.request("/")).text()).toBe("true;");
  await vi.waitFor(() => expect(dispose.mock.calls).toMatchObject([[1, { error: { code: "INVALID_VALUE" } }]]));
});

test("two containers can each give a request its scope", async () => {
  const hono = new Hono().use(scopes(app), scopes(container()), scopes(app)).get("/", (c) => c.text("ok"));
  closed.mockClear();
  await hono.request("/");
  await sleep(5);
  expect(closed).toHaveBeenCalledOnce();
});

test("mistakes in wiring are named", async () => {
  const unscoped = showErrors(new Hono().get("/", inject({}), (c) => c.text("")));
  expect(await (await unscoped.request("/")).text()).toMatch(/Add .use\(scopes\(app\)\)/);
  const hono = showErrors(new Hono().use(scopes(app)));
  const response = await worker(app, { fetch: hono.fetch as any }).fetch(
    new Request("http://localhost"),
    {},
    { waitUntil() {} },
  );
  expect(await response.text()).toMatch(/Write \{ fetch: api \}/);
  expect(() => scopes({} as any)).toThrow(/what container\(\) returned/);
  expect(() => inject({ scope: environment() })).toThrow(/taken/);
});

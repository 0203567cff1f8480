import { execFileSync } from "node:child_process";
import { container, request, scoped, singleton } from "selvedge/container";
import { apiGateway, lambda, sqs, streamingLambda } from "selvedge/lambda";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { never, throwing } from "../container/helpers.ts";
import {
  httpEvent,
  type LambdaRuntime,
  type LambdaRuntimeOptions,
  sqsEvent,
  startLambda,
} from "../support/lambda-runtime.ts";
import { bundleFixture } from "./bundle.ts";

let file: string;
beforeAll(async () => {
  const bundle = await bundleFixture("lambda", "node");
  file = bundle.file;
  return bundle.remove;
});

const start = (handler: string, options?: Partial<LambdaRuntimeOptions>) =>
  startLambda({ file, handler, ...options, env: { GREETING: "hello", ...options?.env } });
const logOf = async (fn: LambdaRuntime): Promise<string[]> => (await fn.invoke("log")).result;
const get = async (fn: LambdaRuntime, path: string) => (await fn.invoke(httpEvent("GET", path))).result;
const failedIds = ({ batchItemFailures }: any) => batchItemFailures.map((failure: any) => failure.itemIdentifier);

describe("in a process that is frozen between invocations", () => {
  test("the process really is stopped, and unawaited work resumes only in a later invocation", async () => {
    await using fn = await start("handler");
    await fn.invoke("unawaited");
    const state = () => execFileSync("ps", ["-o", "state=", "-p", String(fn.pid)], { encoding: "utf8" });
    await expect.poll(state).toMatch(/^T/);
    await expect.poll(() => logOf(fn), { timeout: 20_000 }).toContain("unawaited ran");
  });

  test("one init, a scope for each invocation, and the first is the cold one", async () => {
    await using fn = await start("http");
    for (const number of [1, 2, 3]) {
      const { id, result } = await fn.invoke(httpEvent("GET", "/hello?tag=n"));
      expect(JSON.parse(result.body)).toMatchObject({ greeting: "hello", number, id, cold: number === 1 });
    }
    expect(JSON.parse((await get(fn, "/log")).body)).toEqual(["init", ...Array(3).fill("n disposed")]);
  });

  test("init can run in the init phase, and the invocation knows its id and deadline", async () => {
    await using fn = await start("handler", { env: { EARLY: "1" } });
    expect(await logOf(fn)).toEqual(["init", "init phase ended"]);
    const before = Date.now();
    const { id, result } = await fn.invoke("facts", { timeout: 600_000 });
    expect(result.id).toBe(id);
    expect(result.deadline).toBeGreaterThanOrEqual(before + 600_000);
    expect(result.deadline).toBeLessThanOrEqual(Date.now() + 600_000);
  });

  test("deferred work and teardown are finished before the invocation returns", async () => {
    await using fn = await start("http");
    expect((await get(fn, "/defer?tag=d")).statusCode).toBe(202);
    expect((await get(fn, "/throw?tag=t")).body).toBe("handled");
    expect((await get(fn, "/stream/close?tag=s")).body).toBe("true;true;true;");
    expect(JSON.parse((await get(fn, "/log")).body)).toEqual([
      "init",
      "d deferred while open",
      "d disposed",
      "t failed",
      "s disposed",
    ]);
  });

  test("work given to Hono's waitUntil is finished before the invocation returns", async () => {
    await using fn = await start("http");
    expect((await get(fn, "/wait-until?tag=w")).statusCode).toBe(202);
    expect(JSON.parse((await get(fn, "/log")).body)).toEqual([
      "init",
      "w work while open",
      "w more while open",
      "w disposed",
    ]);
  });

  test.each([
    ["heed", "TIMEOUT", "disposed"],
    ["hang", undefined, "failed"],
    ["hangInFactory", undefined, "failed"],
    ["hangInDeferred", null, "disposed"],
    ["deferForEver", null, "disposed"],
    ["hangInDisposer", undefined, "disposed"],
  ])("near the deadline, %s still gets its teardown", async (action, expected, ending) => {
    await using fn = await start("handler", { env: { EARLY: "1" } });
    const { result, error } = await fn.invoke(action, { timeout: 2000 });
    expect(result).toBe(expected);
    if (expected === undefined) expect(error?.errorMessage).toMatch(/about to time out/);
    expect(await logOf(fn)).toContain(`${action} ${ending}`);
  });

  test("SIGTERM disposes singletons and ends the process", async () => {
    await using fn = await start("handler");
    await logOf(fn);
    expect(await fn.shutdown()).toBe(0);
    expect(fn.output).toBe("greeting disposed\n");
  });

  test("a streamed response has its prelude, arrives in pieces and is torn down before it ends", async () => {
    await using fn = await start("streamingHttp");
    const stream = async (path: string) => {
      const { body, error } = await fn.invoke(httpEvent("GET", path));
      const [prelude, text] = body.toString().split("\0".repeat(8));
      return { status: JSON.parse(prelude!).statusCode, text, error: error?.errorMessage };
    };
    expect(await stream("/stream/close?tag=a")).toEqual({ status: 200, text: "true;true;true;" });
    expect(await stream("/stream/error?tag=b")).toMatchObject({ text: "true;true;true;", error: "broken stream" });
    expect(await stream("/defer?tag=c")).toEqual({ status: 202, text: "" });
    expect(JSON.parse((await stream("/log")).text!)).toEqual([
      "init",
      "a disposed",
      "b failed",
      "c deferred while open",
      "c disposed",
    ]);
    // This body never ends, so whatever arrives was streamed.
    const endless = await fn.invoke(httpEvent("GET", "/stream/never?tag=d"), { timeout: 3000 });
    expect([endless.body.includes("true;"), endless.error?.errorMessage]).toEqual([
      true,
      expect.stringMatching(/time out/),
    ]);
  });

  test("a streaming handler can still answer once its signal has fired", async () => {
    await using fn = await start("apology", { env: { EARLY: "1" } });
    const { body, error } = await fn.invoke({}, { timeout: 4000 });
    expect([String(body), error]).toEqual([expect.stringMatching(/"statusCode":504.*too slow$/), undefined]);
  });

  test("a generator can be streamed", async () => {
    await using fn = await start("streaming");
    expect(String((await fn.invoke({})).body)).toBe(";bytes");
    expect(String((await fn.invoke({})).body)).toBe("lines disposed;bytes");
  });

  test("each SQS record has a scope, and only those that failed are reported", async () => {
    await using fn = await start("queue");
    expect(failedIds((await fn.invoke(sqsEvent(["a", "bad", "c"]))).result)).toEqual(["1"]);
    expect((await logOf(fn)).sort()).toEqual([
      'SQS message "1" failed. See this error\'s cause.',
      "init",
      "record a disposed",
      "record bad failed",
      "record c disposed",
    ]);
  });

  test("a FIFO batch stops at its first failure", async () => {
    await using fn = await start("queue");
    expect(failedIds((await fn.invoke(sqsEvent(["a", "bad", "c"], "jobs.fifo"))).result)).toEqual(["1", "2"]);
    expect((await logOf(fn)).filter((line) => line.startsWith("record"))).toEqual([
      "record a disposed",
      "record bad failed",
    ]);
  });

  test("an SQS batch is answered although a record's disposer is stuck, and that record is not committed", async () => {
    await using fn = await start("queue", { env: { EARLY: "1" } });
    const { result } = await fn.invoke(sqsEvent(["a", "unflushed", "c"]), { timeout: 2000 });
    expect(failedIds(result)).toEqual(["1"]);
    expect((await logOf(fn)).filter((line) => line.startsWith("record")).sort()).toEqual([
      "record a disposed",
      "record c disposed",
      "record unflushed failed",
    ]);
  });

  test("near the deadline, an SQS batch reports what is unfinished and keeps the rest", async () => {
    await using fn = await start("queue", { env: { EARLY: "1" } });
    const { result } = await fn.invoke(sqsEvent(["a", "hang", "c"], "jobs.fifo"), { timeout: 4000 });
    expect(failedIds(result)).toEqual(["1", "2"]);
    expect(await logOf(fn)).toEqual(
      expect.arrayContaining(["record hang failed", expect.stringMatching(/^2 of 3 SQS messages ran out of time/)]),
    );
  });
});

test("concurrent invocations in one process share one init and nothing else", async () => {
  await using fn = await start("handler", { concurrency: 8 });
  const calls = await Promise.all(Array.from({ length: 8 }, () => fn.invoke("meet")));
  expect(calls.map(({ result }) => result.id)).toEqual(calls.map(({ id }) => id));
  expect(calls.filter(({ result }) => result.cold)).toHaveLength(1);
  expect(await logOf(fn)).toEqual(["init", ...Array(8).fill("meet disposed")]);
});

describe("called directly", () => {
  const context = { awsRequestId: "id", getRemainingTimeInMillis: () => 60_000 };
  const app = container({ onError() {} });

  test("an HTTP event becomes a request, and bytes and cookies survive both ways", async () => {
    const echo = lambda(
      app,
      apiGateway(async (given, scope) => {
        expect(await scope.get(request)).toBe(given);
        const headers = new Headers({ "x-url": given.url, "x-cookie": given.headers.get("cookie") ?? "" });
        for (const cookie of ["a=1", "b=2"]) headers.append("set-cookie", cookie);
        return new Response(await given.arrayBuffer(), { headers });
      }),
    );
    const body = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString("base64");
    const event = {
      ...httpEvent("POST", "/a%20b?x=1&x=%26", { body, headers: { "x-name": "日本" } }),
      isBase64Encoded: true,
      cookies: ["c=3", "d=4"],
    };
    expect(await echo(event, context)).toEqual({
      statusCode: 200,
      headers: { "x-url": "https://api.example.com/a%20b?x=1&x=%26", "x-cookie": "c=3; d=4" },
      cookies: ["a=1", "b=2"],
      body,
      isBase64Encoded: true,
    });
    const text = "\ufeffhé 🙂";
    expect(await echo(httpEvent("POST", "/", { body: text }), context)).toMatchObject({
      body: text,
      isBase64Encoded: false,
    });
  });

  const brief = { ...context, getRemainingTimeInMillis: () => 40 };
  const serve = (handler: (request: Request) => Response) => lambda(app, apiGateway(handler));

  test.each([
    ["/a#b", "/a%23b"],
    ["/a?admin=1", "/a%3Fadmin=1"],
    ["/100%/a\\b\tc ", "/100%25/a%5Cb%09c%20"],
    ["/é/a%2Fb/...", "/%C3%A9/a%2Fb/..."],
  ])("the path %j, as an HTTP API has decoded it, stays a path", async (rawPath, path) => {
    const { body } = await serve(({ url }) => new Response(url))({ ...httpEvent("GET", "/?x=1"), rawPath }, context);
    expect(body).toBe(`https://api.example.com${path}?x=1`);
  });

  test.each(["/public/../admin", "/public/%2E%2e/admin", "/a/."])(
    "%s is not served as another path",
    async (rawPath) => {
      expect((await serve(() => new Response())({ ...httpEvent("GET", "/"), rawPath }, context)).statusCode).toBe(400);
    },
  );

  test("a body that never ends is cancelled for HEAD, and at the deadline", async () => {
    const cancel = vi.fn();
    const endless = serve(() => new Response(new ReadableStream({ cancel })));
    expect(await endless(httpEvent("HEAD", "/"), context)).toMatchObject({ statusCode: 200, body: "" });
    await expect(endless(httpEvent("GET", "/"), brief)).rejects.toThrow(/about to time out/);
    expect(cancel).toHaveBeenCalledTimes(2);
  });

  test("deferred work that the deadline cuts off is told so", async () => {
    let given: AbortSignal | undefined;
    const work = ({ signal }: { signal: AbortSignal }) => {
      given = signal;
      return never();
    };
    await lambda(app, (_, scope) => scope.defer(work))({}, brief);
    expect(given?.reason).toMatchObject({ code: "TIMEOUT" });
  });

  test("a start that outlasts an invocation fails it, and never runs its handler", async () => {
    const started = Promise.withResolvers<void>();
    const handler = vi.fn();
    const invoke = lambda(
      container({ services: [singleton("slow", {}, () => started.promise, { eager: true })] }),
      handler,
    );
    await expect(invoke("first", brief)).rejects.toThrow(/about to time out/);
    started.resolve();
    await invoke("second", context);
    expect(handler.mock.calls.map(([event]) => event)).toEqual(["second"]);
  });

  test("a failed service reaches onError, since the runtime logs no cause", async () => {
    const [onError, cause] = [vi.fn(), new Error("boom")];
    const broken = scoped("broken", {}, throwing(cause));
    await expect(lambda(container({ onError }), (_, scope) => scope.get(broken))({}, context)).rejects.toThrow(
      /broken/,
    );
    expect(onError.mock.calls).toMatchObject([[{ cause }]]);
  });

  test("an SQS record fails when its deferred work marks it", async () => {
    const handle = sqs((_, scope) => scope.defer(() => scope.fail("no")));
    expect(failedIds(await lambda(app, handle)(sqsEvent(["a"]), context))).toEqual(["0"]);
  });

  test("an SQS record fails when its disposer does, or when it is marked; concurrency is bounded", async () => {
    const commit = scoped("commit", {}, () => 1, { dispose: () => Promise.reject(new Error("lost")) });
    let [active, most] = [0, 0];
    const handle = sqs(
      async ({ body }, scope) => {
        most = Math.max(most, ++active);
        await (body === "commit" ? scope.get(commit) : body === "marked" && scope.fail("no"));
        active--;
      },
      { concurrency: 2 },
    );
    expect(failedIds(await lambda(app, handle)(sqsEvent(["ok", "commit", "marked", "ok"]), context))).toEqual([
      "1",
      "2",
    ]);
    expect(most).toBe(2);
  });

  test("wrong arguments and events are named", async () => {
    expect(() => lambda(app, {} as any)).toThrow(/apiGateway/);
    expect(() => lambda(app, () => {}, { margin: -1 })).toThrow(/margin/);
    expect(() => streamingLambda(app, () => new Response())).toThrow(/awslambda/);
    await expect(lambda(app, () => new Response())({}, context)).rejects.toThrow(/apiGateway/);
    await expect(serve((() => "text") as any)(httpEvent("GET", "/"), context)).rejects.toThrow(/return a Response/);
    await expect(lambda(app, () => {})({}, undefined as any)).rejects.toThrow(/needs Lambda's context/);
    await expect(
      lambda(
        app,
        sqs(() => {}),
      )({} as any, context),
    ).rejects.toThrow(/not an SQS event/);
    await expect(
      lambda(
        app,
        apiGateway(() => new Response()),
      )({ httpMethod: "GET" } as any, context),
    ).rejects.toThrow(/format 2.0/);
  });
});

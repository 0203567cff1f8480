import { execFileSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { database } from "selvedge";
import { migrate } from "selvedge/migrate";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { migrations } from "../../examples-lambda/migrations/index.ts";
import { bundle } from "../../examples-lambda/scripts/bundle.ts";
import { root, run, scratchFolder } from "../support/commands.ts";
import { databaseNames, type OpenDatabase, openDatabase } from "../support/databases.ts";
import { httpEvent, type LambdaRuntime, sqsEvent, startLambda } from "../support/lambda-runtime.ts";

// Outside the repository, where the bundle can find no package.
const file = await bundle(join(await scratchFolder(), "index.mjs"));

const logged = ({ output }: LambdaRuntime, message: string): any[] =>
  output
    .split("\n")
    .filter((line) => line.includes(`"message":"${message}"`))
    .map((line) => JSON.parse(line));

async function call(runtime: LambdaRuntime, route: string, body?: unknown) {
  const [method, path] = route.split(" ") as [string, string];
  const headers = { "content-type": "application/json" };
  const { id, result, error } = await runtime.invoke(httpEvent(method, path, { headers, body: JSON.stringify(body) }));
  expect(error).toBeUndefined();
  return { id, status: result.statusCode as number, body: result.body && JSON.parse(result.body) };
}

describe.each(databaseNames.filter((name) => name !== "d1"))("%s", (name) => {
  let opened: OpenDatabase;
  beforeAll(async () => {
    opened = await openDatabase(name);
    await migrate(database(opened.driver), migrations[opened.family]);
  });
  afterAll(() => opened?.close());

  async function start(handler: "http" | "queue", concurrency = 1) {
    const { url, authToken = "" } = opened.connection;
    const env = { DATABASE_URL: url, DATABASE_TOKEN: authToken };
    const runtime = await startLambda({ file, handler, concurrency, env });
    onTestFinished(() => runtime[Symbol.asyncDispose]());
    return runtime;
  }

  test("does CRUD cold and warm, frozen between invocations", async () => {
    const runtime = await start("http");
    const product = { sku: "Ä 1", name: "O'Neil \\ ? $1 🧵", price: "18.90" };
    const path = `/products/${encodeURIComponent(product.sku)}`;
    const steps: [route: string, sent: unknown, status: number, body: unknown][] = [
      ["POST /products", product, 201, { ...product, stock: 0 }],
      ["POST /products", product, 409, { error: "UNIQUE_VIOLATION" }],
      ["POST /products", { ...product, stock: 5 }, 400, expect.objectContaining({ success: false })],
      [`PATCH ${path}`, { price: "7" }, 200, { ...product, price: "7.00", stock: 0 }],
      [`GET ${path}`, undefined, 200, { ...product, price: "7.00", stock: 0, movements: [] }],
      [
        "GET /products",
        undefined,
        200,
        { rows: [{ ...product, price: "7.00", stock: 0 }], next: null, previous: null },
      ],
      [`DELETE ${path}`, undefined, 204, ""],
      [`GET ${path}`, undefined, 404, { error: "NOT_FOUND" }],
    ];
    const state = () =>
      process.platform === "linux"
        ? readFile(`/proc/${runtime.pid}/stat`, "utf8").then((stat) => /\) (\w)/.exec(stat)?.[1])
        : execFileSync("ps", ["-o", "state=", "-p", `${runtime.pid}`], { encoding: "utf8" })[0];
    for (const [index, [route, sent, status, body]] of steps.entries()) {
      const answer = await call(runtime, route, sent);
      expect([route, answer.status, answer.body]).toEqual([route, status, body]);
      await expect.poll(state, { timeout: 30_000 }).toBe("T");
      // The process is stopped, so this line was written before the invocation ended.
      await expect
        .poll(() => logged(runtime, "teardown")[index], { timeout: 30_000 })
        .toMatchObject({ invocationId: answer.id, coldStart: index === 0 });
    }
    expect(await runtime.shutdown()).toBe(0);
    expect(logged(runtime, "init")).toMatchObject([{ driver: name }]);
    expect(logged(runtime, "teardown")).toHaveLength(steps.length);
  });

  test("50 concurrent invocations get 50 scopes, one init and 50 teardowns", async () => {
    const runtime = await start("http", 50);
    const skus = Array.from({ length: 50 }, (_, n) => `SKU-${n}`);
    const answers = await Promise.all(
      skus.map((sku) => call(runtime, "POST /products", { sku, name: sku, price: "1" })),
    );
    expect(answers.map(({ body }) => body.sku)).toEqual(skus);
    await runtime.shutdown();
    const teardowns = logged(runtime, "teardown");
    expect(teardowns.map((line) => line.invocationId).sort()).toEqual(answers.map(({ id }) => id).sort());
    expect(teardowns.map((line) => line.queries)).toEqual(Array(50).fill(1));
    expect(logged(runtime, "init")).toHaveLength(1);
  });

  test("applies each SQS message once, and hands back only those that failed", async () => {
    const [http, queue] = await Promise.all([start("http"), start("queue")]);
    await call(http, "POST /products", { sku: "WOOL", name: "Wool", price: "3.50" });
    const move = (reference: string, quantity: number, sku = "WOOL") => JSON.stringify({ reference, sku, quantity });
    async function failures(...bodies: string[]) {
      const { result } = await queue.invoke(sqsEvent(bodies));
      return result.batchItemFailures.map((failure: any) => Number(failure.itemIdentifier));
    }

    const bad = ["not JSON", "{}", move("unknown", 1, "SILK"), move("too many", -100)];
    expect(await failures(move("in-1", 10), move("in-1", 10), ...bad, move("in-2", 5))).toEqual([2, 3, 4, 5]);
    expect(await failures(move("out-1", -12))).toEqual([]);
    // The repeat is no failure, although the stock is now too low for it. Another movement under its name is.
    expect(await failures(move("out-1", -12), move("in-2", 6))).toEqual([1]);

    const { body } = await call(http, "GET /products/WOOL");
    expect(body.stock).toBe(3);
    expect(body.movements.map((movement: any) => movement.reference).sort()).toEqual(["in-1", "in-2", "out-1"]);
  });
});

test("a missing DATABASE_URL fails the init phase by name", async () => {
  await expect(startLambda({ file, handler: "http" })).rejects.toThrow("Set DATABASE_URL");
});

test("the SAM template names the bundle's handlers", async () => {
  const template = await readFile(join(root, "examples-lambda/template.yaml"), "utf8");
  const handlers = [...template.matchAll(/Handler: index\.(\w+)/g)].map((match) => match[1]);
  const exported = /\bexport\{([^}]*)\}/.exec(await readFile(file, "utf8"))?.[1];
  expect(handlers).toEqual(exported?.split(",").map((name) => name.split(" ").at(-1)));
});

test("npm run lambda:invoke runs the sample events", async () => {
  const output = await run(root, "npm", "run", "lambda:invoke");
  expect(output).toMatch(/statusCode: 201[\s\S]*batchItemFailures: \[\][\s\S]*"stock":55/);
});

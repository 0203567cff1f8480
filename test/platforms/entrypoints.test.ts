import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { container } from "selvedge/container";
import { keepScope, withScope } from "selvedge/workers";
import { beforeAll, describe, expect, test } from "vitest";
import { bundleFixture } from "./bundle.ts";

let miniflare: Miniflare;
const printed: string[] = [];
beforeAll(async () => {
  const bundle = await bundleFixture("entrypoints", "browser");
  miniflare = new Miniflare(
    convertV4MiniflareOptions({
      name: "main",
      cf: false,
      modules: true,
      scriptPath: bundle.file,
      modulesRoot: bundle.folder,
      compatibilityDate: "2026-12-01",
      bindings: { TOKEN: "made-up-secret" },
      serviceBindings: { SERVICE: { name: "main", entrypoint: "Service" } },
      durableObjects: { ROOM: "Room" },
      workflows: { FLOW: { name: "flow", className: "Flow" } },
      handleStructuredLogs: ({ message }: { message: string }) => void printed.push(message),
    }),
  );
  return () => miniflare.dispose().then(bundle.remove);
});
const logOf = async (path: string) => (await miniflare.dispatchFetch(`http://localhost${path}`)).json();

describe.each(["entrypoint", "object"])("RPC to an %s", (target) => {
  test("a result waits for deferred work and teardown", async () => {
    expect(await logOf(`/${target}/plain`)).toEqual(["disposed", "answered"]);
  });

  test.each(["deferring", "waitingUntil"])("%s keeps the scope open, and does not hold the caller", async (method) => {
    expect(await logOf(`/${target}/${method}`)).toEqual(["answered", "open true", "disposed"]);
  });

  test("a returned target keeps its scope until the caller lets go", async () => {
    expect(await logOf(`/${target}/cart`)).toEqual(["answered", "open true", "cart disposed", "disposed"]);
  });
});

test.each([
  ["factory", "step", 1],
  ["factory", "run", 1],
  ["disposer", "step", 1],
  ["ordinary", "step", 2],
])("a Workflow whose %s service fails, in a scope around the %s, tries %i times", async (name, around, tries) => {
  expect(await logOf(`/flow/${name}/${around}`)).toEqual(Array(tries).fill("tried"));
});

test("workerd's console prints no binding of a scope or a container", async () => {
  await logOf("/print");
  await expect.poll(() => printed.join()).toMatch(/printed.*invocation/s);
  expect(printed.join()).not.toContain("made-up-secret");
});

test("on a busy Durable Object, a scope that is closing is not kept open by the calls after it", async () => {
  const context = { waitUntil(_: unknown) {}, blockConcurrencyWhile() {} };
  const app = container();
  const [first, second] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const call = (work: Promise<void>) =>
    withScope(app, { env: {}, context }, (scope) => {
      context.waitUntil(work);
      return scope;
    });
  const early = await call(first.promise);
  await call(second.promise);
  first.resolve();
  expect((await early.close()).steps).toHaveLength(1);
  second.resolve();
});

test("keepScope() refuses a scope that it cannot keep, and a handler that throws keeps nothing", async () => {
  const app = container();
  const host = { env: {}, context: { waitUntil() {} } };
  await expect(app.run((scope) => keepScope(scope, {}))).rejects.toThrow(/that withScope\(\) gave/);
  const ended = await withScope(app, host, (scope) => scope);
  expect(() => keepScope(ended, {})).toThrow(/before the method returns/);
  let signal: AbortSignal | undefined;
  const failing = withScope(app, host, (scope) => {
    signal = scope.signal;
    throw keepScope(scope, new Error("boom"));
  });
  await expect(failing).rejects.toThrow("boom");
  await expect.poll(() => signal?.aborted).toBe(true);
});

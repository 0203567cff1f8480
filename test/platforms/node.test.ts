import { spawn } from "node:child_process";
import { once } from "node:events";
import { container, refresh, scoped, singleton } from "selvedge/container";
import { healthMonitor, runner, runUntilStopped } from "selvedge/node";
import { expect, onTestFinished, test, vi } from "vitest";
import { never, throwing } from "../container/helpers.ts";
import { bundleFixture } from "./bundle.ts";

async function launch(...args: string[]) {
  const bundle = await bundleFixture("runners", "node");
  const child = spawn(process.execPath, [bundle.file, ...args]);
  onTestFinished(() => {
    child.kill("SIGKILL");
    return bundle.remove();
  });
  let output = "";
  child.stdout.on("data", (chunk) => (output += chunk));
  const printed = (text: string) => expect.poll(() => output, { timeout: 30_000 }).toContain(text);
  await printed("working");
  return { child, printed, ended: once(child, "close").then((status) => ({ status, output })) };
}

test.each(["SIGTERM", "SIGINT"] as const)("%s lets the work in hand finish, then stops", async (signal) => {
  const { child, ended } = await launch();
  child.kill(signal);
  expect(await ended).toEqual({
    status: [0, null],
    output: "working\nfinishing\njob failed: false\npool disposed\nstopped\n",
  });
});

test("a second signal ends the process at once", async () => {
  const { child, printed, ended } = await launch("slow");
  child.kill("SIGINT");
  await printed("finishing");
  child.kill("SIGINT");
  expect((await ended).status).toEqual([null, "SIGINT"]);
});

test("a runner that fails stops the others and the container", async () => {
  const dispose = vi.fn();
  const boom = new Error("boom");
  const listeners = process.listenerCount("SIGTERM");
  const pool = singleton("pool", {}, () => 1, { dispose });
  const runners = [
    runner("waits", { pool }, (_, { signal }) => once(signal, "abort")),
    runner("fails", {}, throwing(boom)),
  ];
  await expect(runUntilStopped(container(), { runners })).rejects.toMatchObject({
    message: 'The runner "fails" failed.',
    cause: boom,
  });
  expect(dispose).toHaveBeenCalledExactlyOnceWith(1, expect.objectContaining({ failed: true }));
  expect(process.listenerCount("SIGTERM")).toBe(listeners);
});

test("it ends when every runner has returned, and any singleton with a run method is one", async () => {
  const run = vi.fn();
  const task = singleton("task", {}, () => ({ run }), { dispose() {} });
  expect((await runUntilStopped(container(), { runners: [task] })).steps).toMatchObject([{ name: "task" }]);
  expect(run).toHaveBeenCalledOnce();
});

test("a runner that ignores its signal is named, and a scoped one is refused", async () => {
  const controller = new AbortController();
  const deaf = runner("deaf", {}, () => (controller.abort() as undefined) ?? never());
  await expect(runUntilStopped(container(), { runners: [deaf], grace: 5, signal: controller.signal })).rejects.toThrow(
    '"deaf" did not finish within 5 ms',
  );
  await expect(runUntilStopped(container(), { runners: [scoped("one", {}, () => ({ run() {} }))] })).rejects.toThrow(
    /Make it a singleton/,
  );
});

test("a health monitor stops everything after failures in a row, and not after scattered ones", async () => {
  const verdicts = [false, true, false, false, true];
  const onError = vi.fn();
  const db = singleton("db", {}, () => ({ health: () => verdicts.shift() }));
  const server = runner("server", {}, (_, { signal }) => once(signal, "abort"));
  const runners = [server, healthMonitor({ interval: 1, failures: 2 })];
  await expect(runUntilStopped(container({ services: [db], onError }), { runners })).rejects.toMatchObject({
    cause: { message: "Unhealthy at 2 checks in a row: db." },
  });
  expect([verdicts, onError.mock.calls.length]).toEqual([[true], 3]);
  for (const options of [{ interval: 0 }, { failures: 0 }, { timeout: -1 }]) {
    expect(() => healthMonitor(options)).toThrow(/must be/);
  }
});

test("a health monitor does not outlast the other runners, and stopTimeout ends a stuck disposer", async () => {
  const pool = singleton("pool", {}, () => 1, { dispose: never, timeouts: { dispose: Infinity } });
  const runners = [runner("task", { pool }, () => {}), healthMonitor()];
  const { errors } = await runUntilStopped(container({ onError() {} }), { runners, stopTimeout: 5 });
  expect(errors).toMatchObject([{ cause: { code: "TIMEOUT" } }]);
});

test("a singleton that a runner holds cannot be refreshed under it", async () => {
  const pool = singleton("pool", {}, () => 1);
  const runners = [runner("poller", { pool }, (_, { app }) => refresh(app, pool))];
  await expect(runUntilStopped(container(), { runners })).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/"poller" would be left with a disposed instance/) },
  });
});

import { on, once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import type { Miniflare } from "miniflare";
import { WebSocket } from "ws";

const fields = (file: string) => {
  try {
    return readFileSync(`/proc/${file}`, "utf8").split(" ");
  } catch {
    // The process or thread has ended since it was listed.
    return [];
  }
};

/** A clock of the CPU time, in milliseconds, of the workerd that this process has started. Linux only. */
export function workerdClock(): () => number {
  const pid = readdirSync("/proc").find((entry) => {
    const [, command, state, parent] = fields(`${entry}/stat`);
    return command === "(workerd)" && state !== "Z" && Number(parent) === process.pid;
  });
  if (!pid) throw new Error("No workerd is running under this process.");
  const spent = (thread: string) => Number(fields(`${pid}/task/${thread}/schedstat`)[0] ?? 0) / 1e6;
  return () => readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + spent(thread), 0);
}

/** The CPU profile of one Worker's isolate while `work` runs. */
export async function profileWorker(miniflare: Miniflare, name: string, work: () => Promise<unknown>) {
  const socket = new WebSocket(new URL(`/core:user:${name}`, await miniflare.getInspectorURL()));
  await once(socket, "open");
  let id = 0;
  async function ask(method: string, params?: object) {
    const messages = on(socket, "message", { close: ["close"] });
    socket.send(JSON.stringify({ id: ++id, method, params }));
    for await (const [data] of messages) {
      const message = JSON.parse(data);
      if (message.id === id) return message.result;
    }
    throw new Error(`The inspector closed before it answered ${method}`);
  }
  try {
    await ask("Profiler.enable");
    await ask("Profiler.setSamplingInterval", { interval: 200 });
    await ask("Profiler.start");
    await work();
    return (await ask("Profiler.stop")).profile;
  } finally {
    socket.close();
  }
}

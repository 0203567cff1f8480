// The example Worker, unchanged, with counters around it.
import { rootOf } from "../../core/container/container.ts";
import example from "../../examples-workers/src/index.ts";
import { app } from "../../examples-workers/src/services.ts";
import { faultyD1 } from "./faulty-d1.ts";

const d1 = { calls: 0, failedCalls: 0 };
let failing = 0;
let bindings: unknown;

const counts = {
  d1,
  opened: 0,
  closed: 0,
  teardowns: 0,
  disconnects: 0,
  failedDisposers: 0,
  unhandled: [] as string[],
};
export type Counts = typeof counts;

rootOf(app).plan.options.onEvent = ({ type, failed }) => {
  if (type === "open") counts.opened++;
  if (type === "close") counts.closed++;
  if (type === "dispose" && failed) counts.failedDisposers++;
};
addEventListener("unhandledrejection", ({ reason }) => {
  if (counts.unhandled.length < 10) counts.unhandled.push(`${reason?.stack ?? reason}`);
});

// The inspector keeps what is logged alive, which would read as a leak.
for (const level of ["debug", "log", "info", "warn", "error"] as const) {
  console[level] = (entry) => {
    if (entry?.message === "teardown") counts.teardowns++;
  };
}

export default {
  fetch(request: Request, env: any, context: any) {
    if (request.url.endsWith("/counts")) return Response.json(counts);
    if (request.url.includes("/failing?")) {
      failing = Number(request.url.split("?")[1]);
      return Response.json(failing);
    }
    bindings ??= { ...env, DB: faultyD1(env.DB, d1, () => failing) };
    request.signal.addEventListener("abort", () => counts.disconnects++);
    return example.fetch(request, bindings as any, context);
  },
};

import { SelvedgeError } from "../errors.ts";
import type { TeardownStep } from "./container.types.ts";
import { describeCause } from "./failure.ts";
import { isThenable, Phase } from "./phase.ts";
import type { Node } from "./plan.ts";
import type { ScopeState } from "./scope.ts";
import type { DisposeContext } from "./service.types.ts";

/** An instance that its scope must dispose, or other work for teardown. */
export interface Owned {
  readonly name: string;
  readonly dispose?: (context: DisposeContext) => unknown;
  readonly timeout?: number | undefined;
  /** The singleton or scoped service whose life it shares. */
  readonly holder?: Node | undefined;
}

export interface Outcome {
  readonly failed: boolean;
  readonly error: unknown;
}

/** Something that teardown waits for: creations under way, deferred work or a disposer. */
export interface Wait {
  readonly type: "init" | TeardownStep["type"];
  readonly phase: Phase;
  readonly ended: Promise<unknown>;
}

/** Waits for `work`, where a deadline can find the wait and shorten it. */
export function waitFor(
  scope: ScopeState,
  type: Wait["type"],
  phase: Phase,
  work: PromiseLike<unknown>,
  ms: number,
): Promise<unknown> {
  const wait = { type, phase, ended: phase.limit(Promise.resolve(work), ms, type) };
  scope.waits.push(wait);
  scope.onWait?.(scope, wait);
  return wait.ended;
}

/** Runs one step of teardown, which never throws. Returns a promise only if it has to wait. */
export function release(
  scope: ScopeState,
  { name, dispose, timeout }: Owned,
  outcome: Outcome,
  steps?: TeardownStep[],
  type: TeardownStep["type"] = "dispose",
): Promise<void> | undefined {
  if (!dispose) return;
  const began = performance.now();
  const phase = new Phase();
  phase.failed = outcome.failed;
  phase.error = outcome.error;
  const done = (error?: Error) => {
    const duration = performance.now() - began;
    steps?.push({ type, name, duration, error });
    scope.emit(type, name, duration, error && { failed: true, error });
  };
  const failed = (cause: unknown) => {
    const subject = type === "defer" ? "Deferred work" : `Disposing ${name}`;
    const error = new SelvedgeError("SERVICE_FAILED", `${subject} failed. ${describeCause(cause)}`, { cause });
    if (scope.allOrNothing && type === "dispose") scope.fail(error);
    scope.report(error);
    done(error);
  };
  try {
    const work = dispose(phase);
    if (isThenable(work)) {
      return waitFor(scope, type, phase, work, timeout ?? scope.plan.timeouts[type]).then(() => done(), failed);
    }
    done();
  } catch (cause) {
    failed(cause);
  }
}

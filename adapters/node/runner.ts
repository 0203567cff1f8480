import type { Container } from "../../core/container/container.types.ts";
import type {
  Dependencies,
  Resolved,
  Service,
  SingletonOptions,
  Unscoped,
} from "../../core/container/service.types.ts";
import { singleton } from "../../core/container/services.ts";

export interface RunnerContext {
  /** Fires when it is time to finish the work in hand and return. */
  readonly signal: AbortSignal;
  /** The container that is running it, to open a scope for each piece of work. */
  readonly app: Container;
}

/** Long-running work, such as a server or a poller. Any singleton with this method is one. */
export interface Runner {
  run(context: RunnerContext): unknown;
}

export function defineRunner<D extends Dependencies>(
  name: string,
  dependencies: D extends Unscoped<D> ? D : Unscoped<D>,
  runner: "foreground" | "background",
  run: (dependencies: Resolved<D>, context: RunnerContext) => unknown,
): Service<Runner, false> {
  const create = (values: Resolved<D>): Runner => ({ run: (context) => run(values, context) });
  return singleton<D, Runner>(name, dependencies, create, { runner } as SingletonOptions<Runner>);
}

/**
 * A singleton that works until its signal fires.
 *
 * @example
 * const poller = runner("poller", { queue }, async ({ queue }, { signal, app }) => {
 *   while (!signal.aborted) await app.run((scope) => queue.handleNext(scope));
 * });
 */
export function runner<D extends Dependencies>(
  name: string,
  dependencies: D extends Unscoped<D> ? D : Unscoped<D>,
  run: (dependencies: Resolved<D>, context: RunnerContext) => unknown,
): Service<Runner, false> {
  return defineRunner<D>(name, dependencies, "foreground", run);
}

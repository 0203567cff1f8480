import { unlessPrompt } from "./phase.ts";
import type { Wait } from "./release.ts";
import type { ScopeState } from "./scope.ts";

/**
 * Makes the teardown of `top`, and of the scopes within it, end `ms` from now. Deferred work and creations are given
 * up at once. Every disposer is still called, in order; one that others wait behind gets half of the time left.
 */
export function hurry(top: ScopeState, ms: number, error: unknown): void {
  const end = performance.now() + ms;

  function shorten(scope: ScopeState, { type, phase, ended }: Wait): void {
    const isLast = !scope.owned.length && (scope === top || (!top.owned.length && top.children.includes(scope)));
    const allowed = type === "dispose" ? (end - performance.now()) / (isLast ? 1 : 2) : 0;
    const expire = () => {
      // Or work that keeps deferring more would never let the disposers start.
      if (type === "defer") scope.closed = true;
      phase.expire?.(error);
    };
    unlessPrompt(phase, () => {
      // No timer is shorter than a millisecond, and there may be thousands of disposers to go.
      if (allowed < 2) return expire();
      const timer = setTimeout(expire, allowed);
      const cancel = () => clearTimeout(timer);
      ended.then(cancel, cancel);
    });
  }

  function reach(scope: ScopeState): void {
    scope.onWait = shorten;
    for (const wait of scope.waits) shorten(scope, wait);
    scope.children.forEach(reach);
  }
  reach(top);
}

import { fail } from "../errors.ts";
import type { ScopeOverrides } from "./container.types.ts";
import type { Definition } from "./definition.ts";
import { type Plan, plan } from "./plan.ts";
import type { Rewiring, ScopeState } from "./scope.ts";
import type { Binding, Service } from "./service.types.ts";

const isWithin = (scope: ScopeState, name: string): boolean =>
  !!scope.parent && (scope.name === name || isWithin(scope.parent, name));

/** A plan for one scope. The container keeps nothing of it, so bindings may be made anew for each request. */
function rewire(parent: ScopeState, name: string, overrides: readonly Binding[]): Plan {
  const outer = parent.plan;
  // What is shared with other scopes must be the same for all of them.
  const isShared = ({ kind, options }: Definition) =>
    kind === "singleton" || (!!options?.scope && options.scope !== name && isWithin(parent, options.scope));
  return plan(
    { ...outer.options, services: [], bindings: [], modules: [], overrides },
    {
      outer,
      bound: new Map(outer.bound),
      hidden: outer.hidden,
      checkAccess: outer.checkAccess,
      // A scope can hold instances of both plans.
      scopedSlots: outer.scopedSlots + 2 ** 16,
      inherit(this: Plan, service: Definition) {
        if (!isShared(service) || this.bound?.has(service)) return;
        const known: Service = service.of && !outer.bound?.has(service.of) ? service.of : service;
        const node = outer.nodes.get(known) ?? outer.find(known);
        this.nodes.set(service, node);
        return node;
      },
    },
  );
}

/**
 * Bindings for one scope and those nested in it, as its `overrides` option. Singletons, and instances of enclosing
 * scopes, are shared and keep their own dependencies.
 *
 * @example
 * await app.run(preview, { overrides: overriding(bind(mailer, constant("noMail", silent))) });
 */
export function overriding(...bindings: readonly Binding[]): ScopeOverrides {
  if (bindings.some((binding) => !binding?.target)) {
    fail("INVALID_CONTAINER", "overriding() takes what bind() returns, each as an argument of its own.");
  }
  const rewiring: Rewiring = {
    rewire: (parent, name) => (bindings.length ? rewire(parent, name, bindings) : parent.plan),
  };
  return rewiring as unknown as ScopeOverrides;
}

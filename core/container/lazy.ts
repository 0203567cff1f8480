import { fail } from "../errors.ts";
import { define, isService } from "./definition.ts";
import type { Edge, Node } from "./plan.ts";
import type { Owned } from "./release.ts";
import { resolve } from "./resolve.ts";
import type { ScopeState } from "./scope.ts";
import type { Service } from "./service.types.ts";

/** A container keeps every service that it has seen, so a handler that calls `lazy` must get the same one. */
const known = /* @__PURE__ */ new WeakMap<Service, Service>();
/** Transients that are made lazily are held by a copy of their user, which tells them from the user itself. */
const copiedFrom = /* @__PURE__ */ new WeakMap<Node, Node | undefined>();

/** Moves what `target` is made of in front of `place`, so that it is disposed after the service that asked late. */
function moveBefore(place: Owned, owned: Owned[], target: Node, own: Node): void {
  const parts = new Set([target]);
  for (const { edges } of parts) for (const [, dependency] of edges) parts.add(dependency);
  parts.add(own);
  const isPart = (holder: Node | undefined): boolean =>
    !!holder && (parts.has(holder) || isPart(copiedFrom.get(holder)));
  const at = owned.lastIndexOf(place);
  if (at < 0) return;
  const later = owned.splice(at);
  for (const wanted of [true, false]) for (const each of later) if (isPart(each.holder) === wanted) owned.push(each);
}

function getter(this: Node, _: unknown, scope: ScopeState, consumer?: string, user?: Node): () => Promise<unknown> {
  const [, target] = this.edges[0] as Edge;
  const place: Owned = { name: this.name, holder: user };
  const own = { ...(user ?? this) };
  let last: [value: unknown] | undefined;
  copiedFrom.set(own, user);
  scope.owned.push(place);
  const make = async () => {
    try {
      last = [await resolve(target, scope, scope, consumer, own)];
      return last[0];
    } finally {
      moveBefore(place, scope.owned, target, own);
    }
  };
  return async () => {
    // A disposer may still ask for what its service has used.
    if (last && (target.slot >= 0 || scope.closed)) return last[0];
    scope.assertOpen();
    return scope.track(make());
  };
}

/**
 * Resolves to a function that gets `service`, which is not created until that is called. The graph is checked, and
 * teardown is ordered, as for any dependency.
 *
 * @example
 * const signUp = scoped("signUp", { mailer: lazy(mailer) }, ({ mailer }) => ({
 *   welcome: async (to: string) => (await mailer()).send(to),
 * }));
 */
export function lazy<T, Scoped extends boolean>(service: Service<T, Scoped>): Service<() => Promise<T>, Scoped> {
  if (!isService(service)) fail("INVALID_CONTAINER", "lazy() needs a service.");
  if (!known.has(service)) {
    known.set(
      service,
      define("lazy", `lazy ${service.name}`, { anonymous: true, dependencies: { service }, read: getter }),
    );
  }
  return known.get(service) as Service<() => Promise<T>, Scoped>;
}

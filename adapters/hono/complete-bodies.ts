// A Response does not say whether its body is a string or a stream, and reading it to find out costs more than the rest
// of a scope. So this notes what c.json and its like return.
import type { Context } from "hono";

const helpers = ["json", "text", "html", "body"] as const;
type Helper = (typeof helpers)[number];
type Maker = (content: unknown, ...rest: unknown[]) => Response;

/** The last response that a context's helpers made from a string. */
const made = /* @__PURE__ */ Symbol("made");
type Noting = Context & { [made]?: Response | null };

const noting =
  (c: Noting, name: Helper, make: Maker): Maker =>
  (content, ...rest) => {
    const response = make.call(c, content, ...rest);
    if (name === "json" || typeof content === "string") c[made] = response;
    return response;
  };

const prototypes = /* @__PURE__ */ new WeakMap<object, object>();

function notingPrototype(base: object): object {
  const prototype = Object.create(base);
  for (const name of helpers) {
    Object.defineProperty(prototype, name, {
      get(this: Noting) {
        return noting(this, name, Reflect.get(base, name, this));
      },
    });
  }
  prototypes.set(base, prototype);
  return prototype;
}

/** Changes this one context, and not Hono's class. */
export function noteCompleteBodies(c: Noting): void {
  if (made in c) return;
  c[made] = null;
  if (Object.hasOwn(c, "json")) {
    for (const name of helpers) Reflect.set(c, name, noting(c, name, c[name] as Maker));
  } else {
    // One step, where defining each helper on the context would be four.
    const base = Object.getPrototypeOf(c);
    Object.setPrototypeOf(c, prototypes.get(base) ?? notingPrototype(base));
  }
}

/** The context's response, if its body is known to be complete. Setting a header rebuilds it around the same body. */
export function completeResponse(c: Noting): Response | undefined {
  const response = c[made];
  if (response && c.finalized && (c.res === response || c.res.body === response.body)) return c.res;
}

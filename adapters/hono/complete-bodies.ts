import type { Context } from "hono";

type Maker = (content: unknown, ...rest: unknown[]) => Response;

/** The last response that a context's own helpers made from a string. */
export interface Made {
  response: Response | undefined;
}

function intercept(c: Context, name: "json" | "text" | "html" | "body", made: Made): void {
  const make = c[name] as Maker;
  const value: Maker = (content, ...rest) => {
    const response = make.call(c, content, ...rest);
    if (name === "json" || typeof content === "string") made.response = response;
    return response;
  };
  Object.defineProperty(c, name, { value, writable: true, configurable: true });
}

/**
 * A `Response` does not say whether its body is a string or a stream, and reading it to find out costs more than the
 * rest of a scope. So this notes what `c.json` and its like return.
 */
export function noteCompleteBodies(c: Context, made: Made): void {
  intercept(c, "json", made);
  intercept(c, "text", made);
  intercept(c, "html", made);
  intercept(c, "body", made);
}

/** The context's response, if its body is known to be complete. Setting a header rebuilds it around the same body. */
export function completeResponse(c: Context, { response }: Made): Response | undefined {
  if (response && c.finalized && (c.res === response || c.res.body === response.body)) return c.res;
}

import type { Scope } from "../../core/container/container.types.ts";
import { request as requestService } from "../../core/container/context.ts";
import { type FetchApplication, host, supply } from "../../core/container/hosting.ts";
import type { ScopeState } from "../../core/container/scope.ts";
import { standInContext } from "../../core/container/wait-until.ts";
import { fail } from "../../core/errors.ts";
import { drain } from "./chunks.ts";
import type { LambdaContext, LambdaHandler } from "./lambda.ts";

/** An event of an HTTP API or a function URL, in payload format 2.0. */
export interface ApiGatewayEvent {
  rawPath: string;
  rawQueryString?: string;
  headers?: Record<string, string | undefined>;
  cookies?: string[];
  body?: string;
  isBase64Encoded?: boolean;
  requestContext: { domainName?: string; http: { method: string } };
}

export interface ApiGatewayResult {
  statusCode: number;
  headers: Record<string, string>;
  cookies: string[];
  body: string;
  isBase64Encoded: boolean;
}

export type HttpHandler = FetchApplication | ((request: Request, scope: Scope) => Response | Promise<Response>);

/** Headers hold bytes, and API Gateway has already decoded them as UTF-8. */
const headerBytes = (text: string) => (/[^\0-\xff]/.test(text) ? Buffer.from(text).toString("latin1") : text);

/** An HTTP API decodes the path and a function URL does not, so only what no encoded path can hold is escaped. */
const encodedPath = (path: string) => path.replace(/[\0- ?#\\]|%(?![\da-f]{2})/gi, encodeURIComponent);

const DOT_SEGMENT = /\/(\.|%2e){1,2}(\/|$)/i;

function toRequest(event: ApiGatewayEvent, signal: AbortSignal): Request {
  const method = event?.requestContext?.http?.method;
  if (!method || !event.rawPath?.startsWith("/")) {
    fail("CONFIGURATION", "This is not an HTTP event in payload format 2.0. Use an HTTP API or a function URL.");
  }
  const headers = new Headers();
  for (const [name, value] of Object.entries(event.headers ?? {})) {
    if (value !== undefined) headers.set(name, headerBytes(value));
  }
  if (event.cookies?.length) headers.set("cookie", headerBytes(event.cookies.join("; ")));
  const path = encodedPath(event.rawPath);
  const query = event.rawQueryString ? `?${event.rawQueryString.replaceAll("#", "%23")}` : "";
  const hasBody = event.body && method !== "GET" && method !== "HEAD";
  return new Request(`https://${event.requestContext.domainName ?? "localhost"}${path}${query}`, {
    method,
    headers,
    signal,
    body: hasBody ? Buffer.from(event.body as string, event.isBase64Encoded ? "base64" : "utf8") : null,
  });
}

export async function fetchEvent(
  handler: HttpHandler,
  event: ApiGatewayEvent,
  scope: Scope,
  lambdaContext: LambdaContext,
): Promise<Response> {
  const request = toRequest(event, scope.signal);
  // A URL resolves these, so the application would serve another path than the gateway routed and authorised.
  if (DOT_SEGMENT.test(event.rawPath)) return new Response('The path has a "." or ".." segment.', { status: 400 });
  host(scope, request);
  supply(scope, [[requestService, request]]);
  const env = { event, requestContext: event.requestContext, lambdaContext };
  const response = await (typeof handler === "function"
    ? handler(request, scope)
    : handler.fetch(request, env as never, standInContext(scope as ScopeState) as never));
  if (!response?.headers) fail("CONFIGURATION", "An HTTP handler must return a Response.");
  if (request.method !== "HEAD" || !response.body) return response;
  await response.body.cancel();
  return new Response(null, response);
}

export function describeResponse({ status, headers }: Response): Omit<ApiGatewayResult, "body" | "isBase64Encoded"> {
  return {
    statusCode: status,
    headers: Object.fromEntries([...headers].filter(([name]) => name !== "set-cookie")),
    cookies: headers.getSetCookie(),
  };
}

/**
 * Serves an HTTP API or a function URL from a Hono app, or from a function of a `Request`.
 *
 * @example
 * export const handler = lambda(app, apiGateway(api));
 */
export function apiGateway(handler: HttpHandler): LambdaHandler<ApiGatewayEvent, ApiGatewayResult> {
  return async (event, scope, context) => {
    const response = await fetchEvent(handler, event, scope, context);
    const chunks: Uint8Array[] = [];
    if (response.body) await drain(response.body, scope, (chunk) => chunks.push(chunk));
    const bytes = Buffer.concat(chunks);
    const text = bytes.toString();
    // The bytes decide, not the content type: text is sent as text only if that loses nothing.
    const isBase64Encoded = text.includes("\ufffd") || response.headers.has("content-encoding");
    return { ...describeResponse(response), body: isBase64Encoded ? bytes.toString("base64") : text, isBase64Encoded };
  };
}

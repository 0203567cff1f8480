import type { Scope } from "../../core/container/container.types.ts";
import { request as requestService } from "../../core/container/context.ts";
import { type FetchApplication, host, supply } from "../../core/container/hosting.ts";
import type { ScopeState } from "../../core/container/scope.ts";
import { standInContext } from "../../core/container/wait-until.ts";
import { fail } from "../../core/errors.ts";
import { drain } from "./chunks.ts";
import { type ApiGatewayEvent, type HttpEvent, isProxyEvent, type ProxyEvent, toRequest } from "./http-events.ts";
import type { LambdaContext, LambdaHandler } from "./lambda.ts";

export interface ApiGatewayResult {
  statusCode: number;
  headers: Record<string, string>;
  cookies: string[];
  body: string;
  isBase64Encoded: boolean;
}

/** The answer to a `ProxyEvent`. It has `headers` only for a load balancer without multi-value headers. */
export interface ProxyResult {
  statusCode: number;
  headers?: Record<string, string>;
  multiValueHeaders?: Record<string, string[]>;
  body: string;
  isBase64Encoded: boolean;
}

type ResultOf<Event> = Event extends ApiGatewayEvent ? ApiGatewayResult : ProxyResult;

export type HttpHandler = FetchApplication | ((request: Request, scope: Scope) => Response | Promise<Response>);

const DOT_SEGMENT = /\/(\.|%2e){1,2}(\/|$)/i;

export async function fetchEvent(
  handler: HttpHandler,
  event: HttpEvent,
  scope: Scope,
  lambdaContext: LambdaContext,
): Promise<Response> {
  const request = toRequest(event, scope.signal);
  // A URL resolves these, so the application would serve another path than the gateway routed and authorised.
  if (DOT_SEGMENT.test(isProxyEvent(event) ? event.path : event.rawPath))
    return new Response('The path has a "." or ".." segment.', { status: 400 });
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

function describeProxyResponse(response: Response, event: ProxyEvent): Omit<ProxyResult, "body" | "isBase64Encoded"> {
  const { statusCode, headers, cookies } = describeResponse(response);
  // A load balancer reads only the kind of map that it sent.
  if (event.requestContext.elb && !event.multiValueHeaders) {
    if (cookies.length > 1) {
      fail(
        "CONFIGURATION",
        "The response sets several cookies, and this load balancer would send one. Set lambda.multi_value_headers.enabled on its target group.",
      );
    }
    return { statusCode, headers: cookies[0] ? { ...headers, "set-cookie": cookies[0] } : headers };
  }
  const multiValueHeaders = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]]));
  if (cookies.length) multiValueHeaders["set-cookie"] = cookies;
  return { statusCode, multiValueHeaders };
}

/**
 * Serves an HTTP API, a REST API, a function URL or a load balancer from a Hono app, or from a function of a `Request`.
 * Each event is answered in its own format; `Event` only tells the compiler which one to expect.
 *
 * @example
 * export const handler = lambda(app, apiGateway(api));
 */
export function apiGateway<Event extends HttpEvent = ApiGatewayEvent>(
  handler: HttpHandler,
): LambdaHandler<Event, ResultOf<Event>>;
export function apiGateway(handler: HttpHandler): LambdaHandler<HttpEvent, ApiGatewayResult | ProxyResult> {
  return async (event, scope, context) => {
    const response = await fetchEvent(handler, event, scope, context);
    const chunks: Uint8Array[] = [];
    if (response.body) await drain(response.body, scope, (chunk) => chunks.push(chunk));
    const bytes = Buffer.concat(chunks);
    const text = bytes.toString();
    // The bytes decide, not the content type: text is sent as text only if that loses nothing.
    const isBase64Encoded = text.includes("\ufffd") || response.headers.has("content-encoding");
    const head = isProxyEvent(event) ? describeProxyResponse(response, event) : describeResponse(response);
    return { ...head, body: isBase64Encoded ? bytes.toString("base64") : text, isBase64Encoded };
  };
}

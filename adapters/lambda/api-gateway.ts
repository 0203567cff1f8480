import type { Scope } from "../../core/container/container.types.ts";
import { request as requestService } from "../../core/container/context.ts";
import { type FetchApplication, host, supply } from "../../core/container/hosting.ts";
import { fail } from "../../core/errors.ts";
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
  const query = event.rawQueryString ? `?${event.rawQueryString}` : "";
  const hasBody = event.body && method !== "GET" && method !== "HEAD";
  return new Request(`https://${event.requestContext.domainName ?? "localhost"}${event.rawPath}${query}`, {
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
  host(scope, request);
  supply(scope, [[requestService, request]]);
  if (typeof handler === "function") return handler(request, scope);
  return handler.fetch(request, { event, requestContext: event.requestContext, lambdaContext } as never);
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
    const bytes = Buffer.from(await response.arrayBuffer());
    const text = bytes.toString();
    // The bytes decide, not the content type: text is sent as text only if that loses nothing.
    const isBase64Encoded = text.includes("\ufffd") || response.headers.has("content-encoding");
    return { ...describeResponse(response), body: isBase64Encoded ? bytes.toString("base64") : text, isBase64Encoded };
  };
}

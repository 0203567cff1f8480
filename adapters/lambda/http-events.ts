import { fail } from "../../core/errors.ts";

type ByName<Value> = Record<string, Value | undefined>;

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

/** An event of a REST API, of an HTTP API in payload format 1.0, or of an Application Load Balancer. */
export interface ProxyEvent {
  httpMethod: string;
  path: string;
  headers?: ByName<string> | null | undefined;
  multiValueHeaders?: ByName<string[]> | null | undefined;
  queryStringParameters?: ByName<string> | null | undefined;
  multiValueQueryStringParameters?: ByName<string[]> | null | undefined;
  body?: string | null | undefined;
  isBase64Encoded?: boolean | undefined;
  requestContext: { domainName?: string | undefined; elb?: object | undefined };
}

export type HttpEvent = ApiGatewayEvent | ProxyEvent;

export const isProxyEvent = (event: HttpEvent): event is ProxyEvent => !(event as ApiGatewayEvent)?.rawPath;

/** What the formats say in different ways. */
interface Target {
  method: string;
  origin: string;
  path: string;
  query: string;
  headers: Headers;
}

/** Headers hold bytes, and API Gateway has already decoded them as UTF-8. */
const headerBytes = (text: string) => (/[^\0-\xff]/.test(text) ? Buffer.from(text).toString("latin1") : text);

/** An HTTP API decodes the path and the others do not, so only what no encoded path can hold is escaped. */
const encodedPath = (path: string) => path.replace(/[\0- ?#\\]|%(?![\da-f]{2})/gi, encodeURIComponent);

function targetOf(event: ApiGatewayEvent): Target {
  const headers = new Headers();
  for (const [name, value] of Object.entries(event.headers ?? {})) {
    if (value !== undefined) headers.set(name, headerBytes(value));
  }
  if (event.cookies?.length) headers.set("cookie", headerBytes(event.cookies.join("; ")));
  const { domainName = "localhost", http } = event.requestContext;
  const query = event.rawQueryString ?? "";
  return { method: http?.method, origin: `https://${domainName}`, path: event.rawPath, query, headers };
}

/** A REST API sends both maps, with only the last value of each name in the first. A load balancer sends one. */
function pairsOf(last: ProxyEvent["headers"], all: ProxyEvent["multiValueHeaders"]): [string, string][] {
  return Object.entries({ ...last, ...all }).flatMap(([name, values]) =>
    [values ?? []].flat().map((value): [string, string] => [name, value]),
  );
}

/** The Host header is the client's own text, and must not bring a path or credentials into the URL. */
function balancerOrigin(headers: Headers): string {
  const scheme = headers.get("x-forwarded-proto") === "http" ? "http" : "https";
  const host = headers.get("host") ?? "";
  return `${scheme}://${/^[\w.:[\]-]+$/.test(host) && URL.canParse(`${scheme}://${host}`) ? host : "localhost"}`;
}

function proxyTargetOf(event: ProxyEvent): Target {
  const { domainName = "localhost", elb } = event.requestContext;
  const headers = new Headers();
  for (const [name, value] of pairsOf(event.headers, event.multiValueHeaders)) headers.append(name, headerBytes(value));
  // API Gateway decodes the query, and a load balancer passes it on as it came.
  const encode = (text: string) => (elb ? text : encodeURIComponent(text.toWellFormed()));
  const query = pairsOf(event.queryStringParameters, event.multiValueQueryStringParameters)
    .map((pair) => pair.map(encode).join("="))
    .join("&");
  const origin = elb ? balancerOrigin(headers) : `https://${domainName}`;
  return { method: event.httpMethod, origin, path: event.path, query, headers };
}

export function toRequest(event: HttpEvent, signal: AbortSignal): Request {
  const target = event?.requestContext && (isProxyEvent(event) ? proxyTargetOf(event) : targetOf(event));
  if (!target?.method || !target.path?.startsWith("/")) {
    fail(
      "CONFIGURATION",
      "This is not an HTTP event in payload format 2.0 or 1.0. Use a function URL, a load balancer or API Gateway's proxy integration.",
    );
  }
  const { method, origin, path, query, headers } = target;
  const hasBody = event.body && method !== "GET" && method !== "HEAD";
  return new Request(`${origin}${encodedPath(path)}${query && `?${query.replaceAll("#", "%23")}`}`, {
    method,
    headers,
    signal,
    body: hasBody ? Buffer.from(event.body as string, event.isBase64Encoded ? "base64" : "utf8") : null,
  });
}

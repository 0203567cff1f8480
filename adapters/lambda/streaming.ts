import type { Container } from "../../core/container/container.types.ts";
import type { ScopeState } from "../../core/container/scope.ts";
import { fail } from "../../core/errors.ts";
import { describeResponse, fetchEvent, type HttpHandler } from "./api-gateway.ts";
import { drain } from "./chunks.ts";
import type { ApiGatewayEvent } from "./http-events.ts";
import { type LambdaContext, type LambdaHandler, type LambdaOptions, lambda } from "./lambda.ts";

/** The part of Lambda's response stream that is used here. */
export interface ResponseStream {
  write(chunk: string | Uint8Array, written: (error?: Error | null) => void): unknown;
  end(ended: () => void): unknown;
}

type StreamingEntry<Event, Context> = (event: Event, stream: ResponseStream, context: Context) => Promise<void>;

interface Runtime {
  streamifyResponse<Handler>(handler: Handler): Handler;
  HttpResponseStream: { from(stream: ResponseStream, prelude: object): ResponseStream };
}

const write = (stream: ResponseStream, chunk: string | Uint8Array) =>
  new Promise<void>((resolve, reject) => stream.write(chunk, (error) => (error ? reject(error) : resolve())));

/**
 * Makes a handler that streams what `handler` returns: a `Response`, or any async iterable of text or bytes. The
 * stream is ended only after teardown, because Lambda may freeze the process from then on.
 *
 * @example
 * export const handler = streamingLambda(app, async function* (event, scope) {
 *   for await (const line of await scope.get(report)) yield `${line}\n`;
 * });
 */
export function streamingLambda<Event, Context extends LambdaContext = LambdaContext>(
  app: Container,
  handler: LambdaHandler<Event, Response | AsyncIterable<string | Uint8Array>, Context>,
  options?: LambdaOptions,
): StreamingEntry<Event, Context> {
  const runtime =
    ((globalThis as { awslambda?: unknown }).awslambda as Runtime | undefined) ??
    fail("CONFIGURATION", "Streaming needs the awslambda global of Lambda's Node runtime. Elsewhere, use lambda().");

  const send: LambdaHandler<[Event, ResponseStream], void, Context> = async ([event, stream], scope, context) => {
    const result = await handler(event, scope, context);
    const source = result instanceof Response ? result.body : result;
    if (!(result instanceof Response) && !source?.[Symbol.asyncIterator]) {
      fail("CONFIGURATION", "A streaming handler must return a Response or an async iterable.");
    }
    let output = stream;
    // After a timeout the runtime has ended the stream.
    const put = (chunk: string | Uint8Array) => (scope as ScopeState).closed || write(output, chunk);
    if (result instanceof Response && !(scope as ScopeState).closed) {
      output = runtime.HttpResponseStream.from(stream, describeResponse(result));
      // The status and headers go out with the first write, so even an empty body needs one.
      await put("");
    }
    if (source) await drain<string | Uint8Array>(source, scope, put);
  };
  const invoke = lambda(app, send, options);
  return runtime.streamifyResponse<StreamingEntry<Event, Context>>(async (event, stream, context) => {
    await invoke([event, stream], context);
    await new Promise<void>((resolve) => stream.end(resolve));
  });
}

/**
 * Like `apiGateway`, for `streamingLambda` behind a function URL.
 *
 * @example
 * export const handler = streamingLambda(app, streamingApiGateway(api));
 */
export function streamingApiGateway(handler: HttpHandler): LambdaHandler<ApiGatewayEvent, Response> {
  return (event, scope, context) => fetchEvent(handler, event, scope, context);
}

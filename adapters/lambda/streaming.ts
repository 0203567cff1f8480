import type { Writable } from "node:stream";
import { finished, pipeline } from "node:stream/promises";
import type { Container, Scope } from "../../core/container/container.types.ts";
import { fail } from "../../core/errors.ts";
import { type ApiGatewayEvent, describeResponse, fetchEvent, type HttpHandler } from "./api-gateway.ts";
import { type LambdaContext, type LambdaOptions, lambda, lambdaContext } from "./lambda.ts";

/** The stream that Lambda sends to the caller. */
export interface ResponseStream extends Writable {
  setContentType(contentType: string): void;
}

type StreamingEntry<Event> = (event: Event, stream: ResponseStream, context: LambdaContext) => Promise<void>;
type StreamingHandler<Event> = (event: Event, scope: Scope, stream: ResponseStream) => unknown;

interface Runtime {
  streamifyResponse<Handler>(handler: Handler): Handler;
  HttpResponseStream: { from(stream: ResponseStream, prelude: object): ResponseStream };
}

const runtime = (): Runtime =>
  ((globalThis as { awslambda?: unknown }).awslambda as Runtime) ??
  fail(
    "CONFIGURATION",
    "Response streaming needs the awslambda global of Lambda's Node runtime. Use lambda() elsewhere.",
  );

/**
 * Makes a handler that writes its response to a stream. Write everything before the handler's promise settles, and
 * leave the stream open: it is ended after teardown, because Lambda may freeze the process once it has ended.
 *
 * @example
 * export const handler = streamingLambda(app, async (event, scope, stream) => {
 *   for await (const line of await scope.get(report)) stream.write(line);
 * });
 */
export function streamingLambda<Event>(
  app: Container,
  handler: StreamingHandler<Event>,
  options?: LambdaOptions,
): StreamingEntry<Event> {
  const invoke = lambda(
    app,
    ([event, stream]: [Event, ResponseStream], scope) => handler(event, scope, stream),
    options,
  );
  return runtime().streamifyResponse<StreamingEntry<Event>>(async (event, stream, context) => {
    await invoke([event, stream], context);
    if (!stream.writableEnded) stream.end();
    await finished(stream, { readable: false });
  });
}

/**
 * Like `apiGateway`, for `streamingLambda`: the response's body is sent as it is produced.
 *
 * @example
 * export const handler = streamingLambda(app, streamingApiGateway(api));
 */
export function streamingApiGateway(handler: HttpHandler): StreamingHandler<ApiGatewayEvent> {
  return async (event, scope, stream) => {
    const response = await fetchEvent(handler, event, scope, await scope.get(lambdaContext));
    const output = runtime().HttpResponseStream.from(stream, describeResponse(response));
    // The status and headers go out with the first write, so even an empty body needs one.
    output.write("");
    if (response.body) await pipeline(response.body, output, { end: false, signal: scope.signal });
  };
}

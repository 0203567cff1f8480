// The runtime's side of the Lambda Runtime API: loads a bundle, then polls for invocations. See lambda-runtime.ts.
import { once } from "node:events";
import { type ClientRequest, type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";

const [file, name] = process.argv.slice(2) as [string, string];
const streaming = new WeakSet();

Object.assign(globalThis, {
  awslambda: {
    streamifyResponse(handler: object) {
      streaming.add(handler);
      return handler;
    },
    HttpResponseStream: {
      // As on Lambda, the prelude and its eight zero bytes go out only with the first write.
      from(stream: any, prelude: object) {
        const { write } = stream;
        stream.write = (...args: unknown[]) => {
          stream.write = write;
          stream.write(`${JSON.stringify(prelude)}${"\0".repeat(8)}`);
          return stream.write(...args);
        };
        return stream;
      },
    },
  },
});

const open = (method: string, path: string, headers = {}) =>
  request(`http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/${path}`, { method, headers, agent: false });

async function answerTo(call: ClientRequest) {
  const [response] = (await once(call, "response")) as [IncomingMessage];
  return { headers: response.headers, body: await text(response) };
}

const post = (path: string, body: unknown) => answerTo(open("POST", path).end(JSON.stringify(body ?? null)));
const describe = (error: any) => ({ errorType: error?.name, errorMessage: error?.message });

async function stream(handler: any, id: string, event: unknown, context: object) {
  const call = open("POST", `invocation/${id}/response`, {
    "lambda-runtime-function-response-mode": "streaming",
    "transfer-encoding": "chunked",
  });
  const answered = answerTo(call);
  // As on Lambda, the handler writes straight to the HTTP request.
  const output = Object.assign(call, { setContentType() {} });
  // The invocation is over when the stream ends, whether or not the handler is.
  handler(event, output, context).catch((error: unknown) => {
    const body = Buffer.from(JSON.stringify(describe(error))).toString("base64");
    call.addTrailers({ "lambda-runtime-function-error-body": body });
    output.end();
  });
  await answered;
}

async function serve(handler: any) {
  for (;;) {
    const { headers, body } = await answerTo(open("GET", "invocation/next").end());
    const id = headers["lambda-runtime-aws-request-id"] as string;
    const context = {
      awsRequestId: id,
      functionName: process.env.AWS_LAMBDA_FUNCTION_NAME,
      invokedFunctionArn: headers["lambda-runtime-invoked-function-arn"],
      getRemainingTimeInMillis: () => Number(headers["lambda-runtime-deadline-ms"]) - Date.now(),
    };
    try {
      if (streaming.has(handler)) await stream(handler, id, JSON.parse(body), context);
      else await post(`invocation/${id}/response`, await handler(JSON.parse(body), context));
    } catch (error) {
      await post(`invocation/${id}/error`, describe(error));
    }
  }
}

try {
  const handler = (await import(pathToFileURL(file).href))[name];
  if (typeof handler !== "function") throw new Error(`${file} does not export a function named ${name}`);
  for (let n = Number(process.env.AWS_LAMBDA_MAX_CONCURRENCY); n > 0; n--) serve(handler);
} catch (error) {
  await post("init/error", describe(error));
  process.exit(1);
}

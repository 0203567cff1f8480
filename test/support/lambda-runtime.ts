import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";

export interface LambdaRuntimeOptions {
  /** The bundle's path. */
  file: string;
  /** The export to call. Default "handler". */
  handler?: string;
  env?: Record<string, string>;
  /** Above 1, it behaves as a Managed Instance: invocations overlap, and the process is never frozen. */
  concurrency?: number;
}

export interface InvokeOptions {
  /** The function's timeout, in milliseconds. It sets the deadline and kills nothing. */
  timeout?: number;
  /** Receives a streamed response as it arrives. */
  onChunk?: (chunk: Buffer) => void;
}

export interface Invocation {
  id: string;
  /** What the handler returned. Undefined if it threw or streamed. */
  result: any;
  error: { errorType: string; errorMessage: string } | undefined;
  body: Buffer;
}

export interface LambdaRuntime extends AsyncDisposable {
  invoke(event: unknown, options?: InvokeOptions): Promise<Invocation>;
  /** What the process has written to stdout and stderr. */
  readonly output: string;
  readonly pid: number;
  /** Thaws the process, sends SIGTERM and gives its exit code. */
  shutdown(): Promise<number | null>;
}

/**
 * Runs a bundle in a child process against a Lambda Runtime API on loopback. As on Lambda, the process is frozen
 * (SIGSTOP) whenever it is waiting for an invocation. Resolves after the init phase, and rejects if that fails.
 */
export async function startLambda(options: LambdaRuntimeOptions): Promise<LambdaRuntime> {
  const { file, handler = "handler", env, concurrency = 1 } = options;
  const idle: ServerResponse[] = [];
  const waiting: ((poll: ServerResponse) => void)[] = [];
  const running = new Map<string, InvokeOptions & { finish(invocation: Invocation): void }>();
  let parked = Promise.withResolvers<void>();
  let freezes = concurrency === 1;
  let output = "";

  const server = createServer(async (request, response) => {
    const [, id = "", action] = /^\/2018-06-01\/runtime\/(?:invocation\/)?([^/]+)\/?(.*)$/.exec(request.url!) ?? [];
    if (id === "next") {
      if (freezes && !waiting.length) child.kill("SIGSTOP");
      parked.resolve();
      parked = Promise.withResolvers();
      return void (waiting.shift()?.(response) ?? idle.push(response));
    }
    const call = running.get(id);
    const chunks: Buffer[] = [];
    for await (const chunk of request) {
      chunks.push(chunk);
      call?.onChunk?.(chunk);
    }
    const body = Buffer.concat(chunks);
    const next = parked.promise;
    response.writeHead(call || id === "init" ? 202 : 404).end();
    if (id === "init") output += body;
    const streamed = request.headers["lambda-runtime-function-response-mode"] === "streaming";
    const trailer = request.trailers["lambda-runtime-function-error-body"];
    const failure = action === "error" ? body : trailer && Buffer.from(trailer, "base64");
    if (freezes) await next;
    running.delete(id);
    call?.finish({
      id,
      body,
      result: failure || streamed ? undefined : JSON.parse(body.toString()),
      error: failure ? JSON.parse(failure.toString()) : undefined,
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const bootstrap = fileURLToPath(new URL("lambda-bootstrap.ts", import.meta.url));
  const child: ChildProcess = spawn(process.execPath, [bootstrap, file, handler], {
    stdio: ["ignore", "pipe", "pipe"],
    env: {
      AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${(server.address() as AddressInfo).port}`,
      AWS_LAMBDA_FUNCTION_NAME: "test",
      AWS_LAMBDA_MAX_CONCURRENCY: String(concurrency),
      ...env,
    },
  });
  for (const stream of [child.stdout, child.stderr]) stream!.on("data", (chunk) => (output += chunk));
  const exited = once(child, "close").then(([code]) => {
    server.closeAllConnections();
    server.close();
    return code as number | null;
  });
  const died = exited.then((code) => Promise.reject(new Error(`The function exited with ${code}:\n${output}`)));
  await Promise.race([parked.promise, died]);

  return {
    pid: child.pid!,
    get output() {
      return output;
    },
    invoke(event, { timeout = 60_000, onChunk } = {}) {
      const answered = new Promise<Invocation>((finish) => {
        const id = randomUUID();
        running.set(id, { finish, onChunk });
        const deliver = (poll: ServerResponse) => {
          child.kill("SIGCONT");
          poll.writeHead(200, {
            "lambda-runtime-aws-request-id": id,
            "lambda-runtime-deadline-ms": Date.now() + timeout,
            "lambda-runtime-invoked-function-arn": "arn:aws:lambda:us-east-1:000000000000:function:test",
          });
          return poll.end(JSON.stringify(event));
        };
        const poll = idle.shift();
        if (poll) deliver(poll);
        else waiting.push(deliver);
      });
      return Promise.race([answered, died]);
    },
    shutdown() {
      freezes = false;
      child.kill("SIGCONT");
      child.kill("SIGTERM");
      return exited;
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

/** An event as an HTTP API sends it, in payload format 2.0. */
export function httpEvent(method: string, url: string, init: { body?: string; headers?: Record<string, string> } = {}) {
  const { pathname, search } = new URL(url, "https://api.example.com");
  return {
    version: "2.0",
    routeKey: "$default",
    rawPath: pathname,
    rawQueryString: search.slice(1),
    headers: { host: "api.example.com", ...init.headers },
    requestContext: { domainName: "api.example.com", stage: "$default", http: { method, path: pathname } },
    body: init.body,
    isBase64Encoded: false,
  };
}

/** A batch as SQS sends it. The message ids are "0", "1" and so on. */
export function sqsEvent(bodies: string[], queue = "jobs") {
  return {
    Records: bodies.map((body, index) => ({
      messageId: String(index),
      body,
      attributes: queue.endsWith(".fifo") ? { MessageGroupId: "group" } : {},
      eventSource: "aws:sqs",
      eventSourceARN: `arn:aws:sqs:us-east-1:000000000000:${queue}`,
    })),
  };
}

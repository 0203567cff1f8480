import { SelvedgeError } from "../errors.ts";

/** A body that is complete at once and no longer than this is sent whole. */
const BUFFER_LIMIT = 1 << 20;

interface Watched {
  response: Response;
  /** Settles when the body has been read to its end; rejects if it fails or its reader leaves. */
  ended?: Promise<void>;
}

type Pipe = ReadableWritablePair<Uint8Array, Uint8Array>;
interface WorkerStreams {
  FixedLengthStream?: new (length: number) => Pipe;
}

/** Returns an equal response, and says when its body no longer needs the scope. */
export async function watchBody(
  response: Response,
  { signal, discardBody }: { signal?: AbortSignal | undefined; discardBody?: boolean },
): Promise<Watched> {
  if (response.status === 101 || !response.body) return { response };
  const reader = response.body.getReader();

  // Nothing tells a string from a stream but reading it. Most bodies are whole already, and passing them on as bytes
  // keeps their Content-Length and frees the scope even if nobody reads them.
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  let next: Promise<ReadableStreamReadResult<Uint8Array<ArrayBuffer>>> | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const tick = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), 0);
  });
  while (size <= BUFFER_LIMIT && chunks.length < 1024) {
    next = reader.read();
    const read = await Promise.race([next.catch(() => undefined), tick]);
    if (read?.done) {
      clearTimeout(timer);
      return { response: new Response(join(chunks, size), response) };
    }
    if (!(read?.value instanceof Uint8Array)) break;
    next = undefined;
    chunks.push(read.value);
    size += read.value.byteLength;
  }
  clearTimeout(timer);
  if (discardBody) return { response: new Response(null, response), ended: reader.cancel() };

  let complete = false;
  let cancelled = false;
  const rest = new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const value = chunks.shift();
        if (value) return controller.enqueue(value);
        const reading = next ?? reader.read();
        next = undefined;
        const read = await reading;
        if (!read.done) return controller.enqueue(read.value);
        complete = !cancelled;
        controller.close();
      },
      cancel(reason) {
        cancelled = true;
        return reader.cancel(reason);
      },
    },
    { highWaterMark: 0 },
  );
  // Workers ignore a Content-Length header unless the stream itself has a length.
  const { FixedLengthStream } = globalThis as WorkerStreams;
  const length = response.headers.has("content-encoding") ? null : response.headers.get("content-length");
  const { readable, writable } =
    FixedLengthStream && length ? new FixedLengthStream(Number(length)) : new TransformStream<Uint8Array, Uint8Array>();
  const finish = (error?: unknown) => {
    // In workerd a pipe whose reader has left can resolve as though all had gone well.
    if (error || !complete) throw error ?? new SelvedgeError("ABORTED", "The client stopped reading the response.");
  };
  const ended = rest.pipeTo(writable, signal && { signal }).then(finish, finish);
  return { response: new Response(readable, response), ended };
}

function join(chunks: Uint8Array<ArrayBuffer>[], size: number): Uint8Array<ArrayBuffer> {
  if (chunks.length === 1 && chunks[0]) return chunks[0];
  const whole = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.byteLength;
  }
  return whole;
}

import { SelvedgeError } from "../errors.ts";

/** A body that is complete at once, in at most this many bytes and chunks, is sent whole. */
const WHOLE = { bytes: 1 << 20, chunks: 1024 };
/** Milliseconds after which a body that nobody has begun to read is given up. Well within what waitUntil allows. */
const UNREAD_LIMIT = 10_000;

type Bytes = Uint8Array<ArrayBuffer>;

/** A body whose beginning has been read. */
interface Begun {
  readonly reader: ReadableStreamDefaultReader<Bytes>;
  readonly chunks: Bytes[];
  /** A read that has been started, and is not in `chunks`. */
  next?: Promise<ReadableStreamReadResult<Bytes>> | undefined;
}

interface Watched {
  response: Response;
  /** Resolves when the body has been read to its end; rejects if it fails or its reader leaves. */
  ended?: Promise<void>;
}

interface WorkerStreams {
  FixedLengthStream?: new (length: number) => ReadableWritablePair<Bytes, Bytes>;
}

/** Returns an equal response, and says when its body no longer needs the scope. */
export async function watchBody(
  response: Response,
  { signal, discardBody }: { signal?: AbortSignal | undefined; discardBody?: boolean },
): Promise<Watched> {
  if (response.status === 101 || !response.body) return { response };
  const body: Begun = { reader: response.body.getReader(), chunks: [] };
  const whole = await readIfWhole(body);
  if (whole) return { response: new Response(whole, response) };
  if (discardBody) return { response: new Response(null, response), ended: body.reader.cancel() };

  // Workers ignore a Content-Length header unless the stream itself has a length.
  const { FixedLengthStream } = globalThis as WorkerStreams;
  const length = response.headers.has("content-encoding") ? null : response.headers.get("content-length");
  const { readable, writable } =
    FixedLengthStream && length ? new FixedLengthStream(Number(length)) : new TransformStream<Bytes, Bytes>();
  return { response: new Response(readable, response), ended: forward(body, writable.getWriter(), signal) };
}

/**
 * Nothing tells a string from a stream but reading it. Most bodies are whole already, and passing them on as bytes
 * keeps their Content-Length and frees the scope even if nobody reads them.
 */
async function readIfWhole(body: Begun): Promise<Bytes | undefined> {
  const { reader, chunks } = body;
  let size = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const tick = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), 0);
  });
  let read: ReadableStreamReadResult<Bytes> | undefined;
  while (size <= WHOLE.bytes && chunks.length <= WHOLE.chunks) {
    body.next = reader.read();
    // A failure is met again, and passed on, when the body is forwarded.
    read = await Promise.race([body.next.catch(() => undefined), tick]);
    if (!(read?.value instanceof Uint8Array)) break;
    body.next = undefined;
    chunks.push(read.value);
    size += read.value.byteLength;
  }
  clearTimeout(timer);
  if (!read?.done) return;
  if (chunks.length === 1) return chunks[0];
  const whole = new Uint8Array(size);
  for (const chunk of chunks.reverse()) {
    size -= chunk.byteLength;
    whole.set(chunk, size);
  }
  return whole;
}

/** Not pipeTo: in workerd that can resolve when the client has left, and it cannot abandon a stalled write. */
async function forward(
  { reader, chunks, next }: Begun,
  writer: WritableStreamDefaultWriter<Bytes>,
  signal: AbortSignal | undefined,
): Promise<void> {
  let giveUp = (_reason?: unknown) => {};
  let timer: ReturnType<typeof setTimeout> | undefined;
  const onAbort = () => giveUp(signal?.reason);
  const write = (chunk: Bytes) => {
    // A Worker without request signals is not told of a client that left before the response began.
    timer ??= setTimeout(() => giveUp(), UNREAD_LIMIT);
    return writer.write(chunk).then(() => clearTimeout(timer));
  };
  const copy = async () => {
    for (const chunk of chunks.splice(0)) await write(chunk);
    for (let read = await (next ?? reader.read()); !read.done; read = await reader.read()) await write(read.value);
  };
  try {
    await new Promise((resolve, reject) => {
      giveUp = reject;
      if (signal?.aborted) return onAbort();
      signal?.addEventListener("abort", onAbort);
      writer.closed.catch(reject);
      copy().then(resolve, reject);
    });
    await writer.close();
  } catch (reason) {
    const error = reason ?? new SelvedgeError("ABORTED", "The client stopped reading the response.");
    writer.abort(error).catch(() => {});
    // The source's own cancel() may use the scope. It is given a moment, since it may also be stuck in a read.
    await Promise.race([reader.cancel(error).catch(() => {}), pause()]);
    throw error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", onAbort);
  }

  function pause(): Promise<unknown> {
    clearTimeout(timer);
    return new Promise((resolve) => {
      timer = setTimeout(() => resolve(undefined), 1000);
    });
  }
}

import { fail, SelvedgeError } from "../errors.ts";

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

/** The other end of a response. */
export interface Recipient {
  readonly signal: AbortSignal | undefined;
  /** True when nobody will read the body, as with HEAD. */
  readonly discardBody: boolean;
  /** Called when it has taken as many bytes as the response declared, and so is free to leave. */
  onDelivered(): void;
}

/** Returns an equal response, and says when its body no longer needs the scope. */
export async function watchBody(response: Response, recipient: Recipient): Promise<Watched> {
  if (response.status === 101 || !response.body) return { response };
  const body: Begun = { reader: response.body.getReader(), chunks: [] };
  const whole = await readIfWhole(body);
  if (whole) return { response: new Response(whole, response) };
  if (recipient.discardBody) return { response: new Response(null, response), ended: body.reader.cancel() };

  // Workers ignore a Content-Length header unless the stream itself has a length, or if they are to encode it.
  const { FixedLengthStream } = globalThis as WorkerStreams;
  const { headers } = response;
  const length = FixedLengthStream && headers.has("content-encoding") ? null : headers.get("content-length");
  const { readable, writable } =
    FixedLengthStream && length ? new FixedLengthStream(Number(length)) : new TransformStream<Bytes, Bytes>();
  const ended = forward(body, writable.getWriter(), length ? Number(length) : Infinity, recipient);
  return { response: new Response(readable, response), ended };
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
  length: number,
  recipient: Recipient,
): Promise<void> {
  const { signal } = recipient;
  let giveUp = (_reason?: unknown) => {};
  let timer: ReturnType<typeof setTimeout> | undefined;
  const onAbort = () => giveUp(signal?.reason);
  const read = async (): Promise<ReadableStreamReadResult<Bytes>> => {
    if (chunks.length) return { done: false, value: chunks.shift() as Bytes };
    const reading = next ?? reader.read();
    next = undefined;
    return reading;
  };
  /** Returns whether it stopped at the declared length, with the source yet to end. */
  const copy = async () => {
    for (let sent = 0; sent !== length; ) {
      const { done, value: chunk } = await read();
      if (done) return false;
      // A Worker without request signals is not told of a client that left before the response began.
      timer ??= setTimeout(() => giveUp(), UNREAD_LIMIT);
      await writer.write(chunk);
      clearTimeout(timer);
      sent += chunk.byteLength;
    }
    return true;
  };
  const expectEnd = async () => {
    for (let more = await read(); !more.done; more = await read()) {
      if (more.value.byteLength !== 0)
        fail("INVALID_VALUE", "The body is longer than its Content-Length. Correct that header.");
    }
    return true;
  };
  try {
    const delivered = await new Promise((resolve, reject) => {
      giveUp = reject;
      if (signal?.aborted) return onAbort();
      signal?.addEventListener("abort", onAbort);
      writer.closed.catch(reject);
      copy().then(resolve, reject);
    });
    if (!delivered) return await writer.close();
    // The client may leave now. The source may still use the scope on its way to its end.
    recipient.onDelivered();
    writer.close().catch(() => {});
    if (!(await Promise.race([expectEnd(), pause(UNREAD_LIMIT)]))) await cancel();
  } catch (reason) {
    const error = reason ?? new SelvedgeError("ABORTED", "The client stopped reading the response.");
    writer.abort(error).catch(() => {});
    await cancel(error);
    throw error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", onAbort);
  }

  /** The source's own cancel() may use the scope. It is given a moment, since it may also be stuck in a read. */
  function cancel(reason?: unknown): Promise<unknown> {
    return Promise.race([reader.cancel(reason).catch(() => {}), pause(1000)]);
  }

  function pause(ms: number): Promise<undefined> {
    clearTimeout(timer);
    return new Promise((resolve) => {
      timer = setTimeout(() => resolve(undefined), ms);
    });
  }
}

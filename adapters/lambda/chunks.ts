import type { Scope } from "../../core/container/container.types.ts";
import { deadlineOf } from "./deadline.ts";

const readerOf = <Chunk>(iterator: AsyncIterator<Chunk>) => ({
  read: () => iterator.next(),
  cancel: async (_reason: unknown) => void (await iterator.return?.()),
});

/**
 * Hands each chunk to `take` until the source ends. When time runs out it cancels the source instead, since on Managed
 * Instances nothing else would stop it.
 */
export async function drain<Chunk>(
  source: ReadableStream<Chunk> | AsyncIterable<Chunk>,
  scope: Scope,
  take: (chunk: Chunk) => unknown,
): Promise<void> {
  // A stream's iterator cannot be ended while a read is waiting; its reader can.
  const reader = "getReader" in source ? source.getReader() : readerOf(source[Symbol.asyncIterator]());
  let late: { error: unknown } | undefined;
  const cancel = (error: unknown) => reader.cancel(error).catch(() => {});
  deadlineOf(scope)?.overdue.catch((error) => {
    late = { error };
    cancel(error);
  });
  try {
    for (let read = await reader.read(); !read.done && !late; read = await reader.read()) await take(read.value);
  } catch (error) {
    await cancel(error);
    throw error;
  }
  if (late) throw late.error;
}

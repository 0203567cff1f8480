// The little of Postgres's wire protocol that a proxy needs. A message is a type byte, a length and a body.

export const typeOf = (message: Buffer): string => message.toString("latin1", 0, 1);
export const stringsOf = (message: Buffer, from = 5): string[] => message.toString("utf8", from).split("\0");

/** Whether the server answers this client message with ReadyForQuery: a simple query, or Sync. */
export const awaitsReady = (message: Buffer): boolean => "QS".includes(typeOf(message));
/** Whether the client now waits for an answer, which it also does after Flush. */
export const endsExchange = (message: Buffer): boolean => awaitsReady(message) || typeOf(message) === "H";
export const isReady = (message: Buffer): boolean => typeOf(message) === "Z";
/** Whether this is ReadyForQuery, outside a transaction. */
export const isIdle = (message: Buffer | undefined): boolean =>
  message !== undefined && isReady(message) && stringsOf(message)[0] === "I";

export function sqlOf(message: Buffer): string[] {
  const position = "QP".indexOf(typeOf(message));
  return position < 0 ? [] : stringsOf(message).slice(position, position + 1);
}

export function frame(type: string, body: string): Buffer {
  const message = Buffer.from(`${type}\0\0\0\0${body}`);
  message.writeUInt32BE(message.length - 1, 1);
  return message;
}

export const fatal = (code: string, text: string): Buffer => frame("E", `SFATAL\0VFATAL\0C${code}\0M${text}\0\0`);

/** Cuts a byte stream into messages. */
export class MessageReader {
  #chunks: Buffer[];
  #size: number;
  #needed = 5;

  /** A client's first message has no type byte; `firstType` gives it one. */
  constructor(firstType = "") {
    this.#chunks = [Buffer.from(firstType)];
    this.#size = firstType.length;
  }

  read(chunk: Buffer): Buffer[] {
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size < this.#needed) return [];
    const messages: Buffer[] = [];
    let rest = Buffer.concat(this.#chunks);
    for (;;) {
      this.#needed = rest.length < 5 ? 5 : Math.max(5, 1 + rest.readUInt32BE(1));
      if (rest.length < this.#needed) break;
      messages.push(rest.subarray(0, this.#needed));
      rest = rest.subarray(this.#needed);
    }
    this.#chunks = [rest];
    this.#size = rest.length;
    return messages;
  }
}

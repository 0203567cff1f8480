import { byteLength, quoteWith } from "../../text.ts";

/** FNV-1a over 64 bits. It tells texts apart, and is no defence against forgery. */
export function fingerprint(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16).padStart(16, "0");
}

/**
 * A name in the style of Postgres's own, of at most 63 bytes. One that is too long, or that needs `distinction` to
 * differ from its neighbours, carries a hash.
 */
export function makeName(parts: readonly string[], suffix: string, distinction = ""): string {
  const plain = `${parts.join("_")}_${suffix}`;
  if (!distinction && byteLength(plain) < 64) return plain;
  const tail = `_${fingerprint(JSON.stringify([parts, distinction])).slice(-8)}_${suffix}`;
  const characters = [...parts.join("_")];
  while (byteLength(characters.join("") + tail) > 63) characters.pop();
  return characters.join("") + tail;
}

const QUALIFIED = /^"((?:[^"]|"")+)"\."((?:[^"]|"")+)"$/s;

/** The name by which a snapshot knows a table of another namespace. */
export const qualify = (namespace: string | null | undefined, name: string): string =>
  namespace ? `${quoteWith('"', namespace)}.${quoteWith('"', name)}` : name;

export function splitName(name: string): [namespace: string | undefined, name: string] {
  const [, namespace, bare] = QUALIFIED.exec(name)?.map((part) => part.replaceAll('""', '"')) ?? [];
  return [namespace, bare ?? name];
}

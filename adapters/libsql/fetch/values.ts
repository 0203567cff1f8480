import type { Parameter } from "../../../core/contracts/dialect.ts";
import { fail } from "../../../core/errors.ts";

/** A value in Hrana's JSON. */
export interface Value {
  type: string;
  value?: unknown;
  base64?: string;
}

/** As many arguments as a call can safely take. */
const CHUNK = 8192;

function toBase64(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK) text += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return btoa(text);
}

function fromBase64(base64: string): Uint8Array {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** A number goes as a float, as it does from the official client and on D1. */
export function encode(value: Parameter): Value {
  if (value === null) return { type: "null" };
  if (typeof value === "string") return { type: "text", value };
  if (Number.isFinite(value)) return { type: "float", value };
  if (value instanceof Uint8Array) return { type: "blob", base64: toBase64(value) };
  if (typeof value === "boolean" || (typeof value === "bigint" && BigInt.asIntN(64, value) === value)) {
    return { type: "integer", value: `${BigInt(value)}` };
  }
  return fail("INVALID_VALUE", "libSQL binds only text, bytes, null, finite numbers and 64-bit integers.");
}

export function decode({ type, value, base64 }: Value): unknown {
  if (type === "integer") {
    const number = Number(value);
    return Number.isSafeInteger(number) ? number : BigInt(value as string);
  }
  if (type === "null") return null;
  if (type === "blob") return fromBase64(base64 as string);
  // JSON has no infinity, so the server writes null in its place.
  return value ?? fail("DECODE_FAILED", "The statement ran, but gave an infinite number, which libSQL cannot send.");
}

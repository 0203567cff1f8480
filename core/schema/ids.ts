import { fail } from "../errors.ts";
import { checkOptions, checkUnary } from "../expression/arguments.ts";
import { hex } from "../text.ts";

const random = (bits: number): bigint =>
  BigInt.asUintN(bits, BigInt(`0x${hex(crypto.getRandomValues(new Uint8Array(16)))}`));

/**
 * Gives a time followed by random bits, always above the one before. A Worker's clock stands still between I/O, so
 * within one tick the order comes from a random step.
 */
function ascending(randomBits: number): (time: number) => bigint {
  let last = 0n;
  return (time) => {
    const fresh = (BigInt(time) << BigInt(randomBits)) | random(randomBits);
    last = fresh > last ? fresh : last + 1n + random(randomBits - 24);
    return last;
  };
}

function digits(value: bigint, alphabet: string, length: number): string {
  const base = BigInt(alphabet.length);
  let text = "";
  for (let rest = value; text.length < length; rest /= base) text = alphabet[Number(rest % base)] + text;
  return text;
}

const nextUuid = /* @__PURE__ */ ascending(74);
const nextUlid = /* @__PURE__ */ ascending(80);
const nextKsuid = /* @__PURE__ */ ascending(128);

/**
 * A random UUID.
 *
 * @example
 * const id = uuid().primaryKey().defaultFn(uuidV4);
 */
export const uuidV4 = (): string => crypto.randomUUID();

/**
 * A UUID that starts with the time in milliseconds. Each sorts after the last one of this isolate.
 *
 * @example
 * const id = uuid().primaryKey().defaultFn(uuidV7);
 */
export function uuidV7(): string {
  const bits = nextUuid(Date.now());
  // The version, 7, and the variant, binary 10, go between the bits.
  const head = ((bits >> 74n) << 16n) | 0x7000n | BigInt.asUintN(12, bits >> 62n);
  const value = (head << 64n) | (2n << 62n) | BigInt.asUintN(62, bits);
  return digits(value, "0123456789abcdef", 32).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/**
 * A ULID: 26 characters that start with the time in milliseconds. Each sorts after the last one of this isolate.
 *
 * @example
 * const id = varchar(26).primaryKey().defaultFn(ulid);
 */
export const ulid = (): string => digits(nextUlid(Date.now()), "0123456789ABCDEFGHJKMNPQRSTVWXYZ", 26);

/**
 * A KSUID: 27 characters that start with the time in seconds. Each sorts after the last one of this isolate.
 *
 * @example
 * const id = varchar(27).primaryKey().defaultFn(ksuid);
 */
export const ksuid = (): string =>
  digits(
    nextKsuid(Math.max(0, Math.floor(Date.now() / 1000) - 1_400_000_000)),
    "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz",
    27,
  );

/** Who makes Snowflake ids, and from when they count. */
export interface SnowflakeOptions {
  /** From 0 to 1023, and different for each isolate that runs at the same time. A function is asked at each id. */
  readonly node: number | (() => number);
  /** Ids last for 69 years from here. The default is the start of 2020. */
  readonly epoch?: Date | undefined;
}

/** Milliseconds and sequence of the last id. Generators share it, so that two with one node cannot collide. */
let lastTick = 0n;

const checkNode = (node: number): bigint =>
  Number.isInteger(node) && node >= 0 && node < 1024
    ? BigInt(node)
    : fail("CONFIGURATION", "snowflake() needs a node from 0 to 1023 that no other running isolate has.");

/**
 * Makes a generator of 63-bit ids: 41 bits of milliseconds, 10 of node and 12 of sequence. When the clock stalls or
 * steps back it counts on into the next millisecond, so it never repeats and never waits.
 *
 * @example
 * const id = bigint().primaryKey().defaultFn(snowflake({ node: 7 }));
 */
export function snowflake(options: SnowflakeOptions): () => bigint {
  checkUnary(arguments, "snowflake");
  checkOptions(options, ["node", "epoch"]);
  const { node, epoch = new Date(1_577_836_800_000) } = { ...options };
  if (typeof node !== "function") checkNode(node);
  if (!(epoch instanceof Date && +epoch >= 0)) fail("CONFIGURATION", "snowflake() takes a Date from 1970 on as epoch.");
  const start = BigInt(+epoch);
  return () => {
    const nodeBits = checkNode(typeof node === "function" ? node() : node) << 12n;
    const now = BigInt(Date.now()) << 12n;
    const tick = now > lastTick ? now : lastTick + 1n;
    const elapsed = (tick >> 12n) - start;
    if (elapsed >> 41n) {
      fail("CONFIGURATION", "The clock is before snowflake()'s epoch, or 69 years past it. Correct one of them.");
    }
    lastTick = tick;
    return (elapsed << 22n) | nodeBits | (tick & 4095n);
  };
}

import { ksuid, snowflake, ulid, uuidV4, uuidV7 } from "selvedge";
import { afterEach, describe, expect, it, vi } from "vitest";
import { codeOf } from "./support.ts";

const make = <T>(count: number, generate: () => T) => Array.from({ length: count }, generate);
const decode = (text: string, alphabet: string) =>
  [...text].reduce((sum, digit) => sum * BigInt(alphabet.length) + BigInt(alphabet.indexOf(digit)), 0n);

// Generators remember their last id, so each test starts a day after the one before.
let day = Date.UTC(2040, 0, 1);
function nextDay() {
  day += 86_400_000;
  vi.setSystemTime(day);
  return day;
}
afterEach(() => void vi.useRealTimers());

it("makes distinct version 4 UUIDs", () => {
  const ids = make(100, uuidV4);
  expect(new Set(ids).size).toBe(100);
  for (const id of ids) expect(id).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
});

const BASE_62 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const node = snowflake({ node: 5 });

describe.each<[string, () => string | bigint, RegExp, (id: any) => number]>([
  [
    "uuidV7",
    uuidV7,
    /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/,
    (id) => Number.parseInt(id.replace("-", "").slice(0, 12), 16),
  ],
  [
    "ulid",
    ulid,
    /^[0-7][\dA-HJKMNP-TV-Z]{25}$/,
    (id) => Number(decode(id.slice(0, 10), "0123456789ABCDEFGHJKMNPQRSTVWXYZ")),
  ],
  ["ksuid", ksuid, /^[\dA-Za-z]{27}$/, (id) => (Number(decode(id, BASE_62) >> 128n) + 1_400_000_000) * 1000],
  ["snowflake", node, /^\d{18,19}$/, (id) => Number(id >> 22n) + Date.UTC(2020, 0, 1)],
])("%s", (_, generate, form, timeOf) => {
  it("starts with the time", () => {
    const now = nextDay();
    expect(timeOf(generate())).toBe(now);
  });

  it("keeps its form and ascends while the clock stalls and steps back", () => {
    const now = nextDay();
    const ids = make(10_000, generate);
    vi.setSystemTime(now - 60_000);
    ids.push(...make(100, generate));
    expect(ids.filter((id, i) => !form.test(`${id}`) || (i && id <= ids[i - 1]!))).toEqual([]);
    expect(timeOf(ids.at(-1)) - now).toBeLessThanOrEqual(1000);
  });
});

describe("snowflake", () => {
  it("holds the epoch's milliseconds, the node and a sequence that carries over", () => {
    const generate = snowflake({ node: () => 1023, epoch: new Date(nextDay() - 7) });
    const ids = make(4097, generate);
    const id = (milliseconds: bigint, sequence: bigint) => (milliseconds << 22n) | (1023n << 12n) | sequence;
    expect([ids[0], ids[4095], ids[4096]]).toEqual([id(7n, 0n), id(7n, 4095n), id(8n, 0n)]);
  });

  it("does not repeat when it is made anew for each request", () => {
    nextDay();
    expect(new Set(make(50, () => snowflake({ node: 1 })())).size).toBe(50);
  });

  it("refuses a missing or wrong node, and a clock outside its epoch", async () => {
    const now = nextDay();
    for (const options of [
      undefined,
      {},
      { node: -1 },
      { node: 1024 },
      { node: 0.5 },
      { node: "1" },
      { node: 1, epoch: new Date(Number.NaN) },
    ]) {
      expect(await codeOf(() => snowflake(options as never))).toBe("CONFIGURATION");
    }
    for (const options of [
      { node: () => Number.NaN },
      { node: 1, epoch: new Date(now + 1) },
      { node: 1, epoch: new Date(0) },
    ]) {
      expect(await codeOf(snowflake(options))).toBe("CONFIGURATION");
    }
  });
});

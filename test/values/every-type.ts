import fc from "fast-check";
import * as s from "selvedge";

const wellFormed = (text: string) => text.isWellFormed() && !text.includes("\0");
const pieces = [
  "'",
  '"',
  "`",
  "\\",
  "\\'",
  "?",
  "?1",
  "$1",
  ":a",
  "%",
  "_",
  ";",
  "--",
  "/*",
  "*/",
  "#",
  " ",
  "\n",
  "\r",
];
const more = ["\t", "\x1a", "\x7f", "\ufeff", "\u2028", "é", "😀", "{", "}", ",", "NULL", "a", "$&", "' or 1=1 -- "];

/** Text made mostly of what means something to SQL, JSON or a client. */
export const hostileText = fc
  .string({ unit: fc.oneof(fc.constantFrom(...pieces, ...more), fc.string({ unit: "binary", maxLength: 2 })) })
  .filter(wellFormed);

const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
const instant = fc.date({
  min: new Date("0001-01-01Z"),
  max: new Date("9999-12-31T23:59:59.999Z"),
  noInvalidDate: true,
});
const firstInstant = Date.parse("0001-01-01T00:00:00Z");
const anyInstant = instant.filter((at) => +at >= firstInstant);
const wholeSecond = anyInstant.map((at) => new Date(Math.floor(+at / 1000) * 1000));
const nanosecond = fc
  .tuple(fc.integer({ min: -9_000_000_000, max: 9_000_000_000 }), fc.nat(999_999_999))
  .map(([seconds, part]) => `${new Date(seconds * 1000).toISOString().slice(0, 20)}${`${part}`.padStart(9, "0")}Z`);
const jsonData = fc
  .letrec((tie) => ({
    data: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(hostileText, double, fc.boolean(), fc.constant(null)),
      fc.array(tie("data"), { maxLength: 3 }),
      fc.dictionary(hostileText, tie("data"), { maxKeys: 3, noNullPrototype: true }),
    ),
  }))
  .data.filter((data) => data !== null);

const decimalOf = (precision: number, scale: number) =>
  fc.bigInt(1n - 10n ** BigInt(precision), 10n ** BigInt(precision) - 1n).map((units) => {
    const digits = `${units < 0n ? -units : units}`.padStart(scale + 1, "0");
    return `${units < 0n ? "-" : ""}${scale ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits}`;
  });

const at = (text: string) => new Date(text);
const bytes = (...values: number[]) => new Uint8Array(values);
const everyByte = Uint8Array.from({ length: 256 }, (_, i) => i);
const instants = [
  at("0001-01-01T00:00:00Z"),
  at("1969-12-31T23:59:59Z"),
  at("2026-03-29T01:30:00Z"),
  at("9999-12-31T23:59:59Z"),
];
const fineInstants = [...instants, at("9999-12-31T23:59:59.999Z")];
const badInstants = [new Date(Number.NaN), at("+010000-01-01T00:00:00Z"), at("0000-12-31T00:00:00Z"), "2026-01-01", 0];
const badSeconds = [...badInstants, at("2026-01-01T00:00:00.001Z"), at("1960-01-01T00:00:00.5Z")];
const nanoseconds = [
  "1700-01-01T00:00:00.000000001Z",
  "1969-12-31T23:59:59.999999999Z",
  "2026-01-01T00:00:00.000000000Z",
  "2026-01-01T00:00:00.000000001Z",
];
const badNanoseconds = [
  "2026-01-01T00:00:00.0000000001Z",
  "2026-01-01T00:00:00",
  "2026-02-30T00:00:00Z",
  new Date(0),
  1n,
];
const jsonEdges = [{ a: [1, null, { "b.c": "'\\\"" }] }, "[0]", "null", "123", 123, 0.1, false, [], {}, ""];
const badJson = [
  { at: new Date(0) },
  [Number.NaN],
  { n: 1n },
  [undefined],
  new Map(),
  { f() {} },
  "\0",
  { "\0": 1 },
  ["\ud800"],
];

interface Sample {
  readonly column: s.ColumnDefinition<any>;
  /** Values at the ends of its range, ascending where the type has an order. */
  readonly edges: readonly unknown[];
  readonly refused: readonly unknown[];
  readonly arbitrary: fc.Arbitrary<unknown>;
}

const sample = (
  column: Sample["column"],
  arbitrary: Sample["arbitrary"],
  edges: unknown[],
  refused: unknown[],
): Sample => ({ column, arbitrary, edges, refused });

/** Every column type and codec that all databases have. */
export const samples: Record<string, Sample> = {
  integer: sample(
    s.integer(),
    fc.maxSafeInteger(),
    [1 - 2 ** 53, -1, 0, 2 ** 31, 2 ** 53 - 1],
    [2 ** 53, 1.5, Number.NaN, "1", 1n, true],
  ),
  bigint: sample(
    s.bigint(),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    [-(2n ** 63n), 0n, 1000000000000000002n, 1000000000000000003n, 2n ** 63n - 1n],
    [2n ** 63n, -(2n ** 63n) - 1n, 1, "1"],
  ),
  real: sample(
    s.real(),
    double,
    [-Number.MAX_VALUE, 0, Number.MIN_VALUE, 0.1, 0.3, 0.1 + 0.2, 1, 2 ** 53 + 2, 1e21, Number.MAX_VALUE],
    [Number.NaN, Infinity, -Infinity, "1", 1n],
  ),
  money: sample(
    s.decimal(10, 2),
    decimalOf(10, 2),
    ["-99999999.99", "-0.01", "0.00", "0.10", "9.00", "10.00", "99999999.99"],
    ["0.001", "100000000", 1.5, "1e3", "", "1,5", " 1", "NaN"],
  ),
  fine: sample(
    s.decimal(15, 14),
    decimalOf(15, 14),
    ["-9.99999999999999", "0.00000000000001", "9.99999999999999"],
    ["10"],
  ),
  whole: sample(s.decimal(15), decimalOf(15, 0), ["-999999999999999", "0", "999999999999999"], ["0.5"]),
  wide: sample(
    s.decimal(20, 10),
    decimalOf(20, 10),
    [
      "-10.0000000000",
      "-9.0000000000",
      "0.0000000000",
      "9.0000000000",
      "1234567890.1234567891",
      "1234567890.1234567892",
    ],
    ["0.00000000001", "12345678901"],
  ),
  widest: sample(
    s.decimal(65, 30),
    decimalOf(65, 30),
    [`-${"9".repeat(35)}.${"9".repeat(30)}`, `0.${"0".repeat(29)}1`],
    ["9".repeat(36)],
  ),
  text: sample(
    s.text(),
    hostileText,
    ["", " ", "'\"`\\ ? $1 :a", "007", "1e3", "A", "[0]", "a", "a ", "null", "é", "\ufeffa", "😀"],
    ["\0", "\ud800", 1, {}, ["a"], { toString: () => "a" }],
  ),
  varchar: sample(
    s.varchar(3),
    hostileText.map((text) => [...text].slice(0, 3).join("")),
    ["", "a  ", "abc", "😀😀😀"],
    ["abcd", "abc ", "😀😀😀😀", "\0"],
  ),
  uuid: sample(
    s.uuid(),
    fc.uuid(),
    [
      "00000000-0000-0000-0000-000000000000",
      "12345678-1234-1234-1234-123456789012",
      "ffffffff-ffff-ffff-ffff-ffffffffffff",
    ],
    ["", "0".repeat(32), "00000000-0000-0000-0000-000000000000\n", 1],
  ),
  boolean: sample(s.boolean(), fc.boolean(), [false, true], [0, 1, "true"]),
  timestamp: sample(s.timestamp(), anyInstant, fineInstants, badInstants),
  date: sample(
    s.date(),
    anyInstant.map((day) => day.toISOString().slice(0, 10)),
    ["0001-01-01", "1582-10-10", "2024-02-29", "9999-12-31"],
    ["2026-02-29", "2026-13-01", "0000-01-01", "2026-1-1", "2026-01-01T00:00:00Z", new Date(0)],
  ),
  time: sample(
    s.time(),
    fc
      .tuple(anyInstant, fc.nat(999_999))
      .map(([day, part]) => day.toISOString().slice(11, 19) + `.${`${part}`.padStart(6, "0")}`.replace(/\.?0*$/, "")),
    ["00:00:00", "00:00:00.000001", "12:00:00.5", "12:00:10", "23:59:59.999999"],
    ["24:00:00", "12:60:00", "12:00:60", "12:00:00.0000001", "12:00:00Z", "1:00"],
  ),
  json: sample(s.json(), jsonData, jsonEdges, badJson),
  bytes: sample(
    s.bytes(),
    fc.uint8Array(),
    [bytes(), bytes(0), bytes(0, 0), everyByte, bytes(0, 0xff, 0x80), bytes(0x61)],
    ["ab", [1], new ArrayBuffer(1), new Uint16Array(1)],
  ),
  enumeration: sample(
    s.enumeration(["b", "a'\\", ""]),
    fc.constantFrom("b", "a'\\", ""),
    ["", "a'\\", "b"],
    ["B", "b ", "c", 0],
  ),
  custom: sample(
    s.custom<number[]>({
      type: { sqlite: "text", postgres: "text", mysql: "text" },
      encode: (list) => list.map((n) => n.toFixed()).join(),
      decode: (raw) => `${raw}`.split(",").map(Number),
    }),
    fc.array(fc.integer(), { minLength: 1 }),
    [[1], [2, 3]],
    ["1", [null]],
  ),
  jsonText: sample(s.text().codec(s.jsonText()), jsonData, jsonEdges, badJson),
  asText: sample(
    s.text().codec(s.asText((href) => new URL(href))),
    fc.webUrl().map((href) => new URL(href)),
    [new URL("https://a.example/?q='"), new URL("https://b.example/")],
    [{}, "no url", "HTTPS://a.example"],
  ),
  unixSeconds: sample(s.integer().codec(s.unixSeconds), wholeSecond, instants, badSeconds),
  unixMilliseconds: sample(s.integer().codec(s.unixMilliseconds), anyInstant, fineInstants, badInstants),
  unixNanoseconds: sample(s.bigint().codec(s.unixNanoseconds), nanosecond, nanoseconds, [
    ...badNanoseconds,
    "2300-01-01T00:00:00Z",
  ]),
  rfc3339: sample(s.varchar(20).codec(s.rfc3339), wholeSecond, instants, badSeconds),
  rfc3339Nanoseconds: sample(s.varchar(30).codec(s.rfc3339Nanoseconds), nanosecond, nanoseconds, badNanoseconds),
  sqlDateTime: sample(s.text().codec(s.sqlDateTime), wholeSecond, instants, badSeconds),
};

export const keys = Object.keys(samples);

export const tableOfAll = (name: string): any =>
  s.table(name, {
    id: s.integer().primaryKey(),
    ...Object.fromEntries(keys.map((key) => [key, samples[key]!.column])),
  });

/** Each edge value once, and NULL where a type has run out of them. The last row is all NULL. */
export const edgeRows: any[] = Array.from({ length: 14 }, (_, i) => ({
  id: i + 1,
  ...Object.fromEntries(keys.map((key) => [key, samples[key]!.edges[i] ?? null])),
}));

export const anyRow = fc.record(
  Object.fromEntries(keys.map((key) => [key, fc.option(samples[key]!.arbitrary, { freq: 10 })])),
  { noNullPrototype: true },
);

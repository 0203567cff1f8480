import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient } from "@libsql/client";
import * as localClient from "@libsql/client/sqlite3";
import { libsql } from "selvedge/libsql";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { driverContract } from "./contract.ts";
import { failure, numbersOf, plain, rowsOf } from "./statements.ts";

const folder = mkdtempSync(join(tmpdir(), "selvedge-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

describe.each([
  ["memory", "number"],
  ["memory", "string"],
  ["file", "bigint"],
] as const)("a ready client in %s, with intMode %s", (place, intMode) => {
  const driver = libsql(createClient({ url: place === "file" ? `file:${folder}/contract.db` : ":memory:", intMode }));
  const refusesTransactions = place === "memory" && !("ConnectionPool" in localClient);
  afterAll(() => driver.close!());
  driverContract({ name: "libsql", family: "sqlite", transactions: true, refusesTransactions, driver });

  if (refusesTransactions) {
    it("refuses a transaction that would lose the database", async () => {
      expect((await failure(driver.begin({}))).code).toBe("CONFIGURATION");
      expect(await numbersOf(driver, "select count(*) from parents")).toEqual([0]);
    });
  }
});

function open(options: { url?: string; intMode?: "string" | "bigint" } = {}) {
  const driver = libsql(createClient({ url: ":memory:", ...options }));
  onTestFinished(() => driver.close!());
  return driver;
}

it("returns an integer past 2^53 exactly, or says how to", async () => {
  const read = async (driver = open()) => {
    await driver.execute(plain("create table t (i integer, t text)"), {});
    return (
      (await driver.execute(plain("insert into t values (9007199254740993, '7') returning i, t"), {})) &&
      rowsOf(driver, plain("select * from t"))
    );
  };
  expect(await read(open({ intMode: "bigint" }))).toEqual([[9007199254740993n, "7"]]);
  expect(await read(open({ intMode: "string" }))).toEqual([[9007199254740993n, "7"]]);
  expect(await failure(read())).toMatchObject({ code: "DECODE_FAILED", message: expect.stringContaining("intMode") });
});

it("refuses what the embedded engine would silently cut short", async () => {
  const driver = open();
  expect((await failure(driver.execute(plain("create table t (a); create table u (a)"), {}))).code).toBe(
    "INVALID_QUERY",
  );
  expect((await failure(driver.execute({ sql: "select ?", params: ["a\0b"] }, {}))).code).toBe("INVALID_VALUE");
  await driver.execute(plain("create table t (a default ';x'); -- done"), {});
  await driver.execute(plain("create trigger g after insert on t begin select 1; select 2; end;"), {});
  expect(await numbersOf(driver, "select count(*) from sqlite_master")).toEqual([2]);
});

it("reads a file beside an open transaction", async () => {
  const driver = open({ url: `file:${folder}/beside.db` });
  await driver.execute(plain("create table t (a)"), {});
  const tx = await driver.begin({});
  await tx.execute(plain("insert into t values (1)"), {});
  expect(await numbersOf(driver, "select count(*) from t")).toEqual([0]);
  await tx.commit({});
  expect(await numbersOf(driver, "select count(*) from t")).toEqual([1]);
});

it("ends a wait for a transaction by the signal, or after five seconds", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const driver = open({ url: `file:${folder}/waiting.db` });
  const tx = await driver.begin({});
  const controller = new AbortController();
  const cancelled = failure(driver.execute(plain("create table t (a)"), { signal: controller.signal }));
  const stuck = failure(driver.execute(plain("create table u (a)"), {}));
  controller.abort();
  await vi.advanceTimersByTimeAsync(5000);
  expect(await cancelled).toMatchObject({ code: "ABORTED", outcomeUnknown: false });
  expect((await stuck).code).toBe("CONFLICT");
  await tx.rollback();
  expect(await numbersOf(driver, "select count(*) from sqlite_master")).toEqual([0]);
});

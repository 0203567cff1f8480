import { createClient } from "@libsql/client/http";
import { neon as createNeon } from "@neondatabase/serverless";
import { Client } from "@planetscale/database";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon";
import { planetscale } from "selvedge/planetscale";
import { expect, it, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { failure, numbersOf, plain, rowsOf, tag } from "./statements.ts";

eachDatabase((target) => {
  const sql = tag(target.family);

  it("starts empty, apart from another of its kind", async () => {
    await target.driver.execute(plain("create table t (a integer)"), {});
    const { driver } = await target.another();
    expect((await failure(driver.execute(plain("select * from t"), {}))).code).toBe("DATABASE_ERROR");
  });

  if (target.family !== "sqlite") {
    it("is tested away from UTC", async () => {
      const offset =
        target.family === "mysql"
          ? "timestampdiff(minute, utc_timestamp(), now())"
          : "extract(timezone from now()) / 60";
      expect(await numbersOf(target.driver, `select ${offset}`)).toEqual([345]);
    });
  }

  if (target.name === "libsql") {
    it.each(["number", "bigint", "string"] as const)("takes a ready HTTP client with intMode %s", async (intMode) => {
      const driver = libsql(createClient({ ...target.connection, intMode }));
      await driver.batch!([plain("delete from t"), sql`insert into t values (${7})`], {});
      expect(await rowsOf(driver, plain("select a from t"))).toEqual([[7]]);
      driver.close!();
      expect((await failure(driver.execute(plain("select 1"), {}))).code).toBe("CONFIGURATION");
    });

    it("returns a bigint only past 2^53", async () => {
      expect(await rowsOf(target.driver, plain("select 9007199254740991, -9007199254740993"))).toEqual([
        [9007199254740991, -9007199254740993n],
      ]);
    });
  }

  if (target.label === "neon") {
    it("takes a ready function", async () => {
      expect(await rowsOf(neon(createNeon(target.connection.url)), sql`select ${1}::integer`)).toEqual([["1"]]);
    });
  }

  if (target.name !== "d1") {
    it("reports wrong credentials", async () => {
      const url = target.connection.url.replace(/:[^:@/]+@/, ":wrong@");
      const driver = { libsql, neon, planetscale }[target.name as "libsql"]({ url, authToken: "wrong" });
      expect((await failure(driver.execute(plain("select 1"), {}))).code).toBe("AUTHENTICATION");
    });
  }

  if (target.name === "planetscale") {
    it("takes a ready client, with its fetch but not its cast", async () => {
      const theirs = vi.fn(fetch);
      const client = new Client({ ...target.connection, cast: () => "wrong", fetch: theirs });
      expect([await rowsOf(planetscale(client), sql`select ${1}`), theirs.mock.calls.length]).toEqual([[["1"]], 1]);
    });

    it("refuses values without their segments, and values that it cannot write", async () => {
      expect((await failure(target.driver.execute({ sql: "select ?", params: [1] }, {}))).code).toBe("INVALID_QUERY");
      for (const value of [Number.NaN, undefined, { toString: () => "1 or 1" }]) {
        expect((await failure(target.driver.execute(sql`select ${value as never}`, {}))).code).toBe("INVALID_VALUE");
      }
    });

    it("keeps a value apart from the text beside it", async () => {
      expect(await rowsOf(target.driver, sql`select${1}as a, 5-${-2} limit${1}`)).toEqual([["1", "7"]]);
    });

    it("keeps text as text under NO_BACKSLASH_ESCAPES", async () => {
      const { driver } = await target.another({ sqlMode: "NO_BACKSLASH_ESCAPES" });
      const [a, b] = ["\\' or 1 -- \0", "'\n\\"];
      expect(await rowsOf(driver, sql`select ${a}, ${b}, '\\'`)).toEqual([[a, b, "\\"]]);
    });

    it("refuses a statement that would commit its transaction", async () => {
      const tx = await target.driver.begin!({});
      await tx.execute(plain("insert into t values (1)"), {});
      expect((await failure(tx.execute(plain("/* c */ CREATE table u (a integer)"), {}))).code).toBe("UNSUPPORTED");
      await tx.rollback();
      expect(await numbersOf(target.driver, "select a from t")).toEqual([]);
    });
  }

  if (target.name === "d1") {
    it("carries a bookmark from one session to the next", async () => {
      const first = target.driver.session!(undefined);
      expect(first.bookmark()).toBeUndefined();
      await first.execute(plain("insert into t values (1)"), {});
      expect(first.bookmark()).toMatch(/./);
      const second = target.driver.session!(first.bookmark());
      expect(second.bookmark()).toBe(first.bookmark());
      expect(await numbersOf(second, "select a from t")).toEqual([1]);
    });

    it("points BEGIN to a batch", async () => {
      expect(await failure(target.driver.execute(plain("begin"), {}))).toMatchObject({
        code: "UNSUPPORTED",
        message: expect.stringContaining("batch"),
      });
    });
  }
});

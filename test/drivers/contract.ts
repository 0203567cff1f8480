import * as libsqlClient from "@libsql/client/http";
import fc from "fast-check";
import { beforeAll, beforeEach, describe, expect, it } from "vitest";
import type { Family } from "../../core/contracts/dialect.ts";
import type { BeginOptions, Driver } from "../../core/contracts/driver.ts";
import { failure, numbersOf, plain, rowsOf, tag } from "./statements.ts";

export interface Subject {
  readonly name: string;
  readonly label?: string;
  readonly family: Family;
  readonly transactions: boolean;
  /** Its client is too old for them. */
  readonly refusesTransactions?: boolean;
  readonly driver: Driver;
  /** Absent for a database in this process. */
  readonly requests?: number;
}

const SECRET = "s3cret-value";

/** What every driver owes the ORM. */
export function driverContract(target: Subject) {
  const { family, name } = target;
  const sql = tag(family);
  // Early libSQL clients do not say which statement failed.
  const earlyClient = name === "libsql" && target.label !== "libsql-fetch" && !("LibsqlBatchError" in libsqlClient);
  const locates = !/neon|d1/.test(name) && !earlyClient;
  const run = (statement: ReturnType<typeof sql>) => target.driver.execute(statement, {});
  const ids = () => numbersOf(target.driver, "select id from parents order by id");
  const parent = (id: number, email = `p${id}`) => sql`insert into parents (id, email) values (${id}, ${email})`;
  const bytes = { sqlite: "blob", postgres: "bytea", mysql: "blob" }[family];

  async function expectTrips(count: number, work: () => Promise<unknown>) {
    const before = target.requests;
    await work();
    if (before !== undefined) expect(target.requests).toBe(before + count);
  }

  beforeAll(async () => {
    await run(
      plain(`create table parents (id integer primary key, email varchar(50) not null, n integer default 0,
        constraint parents_email unique (email), constraint parents_n check (n >= 0))`),
    );
    await run(
      plain(`create table children (id integer primary key, parent integer,
        constraint children_parent foreign key (parent) references parents (id) on delete cascade)`),
    );
    await run(plain(`create table cells (t text, b ${bytes}, i bigint, r double precision)`));
  });
  beforeEach(async () => {
    await run(plain("delete from parents"));
    await run(plain("delete from cells"));
  });

  it("declares what it can do", () => {
    const { driver } = target;
    expect([driver.name, driver.dialect.family]).toEqual([name, family]);
    expect(["begin" in driver, "batch" in driver, "session" in driver]).toEqual([
      target.transactions,
      name !== "planetscale",
      name === "d1",
    ]);
  });

  describe("values", () => {
    it("come as the contract says", async () => {
      const all = Uint8Array.from({ length: 256 }, (_, i) => i);
      await run(sql`insert into cells values (${"[0]"}, ${all}, ${-42}, ${1.5})`);
      await run(sql`insert into cells values (${""}, ${new Uint8Array()}, ${2 ** 53 - 1}, ${null})`);
      const hex = `\\x${Buffer.from(all).toString("hex")}`;
      expect(await rowsOf(target.driver, plain("select t, b, i, r from cells order by i"))).toStrictEqual(
        {
          sqlite: [
            ["[0]", all, -42, 1.5],
            ["", new Uint8Array(), 2 ** 53 - 1, null],
          ],
          mysql: [
            ["[0]", all, "-42", "1.5"],
            ["", new Uint8Array(), "9007199254740991", null],
          ],
          postgres: [
            ["[0]", hex, "-42", "1.5"],
            ["", "\\x", "9007199254740991", null],
          ],
        }[family],
      );
    });

    it("are not parsed by the client", async () => {
      const query = {
        sqlite: `select json('{"a": 1}'), '2020-01-02'`,
        postgres: `select '{"a":1}'::json, '2020-01-02'::date`,
        mysql: `select json_extract('[{"a":1}]', '$[0]'), date('2020-01-02')`,
      }[family];
      expect(await rowsOf(target.driver, plain(query))).toEqual([[expect.stringMatching(/^{"a": ?1}$/), "2020-01-02"]]);
    });

    it("keep any text as text", async () => {
      const awkward = [
        "'",
        "\\",
        "\\'",
        "?",
        "$1",
        "?1",
        "\ufeffa",
        "😀",
        "\u00e9",
        "--",
        "/*",
        "\x1a",
        "\n",
        '"',
        "`",
        " ",
      ];
      const unit = fc.oneof(fc.constantFrom(...awkward), fc.string({ unit: "grapheme", maxLength: 1 }));
      const text = fc.string({ unit }).filter((value) => !value.includes("\0"));
      await fc.assert(
        fc.asyncProperty(text, text, async (a, b) => {
          expect(await rowsOf(target.driver, sql`select ${a} as a, '?' as q, ${b} as b /* ? */`)).toEqual([
            [a, "?", b],
          ]);
        }),
        { seed: 1, numRuns: 40, examples: [["\ufeffa", "\\'"]] },
      );
    });

    it("keep duplicate and numeric column names, in order", async () => {
      const [b, two] = ["b", "2"].map((name) => target.driver.dialect.quote(name));
      for (const readOnly of [true, false]) {
        const { columns, rows } = await target.driver.execute(plain(`select 'x' as ${b}, 'y' as ${two}, 'z' as ${b}`), {
          readOnly,
        });
        expect([columns, Array.from(rows[0]!)]).toEqual([
          ["b", "2", "b"],
          ["x", "y", "z"],
        ]);
      }
    });

    if (family === "sqlite") {
      it("bind to repeated and to bare placeholders", async () => {
        expect(await rowsOf(target.driver, { sql: "select ?2, ?1, ?2", params: ["a", "b"] })).toEqual([
          ["b", "a", "b"],
        ]);
        expect(await rowsOf(target.driver, { sql: "select ?, ?", params: ["a", "b"] })).toEqual([["a", "b"]]);
      });
    }
  });

  describe("rowCount", () => {
    it("counts matched rows, without cascades, in one round trip", async () => {
      expect((await run(plain("insert into parents (id, email) values (1, 'a'), (2, 'returning')"))).rowCount).toBe(2);
      await run(plain("insert into children values (1, 1), (2, 1), (3, 1)"));
      expect((await run(plain("update parents set n = n"))).rowCount).toBe(2);
      expect((await run(plain("update parents set n = 1 where id = 9"))).rowCount).toBe(0);
      await expectTrips(1, async () => {
        expect((await run(plain("/* first */ delete from parents where id = 1"))).rowCount).toBe(1);
      });
      expect(await numbersOf(target.driver, "select count(*) from children")).toEqual([0]);
    });

    if (family === "sqlite") {
      it("leaves out what a trigger writes", async () => {
        await run(plain("create table watched (a integer)"));
        await run(
          plain("create trigger logs after insert on watched begin insert into cells (i) values (1), (2); end"),
        );
        expect((await run(plain("insert into watched values (1)"))).rowCount).toBe(1);
        expect(await numbersOf(target.driver, "select count(*) from cells")).toEqual([2]);
      });
    }

    if (family === "mysql") {
      it("comes with the generated key", async () => {
        await run(plain("create table keyed (id bigint primary key auto_increment) auto_increment = 9007199254740993"));
        expect((await run(plain("insert into keyed values ()"))).insertId).toBe("9007199254740993");
      });
    } else {
      it("counts a write that returns rows, or starts with a CTE", async () => {
        await target.driver.batch!([parent(1), parent(2), plain("insert into children values (1, 1), (2, 1)")], {});
        const update = plain("with one as (select 1 as id) update parents set n = 2 where id in (select id from one)");
        expect((await run(update)).rowCount).toBe(1);
        expect(await run(plain("delete from parents returning id, id"))).toMatchObject({
          rowCount: 2,
          columns: ["id", "id"],
        });
      });
    }
  });

  describe("errors", () => {
    it.each([
      [
        "UNIQUE_VIOLATION",
        parent(2, SECRET),
        family === "sqlite" ? { table: "parents", column: "email" } : { constraint: "parents_email" },
      ],
      ["NOT_NULL_VIOLATION", sql`update parents set email = ${null}`, { column: "email" }],
      ["CHECK_VIOLATION", sql`update parents set n = ${-1}`, { constraint: "parents_n" }],
      [
        "FOREIGN_KEY_VIOLATION",
        sql`insert into children values (1, ${77})`,
        family === "sqlite" ? {} : { table: "children", constraint: "children_parent" },
      ],
    ])("%s names its place and no value", async (code, statement, place) => {
      await run(parent(1, SECRET));
      const error = await failure(run(statement));
      expect(error).toMatchObject({ code, ...place });
      expect(error.message + JSON.stringify(error)).not.toContain(SECRET);
      expect((error.cause as Error).message).toMatch(/constraint|duplicate|null/i);
    });

    it("name a missing table or column", async () => {
      for (const statement of [
        sql`select * from absent where 1 = ${SECRET}`,
        sql`select absent, ${SECRET} from parents`,
      ]) {
        const error = await failure(run(statement));
        expect([error.code, error.message]).toEqual(["DATABASE_ERROR", expect.stringContaining("absent")]);
        expect(error.message).not.toContain(SECRET);
      }
    });

    it("leave a value that the database quotes in the cause alone", async () => {
      const statements = {
        sqlite: [sql`select json_extract('{}', ${SECRET})`],
        postgres: [
          sql`select ${SECRET}::integer`,
          sql`select ${SECRET}::regclass`,
          sql`select ${`${SECRET} & &`}::tsquery`,
        ],
        mysql: [sql`insert into cells (i) values (${SECRET})`, sql`select from ${SECRET}`],
      }[family];
      for (const statement of statements) {
        const error = await failure(run(statement));
        expect([error.code, (error.cause as Error).message]).toEqual([
          "DATABASE_ERROR",
          expect.stringContaining(SECRET),
        ]);
        expect(error.message).not.toContain(SECRET);
      }
    });

    it("are not misled by a value that reads like another error", async () => {
      const value = "x' (errno 1213) (sqlstate 40001) SQLITE_BUSY";
      await run(parent(1, value));
      expect((await failure(run(parent(2, value)))).code).toBe("UNIQUE_VIOLATION");
    });

    it("come at once, with nothing sent, for a signal that has fired", async () => {
      await expectTrips(0, async () => {
        for (const [code, reason] of [
          ["ABORTED", undefined],
          ["TIMEOUT", new DOMException("late", "TimeoutError")],
        ]) {
          const options = { signal: AbortSignal.abort(reason) };
          const { driver } = target;
          const calls = [
            driver.execute(parent(1), options),
            driver.batch?.([parent(1)], options),
            driver.begin?.(options),
          ];
          for (const error of await Promise.all(calls.filter(Boolean).map((call) => failure(call!)))) {
            expect(error).toMatchObject({ code, outcomeUnknown: false });
          }
        }
      });
      expect(await ids()).toEqual([]);
    });

    if (family === "sqlite") {
      it("begin just past the declared limits", async () => {
        const { functionArguments, compoundTerms, patternBytes, columns, parameters } = target.driver.limits;
        const cases = [
          [functionArguments, (n: number) => plain(`select max(${Array(n).fill("1")})`)],
          [compoundTerms, (n: number) => plain(Array(n).fill("select 1").join(" union "))],
          [patternBytes, (n: number) => sql`select 'a' like ${"b".repeat(n)}`],
          [columns, (n: number) => plain(`select ${Array(n).fill("1")}`)],
          [parameters, (n: number) => ({ sql: `select ?${n}`, params: Array(n).fill(1) })],
        ] as const;
        for (const [limit, make] of cases) {
          await run(make(limit!));
          // Local workerd allows more arguments than D1 documents.
          if (/d1|durable/.test(name) && limit === functionArguments) continue;
          expect((await failure(run(make(limit! + 1)))).code).toBe("LIMIT_EXCEEDED");
        }
      });
    }
  });

  if (name !== "planetscale") {
    describe("a batch", () => {
      it("answers each statement, in one round trip", async () => {
        const statements = [
          parent(1),
          parent(2),
          plain("insert into children values (1, 1), (2, 1)"),
          plain("delete from parents where id = 1"),
          plain("select email from parents"),
          plain(family === "mysql" ? "select email from parents" : "update parents set n = 1 returning email"),
        ];
        await expectTrips(1, async () => {
          const results = await target.driver.batch!(statements, {});
          expect([0, 1, 2, 3, 5].map((i) => results[i]!.rowCount)).toEqual([1, 1, 2, 1, 1]);
          expect(results.slice(4)).toMatchObject(Array(2).fill({ columns: ["email"], rows: [["p2"]] }));
        });
      });

      it("applies nothing when one statement fails", async () => {
        const error = await failure(target.driver.batch!([parent(1), parent(1), parent(2)], {}));
        expect([error.code, error.statementIndex]).toEqual(["UNIQUE_VIOLATION", locates ? 1 : undefined]);
        expect(await ids()).toEqual([]);
      });

      if (family === "sqlite") {
        it("lets a statement see the changes() of the one before", async () => {
          const statements = [
            parent(1),
            parent(2),
            plain("update parents set n = 1"),
            plain("select 'n' || changes()"),
          ];
          expect((await target.driver.batch!(statements, {}))[3]!.rows).toEqual([["n2"]]);
        });
      } else if (family === "postgres") {
        it("of reads is one read-only snapshot", async () => {
          const settings = [plain("show transaction_isolation"), plain("show transaction_read_only")];
          const results = await target.driver.batch!(settings, { readOnly: true });
          expect(results.map(({ rows }) => rows[0]![0])).toEqual(["repeatable read", "on"]);
        });
      }
    });
  }

  if (!target.transactions || target.refusesTransactions) return;
  describe("a transaction", () => {
    const begin = (options: BeginOptions = {}) => target.driver.begin!(options);

    it("commits, and then refuses use", async () => {
      const tx = await begin();
      expect((await tx.execute(parent(1), {})).rowCount).toBe(1);
      expect(await rowsOf(tx, plain("select email from parents"))).toEqual([["p1"]]);
      await tx.commit({});
      expect((await failure(tx.execute(parent(2), {}))).code).toBe("TRANSACTION_CLOSED");
      await tx.rollback();
      expect(await ids()).toEqual([1]);
    });

    it("rolls back, also after its signal has fired", async () => {
      const controller = new AbortController();
      const { signal } = controller;
      const tx = await begin({ signal });
      await tx.execute(parent(1), { signal });
      controller.abort();
      expect((await failure(tx.execute(parent(2), { signal }))).code).toBe("ABORTED");
      await tx.rollback();
      await run(parent(1, "free"));
      expect(await ids()).toEqual([1]);
    });

    it("is closed by a call given up halfway, and leaves no lock", async () => {
      const controller = new AbortController();
      const tx = await begin();
      const call = failure(tx.execute(parent(1), { signal: controller.signal }));
      controller.abort();
      expect((await call).code).toBe("ABORTED");
      expect((await failure(tx.commit({}))).code).toBe("TRANSACTION_CLOSED");
      await tx.rollback();
      await run(parent(1, "free"));
      expect(await ids()).toEqual([1]);
    });

    it("goes on from a savepoint after an error", async () => {
      const tx = await begin();
      await tx.execute(parent(1), {});
      await tx.execute(plain("savepoint a"), {});
      await tx.execute(parent(2), {});
      expect((await failure(tx.execute(parent(1), {}))).code).toBe("UNIQUE_VIOLATION");
      await tx.execute(plain("rollback to savepoint a"), {});
      await tx.execute(parent(3), {});
      await tx.commit({});
      expect(await ids()).toEqual([1, 3]);
    });

    it("refuses writes when read-only, and leaves the next call free to write", async () => {
      const tx = await begin({ readOnly: true });
      expect(await numbersOf(tx, "select count(*) from parents")).toEqual([0]);
      expect((await failure(tx.execute(parent(1), {}))).message).toMatch(/read.only/i);
      await tx.rollback();
      await run(parent(2));
      expect(await ids()).toEqual([2]);
    });

    it.each(["read uncommitted", "read committed", "repeatable read", "serializable"] as const)(
      "can be %s",
      async (isolation) => {
        const tx = await begin({ isolation });
        await tx.execute(parent(1), {});
        // A level that is set for one transaction does not show in MySQL's variables.
        if (family !== "sqlite" && name !== "mysql2") {
          const query = family === "mysql" ? "show variables like 't%\\_isolation'" : "show transaction_isolation";
          const [row] = await rowsOf(tx, plain(query));
          expect(String(row!.at(-1)).toLowerCase().replace("-", " ")).toBe(isolation);
        }
        await tx.commit({});
        expect(await ids()).toEqual([1]);
      },
    );

    it("never goes on in autocommit once the server has ended it", async () => {
      const tx = await begin();
      await tx.execute(parent(1), {});
      const ending = family === "sqlite" ? "insert or rollback into parents (id, email) values (1, 'x')" : "rollback";
      await tx.execute(plain(ending), {}).catch(() => {});
      // MySQL's driver refuses to send such a statement, so there the transaction is still open.
      if (family === "mysql") await tx.execute(parent(2), {});
      else expect((await failure(tx.execute(parent(2), {}))).code).toBe("TRANSACTION_CLOSED");
      await tx.rollback();
      expect(await ids()).toEqual([]);
    });

    it("is apart from other calls and transactions", async () => {
      await run(parent(1));
      await Promise.all(
        Array.from({ length: 8 }, async (_, i) => {
          const tx = await begin();
          await tx.execute(plain("update parents set n = n + 1 where id = 1"), {});
          const outside = run(parent(10 + i));
          await (i % 2 ? tx.rollback() : tx.commit({}));
          await outside;
        }),
      );
      expect(await numbersOf(target.driver, "select n from parents where id = 1")).toEqual([4]);
      expect(await ids()).toHaveLength(9);
    });

    if (/libsql|pg|mysql2/.test(name)) {
      it("sends BEGIN with its first statement", async () => {
        await expectTrips(2, async () => {
          const tx = await begin();
          await tx.batch!([parent(1), parent(2)], {});
          await tx.commit({});
        });
        expect(await ids()).toEqual([1, 2]);
      });
    }

    if (family === "postgres") {
      it("does not pass off a rollback as a commit", async () => {
        const tx = await begin();
        await tx.execute(parent(1), {});
        await failure(tx.execute(parent(1), {}));
        expect((await failure(tx.commit({}))).code).toBe("TRANSACTION_CLOSED");
        await tx.rollback();
        expect(await ids()).toEqual([]);
      });
    }

    // PGlite has one connection, so it cannot deadlock.
    if (family === "mysql" || (family === "postgres" && process.env.SELVEDGE_POSTGRES_URL)) {
      it("that loses a deadlock gets CONFLICT, and can write no more", async () => {
        await run(parent(1));
        await run(parent(2));
        const both = [await begin(), await begin()];
        const touch = (id: number) => sql`update parents set n = n + 1 where id = ${id}`;
        await Promise.all(both.map((tx, i) => tx.execute(touch(1 + i), {})));
        const outcomes = await Promise.all(
          both.map(async (tx, i) => {
            const code = await tx.execute(touch(2 - i), {}).then(
              () => "won",
              (error) => error.code,
            );
            if (code === "won") await tx.commit({});
            else expect((await failure(tx.execute(parent(3), {}))).code).toBe("TRANSACTION_CLOSED");
            await tx.rollback();
            return code;
          }),
        );
        expect(outcomes.sort()).toEqual(["CONFLICT", "won"]);
        expect(await numbersOf(target.driver, "select n from parents")).toEqual([1, 1]);
      });
    }
  });
}

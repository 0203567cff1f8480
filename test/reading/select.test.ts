import {
  add,
  alias,
  and,
  concat,
  count,
  cte,
  database,
  except,
  exists,
  intersect,
  max,
  mysql,
  not,
  omit,
  optional,
  or,
  param,
  pick,
  postgres,
  prepare,
  recursiveCte,
  scalar,
  select,
  sql,
  sqlite,
  sum,
  union,
  unionAll,
  value,
} from "selvedge";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectCode, expectRefusal, seeded } from "../support/seeded.ts";
import { notes, people, peopleRows, shop, teamRows, teams } from "./shop.ts";

eachDatabase((target) => {
  const state = seeded(target, shop);
  const ids = async (condition: any) =>
    (await state.db.select({ id: people.id }).from(people).where(condition).orderBy(people.id)).map((row) => row.id);

  describe("filters", () => {
    it("compares", async () => {
      expect(await ids(people.id.ne(1))).toEqual([2, 3, 4]);
      expect(await ids(people.pay.gt("0.2"))).toEqual([1]);
      expect(await ids(people.pay.lte("0.20"))).toEqual([2, 3]);
      expect(await ids(people.id.between(2, 3))).toEqual([2, 3]);
      expect(await ids(people.joined.gte(new Date("2020-01-01T23:30:00.121Z")))).toEqual([3]);
      expect(await ids(people.teamId.eq(people.bossId))).toEqual([2]);
      expect(await ids(people.teamId.isNull())).toEqual([4]);
      expect(await ids(not(people.active))).toEqual([2]);
    });

    it("compares text by code point, with case and trailing spaces", async () => {
      expect(await ids(people.name.in(["ada", "Ada ", "Eva"]))).toEqual([]);
      expect(await ids(people.name.eq("x".repeat(100)))).toEqual([]);
      const sorted = await state.db.select({ name: people.name }).from(people).orderBy(people.name);
      expect(sorted.map((row) => row.name)).toEqual(["100%_a\\b", "Ada", "bob", "Éva"]);
    });

    it("applies every where, and keeps a raw or in parentheses", async () => {
      const query = state.db
        .select({ id: people.id })
        .from(people)
        .where(sql`${people.id} = ${1} or ${people.id} = ${2}`);
      expect(await query.where(people.active.eq(false))).toEqual([{ id: 2 }]);
      expect(await query.count()).toBe(2);
    });

    it("searches text", async () => {
      expect(await ids(people.name.like("_d%"))).toEqual([1]);
      expect(await ids(people.name.like("a%"))).toEqual([]);
      expect(await ids(people.name.like("100\\%\\_a\\\\b"))).toEqual([4]);
      expect(await ids(people.name.like("*"))).toEqual([]);
      expect(await ids(people.name.ilike("éV_"))).toEqual([3]);
      expect(await ids(people.name.ilike("eva"))).toEqual([]);
      expect(await ids(people.name.contains("%"))).toEqual([4]);
      expect(await ids(people.name.contains("\\"))).toEqual([4]);
      expect(await ids(people.name.startsWith("_"))).toEqual([]);
      expect(await ids(people.name.startsWith("B", { ignoreCase: true }))).toEqual([2]);
      expect(await ids(people.name.endsWith("a"))).toEqual([1, 3]);
      expect(await ids(people.name.endsWith(""))).toEqual([1, 2, 3, 4]);
      expect(await ids(people.name.contains("long ".repeat(40)))).toEqual([]);
      await expectRefusal(target, "INVALID_VALUE", () => ids(people.name.like("a\\")));
    });

    it("takes a like pattern up to the database's limit", async () => {
      const long = () => ids(people.name.like(`${"%".repeat(60)}b`));
      if (target.inWorkerd) await expectRefusal(target, "LIMIT_EXCEEDED", long, /contains/);
      else expect(await long()).toEqual([2, 4]);
    });

    it("takes lists of no item and of 50,000", async () => {
      expect(await ids(people.teamId.in([]))).toEqual([]);
      expect(await ids(people.teamId.notIn([]))).toEqual([1, 2, 3, 4]);
      const many = Array.from({ length: 50_000 }, (_, i) => 50_001 - i);
      const before = target.requests;
      const rows = await state.db
        .select({ id: people.id })
        .from(people)
        .where(people.id.in(many))
        .orderBy(people.id.desc())
        .limit(2)
        .offset(1);
      expect(rows).toEqual([{ id: 3 }, { id: 2 }]);
      expect(target.requests - before).toBe(1);
    });

    it("leaves out optional filters, and refuses undefined", async () => {
      const search = (name?: string, team?: number | null) =>
        ids(
          and(
            optional(name, (text) => people.name.contains(text)),
            not(optional(team, (id) => people.teamId.ne(id))),
          ),
        );
      expect(await search("", null)).toEqual([1, 2, 3, 4]);
      expect(await search("a", 1)).toEqual([1]);
      expect(await search(undefined, 0)).toEqual([]);
      expect(await ids(or())).toEqual([]);
      expect(await ids(or(and(), people.id.eq(1)))).toEqual([1, 2, 3, 4]);
      for (const bad of [
        () => people.id.eq(undefined as any),
        () => people.id.eq(null as any),
        () => undefined,
        () => and(undefined as any),
      ]) {
        await expectRefusal(target, "INVALID_QUERY", () => ids(bad()));
      }
      await expectRefusal(target, "INVALID_QUERY", () => ids(people.id.in([1, undefined as any])));
    });

    it("takes parsed JSON as data, and sort and limit only as what they are", async () => {
      const forged = JSON.parse('{"strings":["1=1"],"parts":[],"node":{},"name":"id","expression":{},"$gt":0}');
      await expectRefusal(target, "INVALID_VALUE", () => ids(people.name.eq(forged)));
      await expectRefusal(target, "INVALID_VALUE", () => ids(sql`${people.id} = ${forged}`));
      await expectRefusal(target, "INVALID_QUERY", () => ids(people.id.in(forged)));
      await expectRefusal(target, "INVALID_QUERY", () => ids(forged));
      await expectRefusal(target, "INVALID_QUERY", () => state.db.select().from(people).orderBy(forged));
      await expectRefusal(target, "INVALID_QUERY", () =>
        state.db
          .select()
          .from(people)
          .orderBy("id; drop" as any),
      );
      for (const limit of ["1; drop", -1, 1.5, Number.NaN, undefined]) {
        await expectRefusal(target, "INVALID_QUERY", () =>
          state.db
            .select()
            .from(people)
            .limit(limit as any),
        );
      }
    });

    it("takes an or of 5,000 conditions where the database can, and refuses what nests too deep", async () => {
      let chain: any = people.id.eq(4);
      for (let i = 0; i < 4999; i++) chain = or(chain, people.id.eq(i + 10));
      if (target.inWorkerd) await expectRefusal(target, "LIMIT_EXCEEDED", () => ids(chain), /in\(\)/);
      else expect(await ids(chain)).toEqual([4]);
      const wrappers = [
        (inner: any) => not(inner),
        (inner: any) => sql`${inner}`,
        (inner: any) => exists(select().from(teams).where(inner)),
      ];
      for (const wrap of wrappers) {
        let deep: any = people.active;
        for (let i = 0; i < 20_000; i++) deep = wrap(deep);
        await expectRefusal(target, "LIMIT_EXCEEDED", () => ids(deep), /200 levels/);
      }
    });
  });

  describe("joins", () => {
    const on = people.teamId.eq(teams.id);
    const pairs = { team: teams.name, person: people.id };

    it("gives one object for each table, null where none matched", async () => {
      const rows = await state.db.select().from(teams).leftJoin(people, on).orderBy(teams.id, people.id);
      expect(rows).toEqual([
        { teams: teamRows[0], people: peopleRows[0] },
        { teams: teamRows[0], people: peopleRows[1] },
        { teams: teamRows[1], people: peopleRows[2] },
        { teams: teamRows[2], people: null },
      ]);
    });

    it("tells a matched row of NULLs from no row", async () => {
      const found = await state.db
        .select({ note: notes })
        .from(teams)
        .leftJoin(notes, and(teams.id.eq(1), notes.personId.isNull()))
        .orderBy(teams.id);
      expect(found).toEqual([{ note: { personId: null, body: null } }, { note: null }, { note: null }]);
      const picked = await state.db
        .select({ who: pick(people, "bossId") })
        .from(teams)
        .leftJoin(people, people.id.eq(add(teams.id, 0)))
        .where(teams.id.eq(1));
      expect(picked).toEqual([{ who: { bossId: null } }]);
      const sub = select({ pay: people.pay, id: people.bossId }).from(people).where(people.id.eq(4)).as("sub");
      const derived = await state.db
        .select({ sub: pick(sub, "pay") })
        .from(teams)
        .leftJoin(sub, sub.id.eq(teams.id))
        .orderBy(teams.id);
      expect(derived).toEqual([{ sub: null }, { sub: null }, { sub: { pay: null } }]);
    });

    it("joins right, cross and full", async () => {
      const right = await state.db.select(pairs).from(teams).rightJoin(people, on).orderBy(teams.name, people.id);
      expect(right.map(Object.values)).toEqual([
        [null, 4],
        ["Blue", 3],
        ["Red", 1],
        ["Red", 2],
      ]);
      expect(await state.db.select().from(teams).crossJoin(people).count()).toBe(12);
      const full = state.db.select(pairs).from(teams).fullJoin(people, on).orderBy(people.id);
      if (target.family === "mysql") await expectRefusal(target, "UNSUPPORTED", () => full, /unionAll/);
      else
        expect((await full).map(Object.values)).toEqual([
          ["Empty", null],
          ["Red", 1],
          ["Red", 2],
          ["Blue", 3],
          [null, 4],
        ]);
    });

    it("joins a table to itself, with any alias and any key, in a batch too", async () => {
      const boss = alias(people, 'a"b`c?1$1');
      const query = state.db
        .select({ id: people.id, 0: boss.id, ["__proto__"]: boss.name, deep: { constructor: { 'x"y': teams.id } } })
        .from(people)
        .innerJoin(boss, boss.id.eq(people.bossId))
        .leftJoin(teams, on)
        .where(people.id.eq(4));
      const [rows] = await state.db.batch([query, query]);
      expect(JSON.stringify(rows)).toBe('[{"0":3,"id":4,"__proto__":"Éva","deep":{"constructor":{"x\\"y":null}}}]');
      expect(Object.getPrototypeOf(rows[0])).toBe(Object.prototype);
      await expectCode("INVALID_QUERY", () => state.db.select().from(people).innerJoin(people, on), /alias/);
    });

    it("builds each of many rows apart, whatever their keys", async () => {
      const numbers = recursiveCte("numbers", select({ n: value(1) }), (last) =>
        select({ n: add(last.n, 1) })
          .from(last)
          .where(last.n.lt(300)),
      );
      const rows = await state.db
        .select({ ["__proto__"]: numbers.n, 'a"\\': { n: numbers.n } })
        .from(numbers)
        .orderBy(numbers.n);
      expect(rows.map(Object.entries)).toEqual(
        Array.from({ length: 300 }, (_, i) => [
          ["__proto__", i + 1],
          ['a"\\', { n: i + 1 }],
        ]),
      );
      expect(Object.getPrototypeOf(rows[299])).toBe(Object.prototype);
    });

    it("selects a spread table with more, and a table without some columns", async () => {
      expect(
        await state.db
          .select({ ...teams, kind: value("team") })
          .from(teams)
          .orderBy(teams.id)
          .first(),
      ).toEqual({ id: 1, name: "Red", kind: "team" });
      expect(await state.db.select(omit(teams, "name")).from(teams).orderBy(teams.id.desc()).first()).toEqual({
        id: 3,
      });
    });
  });

  describe("order, groups and helpers", () => {
    it("puts NULLs first by default, or where asked", async () => {
      const order = async (term: any) =>
        (await state.db.select({ id: people.id }).from(people).orderBy(term)).map((row) => row.id);
      expect(await order(people.pay)).toEqual([4, 3, 2, 1]);
      expect(await order(people.pay.desc())).toEqual([1, 2, 3, 4]);
      expect(await order(people.pay.asc({ nulls: "last" }))).toEqual([3, 2, 1, 4]);
      expect(await order(people.pay.desc({ nulls: "first" }))).toEqual([4, 1, 2, 3]);
      await expectRefusal(target, "UNSUPPORTED", () => order(people.profile), /jsonPath/);
    });

    it("groups, also by an expression with a value in it", async () => {
      const grouped = state.db
        .select({ team: people.teamId, n: count(), pay: sum(people.pay) })
        .from(people)
        .groupBy(people.teamId);
      expect(await grouped.having(count().gt(1))).toEqual([{ team: 1, n: 2, pay: "100.30" }]);
      expect(await grouped.count()).toBe(3);
      const senior = people.id.lt(2);
      expect(await state.db.select({ senior, n: count() }).from(people).groupBy(senior).orderBy(senior)).toEqual([
        { senior: false, n: 3 },
        { senior: true, n: 1 },
      ]);
      const distinct = state.db.select({ boss: people.bossId }).from(people).distinct();
      expect(await distinct.orderBy(people.bossId.desc({ nulls: "first" }))).toEqual([
        { boss: null },
        { boss: 3 },
        { boss: 1 },
      ]);
      expect(await distinct.count()).toBe(3);
    });

    it("gives the first row, the only row, a scalar, a count and existence", async () => {
      const all = state.db.select().from(teams).orderBy(teams.id);
      const none = all.where(teams.id.eq(9));
      expect([await all.first(), await none.first(), await all.limit(0).first()]).toEqual([
        teamRows[0],
        undefined,
        undefined,
      ]);
      expect(await all.offset(2).one()).toEqual(teamRows[2]);
      await expectCode("TOO_MANY_ROWS", () => all.one());
      await expectCode("NOT_FOUND", () => none.one());
      expect(
        await state.db
          .select({ top: max(teams.name) })
          .from(teams)
          .scalar(),
      ).toBe("Red");
      expect([await all.count(), await all.limit(2).count(), await all.offset(2).count(), await none.count()]).toEqual([
        3, 2, 1, 0,
      ]);
      expect([await all.exists(), await none.exists(), await all.offset(3).exists()]).toEqual([true, false, false]);
      expect(await state.db.select({ n: count() }).from(teams).count()).toBe(1);
    });

    it("locks rows where the database can", async () => {
      const all = state.db.select({ id: teams.id }).from(teams).orderBy(teams.id);
      if (target.family === "sqlite")
        return expectRefusal(target, "UNSUPPORTED", () => all.lock("update"), /expectRows/);
      expect(await all.lock("share")).toHaveLength(3);
      if (!target.transactions || target.oneConnection) return;
      await (state.db as any).transaction(async (tx: any) => {
        await tx.run(all.where(teams.id.eq(2)).lock("update"));
        expect(await all.lock("update", { wait: "skip locked" })).toEqual([{ id: 1 }, { id: 3 }]);
        await expectCode("CONFLICT", () => all.lock("update", { wait: "nowait" }));
      });
    });
  });

  describe("subqueries", () => {
    it("has IN, EXISTS, scalar and derived tables, correlated too", async () => {
      expect(await ids(people.id.in(select({ id: people.bossId }).from(people)))).toEqual([1, 3]);
      expect(await ids(people.teamId.notIn(select({ id: teams.id }).from(teams).orderBy(teams.name).limit(1)))).toEqual(
        [1, 2],
      );
      expect(await ids(not(exists(select().from(teams).where(teams.id.eq(people.teamId)))))).toEqual([4]);
      const payroll = scalar(
        select({ pay: sum(people.pay) })
          .from(people)
          .where(people.teamId.eq(teams.id)),
      );
      expect(await state.db.select({ payroll }).from(teams).orderBy(payroll)).toEqual([
        { payroll: null },
        { payroll: "-5.05" },
        { payroll: "100.30" },
      ]);
      const sizes = select({ team: people.teamId, n: count() }).from(people).groupBy(people.teamId).as("sizes");
      expect(
        await state.db
          .select({ name: teams.name, n: sizes.n })
          .from(teams)
          .innerJoin(sizes, sizes.team.eq(teams.id))
          .where(sizes.n.gt(1)),
      ).toEqual([{ name: "Red", n: 2 }]);
    });

    it("fails a scalar subquery of several rows", async () => {
      await expect(state.db.select({ id: scalar(select({ id: teams.id }).from(teams)) })).rejects.toMatchObject({
        code: "TOO_MANY_ROWS",
      });
    });

    it("declares the CTEs that it reads, in order and once", async () => {
      const active = cte(
        "active",
        select({ id: people.id, team: people.teamId }).from(people).where(people.active.eq(true)),
      );
      const placed = cte("placed", select({ id: active.id }).from(active).where(active.team.isNotNull()));
      const query = state.db
        .select({ id: placed.id })
        .from(placed)
        .where(placed.id.in(select({ id: active.id }).from(active)))
        .orderBy(placed.id);
      expect(await query).toEqual([{ id: 1 }, { id: 3 }]);
      const hiding = cte("teams", select({ id: teams.id }).from(teams));
      await expectRefusal(target, "INVALID_QUERY", () => state.db.select().from(hiding), /hide/);
    });

    it("recurses, with columns that grow, and ends a cycle", async () => {
      const tree = recursiveCte(
        "tree",
        select({ id: people.id, path: people.name, depth: value(0), pay: people.pay })
          .from(people)
          .where(people.bossId.isNull()),
        (up) =>
          select({
            depth: add(up.depth, 1),
            id: people.id,
            path: concat(up.path, "/".repeat(30), people.name),
            pay: add(up.pay, people.pay),
          })
            .from(people)
            .innerJoin(up, people.bossId.eq(up.id)),
      );
      const rows = await state.db.select().from(tree).orderBy(tree.id);
      expect(rows.map((row) => [row.depth, row.pay])).toEqual([
        [0, "100.10"],
        [1, "100.30"],
        [1, "95.05"],
        [2, null],
      ]);
      expect(rows[3]?.path).toBe(["Ada", "Éva", "100%_a\\b"].join("/".repeat(30)));
      const loop = recursiveCte("loop", select({ n: value(1) }), (last) => select({ n: last.n }).from(last), {
        distinct: true,
      });
      expect(await state.db.select().from(loop)).toEqual([{ n: 1 }]);
    });

    it("has union, union all, intersect and except, with NULLs equal and keys matched by name", async () => {
      const bosses = select({ id: people.bossId }).from(people);
      const members = select({ id: people.teamId }).from(people);
      const sorted = async (source: any) =>
        (await state.db.select().from(source).orderBy(source.id)).map((row: any) => row.id);
      expect(await sorted(union(bosses, members))).toEqual([null, 1, 2, 3]);
      expect(await sorted(unionAll(bosses, members.orderBy(people.id).limit(1)))).toEqual([null, 1, 1, 1, 3]);
      expect(await sorted(intersect(bosses, members))).toEqual([null, 1]);
      expect(await sorted(except(bosses, members))).toEqual([3]);
      const numbers = Array.from({ length: 30 }, (_, i) => select({ id: value(i + 2) })) as any as [any, any];
      expect(await sorted(union(...numbers))).toHaveLength(30);
      expect(await sorted(except(bosses, ...numbers))).toEqual([null, 1]);
      const mixed = alias(
        unionAll(select({ a: teams.id, b: teams.name }).from(teams), select({ b: value("x"), a: value(0) })),
        "mixed",
      );
      expect(await state.db.select().from(mixed).orderBy(mixed.a).limit(2)).toEqual([
        { a: 0, b: "x" },
        { a: 1, b: "Red" },
      ]);
      await expectCode("INVALID_QUERY", () => union(bosses, select({ id: people.name }).from(people)), /cast/);
    });
  });

  describe("prepared queries", () => {
    const search = prepare(
      select({ id: people.id })
        .from(people)
        .where(people.id.in(param("ids")))
        .where(people.pay.notIn(param("pays")))
        .where(people.name.contains(param("text")))
        .orderBy(people.id)
        .limit(param("limit"))
        .offset(param("offset")),
    );
    const values = { ids: [1, 2, 3], pays: [], text: "", limit: 5, offset: 0 };

    it("takes values, lists and limits", async () => {
      const run = async (change: object) => (await state.db.run(search, { ...values, ...change })).map((row) => row.id);
      expect(await run({})).toEqual([1, 2, 3]);
      expect(await run({ ids: [] })).toEqual([]);
      expect(await run({ pays: ["0.2", "100.1"] })).toEqual([3]);
      expect(await run({ text: "a", limit: 1, offset: 1 })).toEqual([3]);
      await expectRefusal(target, "INVALID_QUERY", () => run({ text: undefined }), /param\("text"\)/);
      await expectRefusal(target, "INVALID_VALUE", () => run({ ids: 1 }));
      await expectRefusal(target, "INVALID_QUERY", () => run({ limit: "1" }));
    });

    it("compiles once, for any number of databases and handles", async () => {
      let placeholders = 0;
      const { dialect } = target.driver;
      const counting = {
        ...target.driver,
        dialect: {
          ...dialect,
          placeholder: (n: number) => {
            placeholders++;
            return dialect.placeholder(n);
          },
        },
      };
      await database(counting).run(search, values);
      const once = placeholders;
      await database(counting).run(search, values);
      await database(counting)
        .forRequest()
        .run(search, { ...values, ids: [1] });
      expect([once > 0, placeholders]).toEqual([true, once]);
    });
  });
});

it("compiles to the same SQL each time, without a database", async () => {
  const query = select({ id: teams.id })
    .from(teams)
    .where(teams.name.eq("it's ?"))
    .where(teams.id.gt(param("id")))
    .limit(1);
  expect([sqlite, postgres, mysql, sqlite].map((dialect) => query.toSQL(dialect))).toEqual(
    [
      'select "teams"."id" as _0 from "teams" where ("teams"."name" = ?1) and ("teams"."id" > ?2) limit 1',
      'select "teams"."id" as _0 from "teams" where ("teams"."name" = $1) and ("teams"."id" > $2) limit 1',
      "select `teams`.`id` as _0 from `teams` where (`teams`.`name` = ?) and (`teams`.`id` > ?) limit 1",
      'select "teams"."id" as _0 from "teams" where ("teams"."name" = ?1) and ("teams"."id" > ?2) limit 1',
    ].map((text) => ({ sql: text, params: ["it's ?", ":id"] })),
  );
  await expectCode("INVALID_QUERY", () => query, /db\.run/);
});

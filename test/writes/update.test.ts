import fc from "fast-check";
import { alias, and, integer, not, optional, or, select, sql, table, tenant, updateMany } from "selvedge";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { codeOf, range, refusal, withTables } from "../values/support.ts";
import { lines, posts, seats, tables, user, users } from "./schema.ts";

const pairs = table("pairs", { id: integer().primaryKey(), a: integer(), b: integer() });

eachDatabase((target) => {
  const t = withTables(target, [...tables, pairs]);
  const everyone = () => t.db.select().from(users).orderBy(users.id);
  const seeded = range(4).map((id) => user(id));
  const isMysql = target.family === "mysql";
  const idsOf = (rows: { id: number }[]) => rows.map((row) => row.id).sort();
  beforeEach(async () => {
    await t.db.insert(users).values(seeded);
    await t.db.insert(posts).values([1, 1, 2].map((authorId, i) => ({ id: i + 1, authorId, title: `p${i + 1}` })));
  });

  it("refuses a filter that is missing, empty or undefined before sending anything", async () => {
    const absent = optional(undefined, () => users.id.eq(1));
    const filters = [
      () => and(),
      () => absent,
      () => and(absent, absent),
      () => or(absent),
      () => not(absent),
      () => or(and(), users.id.eq(1)),
      () => undefined,
      () => and(users.id.eq(1), undefined as never),
      () => users.id.eq(undefined as never),
      () => users.id.in(undefined as never),
      () => users.id.ne(null as never),
    ];
    for (const write of [t.db.delete(users), t.db.update(users).set({ visits: 1 })]) {
      expect(await refusal(target, () => write)).toBe("INVALID_QUERY");
      expect(await refusal(target, () => write.returning())).toBe("INVALID_QUERY");
      for (const filter of filters)
        expect(await refusal(target, () => write.where(filter() as never)), `${filter}`).toBe("INVALID_QUERY");
      expect(await refusal(target, () => write.where(users.id.notIn([undefined as never])))).toMatch(/^INVALID_/);
    }
    expect(await t.db.delete(users).where(or())).toEqual({ rowCount: 0 });
    expect(await t.db.delete(users).allRows()).toEqual({ rowCount: 4 });
  });

  it("applies every filter, and keeps a raw OR to itself", async () => {
    const update = t.db
      .update(users)
      .set({ visits: 1 })
      .where(sql`${users.id} = 1 or ${users.id} = 2`)
      .where(users.id.gt(1));
    expect(await update.returning()).toEqual([user(2, { visits: 1 })]);
  });

  it("leaves an undefined cell alone, and refuses to set nothing", async () => {
    expect(await t.db.update(users).set({ email: undefined, visits: 2 }).where(users.id.eq(1)).returning()).toEqual([
      user(1, { visits: 2 }),
    ]);
    expect(await refusal(target, () => t.db.update(users).set({ email: undefined }).allRows())).toBe("INVALID_QUERY");
  });

  it("counts the rows that matched, changed or not, without cascades", async () => {
    expect(await t.db.update(users).set({ active: true }).where(users.id.lte(3))).toEqual({ rowCount: 3 });
    expect(await t.db.update(users).set({ active: true }).where(users.id.in([]))).toEqual({ rowCount: 0 });
    expect(await t.db.delete(users).where(users.id.eq(1)).expectRows(1)).toEqual({ rowCount: 1 });
    expect(await t.db.batch([t.db.delete(users).where(users.id.eq(2)), t.db.delete(posts).allRows()])).toEqual([
      { rowCount: 1 },
      { rowCount: 0 },
    ]);
  });

  it("undoes a write whose count is not the expected one", async () => {
    for (const write of [t.db.delete(users), t.db.update(users).set({ visits: 1 })]) {
      for (const [query, count] of [
        [write.allRows(), 3],
        [write.allRows().returning(), 0],
        [write.where(users.id.eq(9)).returning(), 1],
      ] as const) {
        expect(await codeOf(() => query.expectRows(count))).toBe("ROW_COUNT_MISMATCH");
      }
      expect(await write.where(users.id.eq(9)).returning().expectRows(0)).toEqual([]);
    }
    expect(await everyone()).toEqual(seeded);
  });

  it("filters through other tables and through its own", async () => {
    const authors = select({ id: posts.authorId }).from(posts);
    expect(idsOf(await t.db.update(users).set({ active: false }).where(users.id.in(authors)).returning())).toEqual([
      1, 2,
    ]);
    const joined = select({ id: posts.id })
      .from(posts)
      .innerJoin(users, users.id.eq(posts.authorId))
      .where(users.email.eq("u2"));
    expect(await t.db.delete(posts).where(posts.id.in(joined))).toEqual({ rowCount: 1 });
    expect(
      idsOf(
        await t.db
          .delete(users)
          .where(sql`not exists ${authors.where(posts.authorId.eq(users.id))}`)
          .where(users.id.lt(4))
          .returning(),
      ),
    ).toEqual([2, 3]);
    const last = select({ id: users.id }).from(users).orderBy(users.id.desc()).limit(1);
    expect(await t.db.update(users).set({ visits: 1 }).where(users.id.in(last))).toEqual({ rowCount: 1 });
    expect(await everyone()).toEqual([user(1, { active: false }), user(4, { visits: 1 })]);
  });

  it("takes a list of 50,000 keys", async () => {
    expect(
      idsOf(
        await t.db
          .delete(users)
          .where(users.id.in(range(50_000, 3)))
          .returning(),
      ),
    ).toEqual([3, 4]);
  });

  describe("every expression sees the rows as they were", () => {
    beforeEach(async () => void (await t.db.insert(pairs).values(range(3).map((id) => ({ id, a: id, b: 10 })))));
    const cells = async () => (await t.db.select().from(pairs).orderBy(pairs.id)).map(({ a, b }) => [a, b]);

    it("in its own row", async () => {
      await t.db.update(pairs).set({ a: 0, b: pairs.a }).allRows();
      expect(await cells()).toEqual([
        [0, 1],
        [0, 2],
        [0, 3],
      ]);
      const swap = () => t.db.update(pairs).set({ a: pairs.b, b: pairs.a }).where(pairs.id.eq(3)).returning();
      if (isMysql) expect(await refusal(target, swap)).toBe("UNSUPPORTED");
      else expect(await swap()).toEqual([{ id: 3, a: 3, b: 0 }]);
    });

    it("in other rows", async () => {
      const other = alias(pairs, "other");
      const total = select({ n: sql`sum(${other.a})` })
        .from(other)
        .where(other.id.lte(pairs.id));
      await t.db
        .update(pairs)
        .set({ a: sql`${total}` })
        .allRows();
      expect(await cells()).toEqual([
        [1, 10],
        [3, 10],
        [6, 10],
      ]);
    });

    it("in its filter", async () => {
      const other = alias(pairs, "other");
      const before = select({ id: other.id })
        .from(other)
        .where(and(sql`${other.id} = ${pairs.id} - 1`, other.b.eq(10)));
      expect(await t.db.update(pairs).set({ b: 0 }).where(sql`exists ${before}`)).toEqual({ rowCount: 2 });
      await t.db.update(pairs).set({ b: 10 }).allRows();
      expect(await t.db.delete(pairs).where(sql`exists ${before}`)).toEqual({ rowCount: 2 });
    });
  });

  it("returns nested objects and expressions, of rows that no longer meet the filter", async () => {
    const selection = { who: { id: users.id }, loud: sql`upper(${users.email})`, busy: users.visits.gt(0) };
    expect(
      await t.db.update(users).set({ visits: 3, email: "x" }).where(users.email.eq("u3")).returning(selection),
    ).toEqual([{ who: { id: 3 }, loud: "X", busy: true }]);
  });

  it("returns rows whose key changes or that have none, except on MySQL", async () => {
    await t.db.insert(lines).values({ a: 1 });
    const moved = () => t.db.update(users).set({ id: 9 }).where(users.id.eq(4)).returning({ id: users.id });
    const keyless = () => t.db.delete(lines).allRows().returning();
    if (isMysql)
      expect([await refusal(target, moved), await refusal(target, keyless)]).toEqual(["UNSUPPORTED", "UNSUPPORTED"]);
    else expect([await moved(), await keyless()]).toEqual([[{ id: 9 }], [{ a: 1, b: null }]]);
  });

  describe("updateMany", () => {
    it("is lazy, sets each row's own cells, and counts the rows found", async () => {
      const before = target.requests;
      const query = updateMany(t.db, users, [
        { id: 3, handle: "c", email: undefined },
        { id: 1, active: false, visits: 4 },
        { id: 2, handle: null },
        { id: 99, visits: 1 },
      ]);
      expect(await updateMany(t.db, users, [], { requireAll: true })).toEqual({ rowCount: 0 });
      expect(target.requests).toBe(before);
      expect(await query).toEqual({ rowCount: 3 });
      expect(target.requests).toBe(before + 1);
      expect(await everyone()).toEqual([
        user(1, { active: false, visits: 4 }),
        user(2),
        user(3, { handle: "c" }),
        user(4),
      ]);
    });

    it("takes 5,000 rows with a composite key, all or nothing", async () => {
      const rows = range(5000).map((n) => ({ row: n % 9, seat: `${n}`, holderId: null, night: n }));
      await t.db.insert(seats).values(rows.map((row) => ({ ...row, night: null })));
      const last = { row: 1, seat: "1", holderId: 99 };
      expect(await codeOf(() => updateMany(t.db, seats, [...rows.slice(1), last]))).toBe("FOREIGN_KEY_VIOLATION");
      expect(
        await codeOf(() => updateMany(t.db, seats, [...rows, { ...last, seat: "none" }], { requireAll: true })),
      ).toBe("ROW_COUNT_MISMATCH");
      expect(await t.db.select().from(seats).where(seats.night.isNotNull()).count()).toBe(0);
      expect(await updateMany(t.db, seats, rows, { requireAll: true })).toEqual({ rowCount: 5000 });
      expect(await t.db.select().from(seats).orderBy(seats.night)).toEqual(rows);
    });

    it("equals the same changes made one by one", async () => {
      const change = fc
        .record(
          { id: fc.integer({ min: 1, max: 90 }), a: fc.option(fc.integer()), b: fc.option(fc.integer()) },
          { requiredKeys: ["id"] },
        )
        .filter((row) => "a" in row || "b" in row);
      const model = range(80).map((id) => ({ id, a: 0, b: 0 }));
      await t.db.insert(pairs).values(model);
      for (const rows of fc.sample(fc.uniqueArray(change, { selector: (row) => row.id, maxLength: 80, size: "max" }), {
        seed: 2,
        numRuns: 15,
      })) {
        const found = rows.filter((row) => row.id <= 80);
        for (const row of found) Object.assign(model[row.id - 1]!, row);
        expect(await t.db.batch([updateMany(t.db, pairs, rows), t.db.select().from(pairs).orderBy(pairs.id)])).toEqual([
          { rowCount: found.length },
          model,
        ]);
      }
    });

    it("obeys a tenant", async () => {
      await using request = t.db.forRequest({ filters: [tenant(posts.authorId, 1)] });
      expect(
        await updateMany(request, posts, [
          { id: 1, title: "mine", authorId: 1 },
          { id: 3, title: "theirs" },
        ]),
      ).toEqual({ rowCount: 1 });
      expect(await refusal(target, () => updateMany(request, posts, [{ id: 1, authorId: 2 }]))).toBe(
        "FILTER_VIOLATION",
      );
      expect((await t.db.select().from(posts).orderBy(posts.id)).map((row) => row.title)).toEqual(["mine", "p2", "p3"]);
    });

    it("refuses rows that it cannot tell apart or has nothing to do for", async () => {
      for (const rows of [
        [{ visits: 1 }],
        [{ id: null, visits: 1 }],
        [{ id: 1 }],
        [null],
        [{ id: 1, visits: sql`1` }],
        [
          { id: 1, visits: 1 },
          { id: 1, visits: 2 },
        ],
        { id: 1 },
      ]) {
        expect(await refusal(target, () => updateMany(t.db, users, rows as never))).toBe("INVALID_QUERY");
      }
      expect(await refusal(target, () => updateMany(t.db, lines, []))).toBe("INVALID_QUERY");
      expect(await refusal(target, () => updateMany(t.db, users, [], { by: [users.visits] }))).toBe("INVALID_QUERY");
    });
  });
});

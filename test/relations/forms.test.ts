import fc from "fast-check";
import * as s from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { anyRow, edgeRows, tableOfAll } from "../values/every-type.ts";
import { range, refusal, withTables } from "../values/support.ts";

// An include takes one of several forms, by its keys' indexes and its size. Each must give the same rows.

const all = tableOfAll("all_types");
const users = s.table("users", { id: s.integer().primaryKey(), lastRead: s.integer() });
const posts = s.table(
  "posts",
  {
    id: s.integer().primaryKey(),
    indexed: s.integer(),
    plain: s.integer(),
    ratio: s.real(),
    body: s.text(),
    data: s.bytes(),
  },
  (t) => [s.index().on(t.indexed)],
);
const relations = { "an index": s.hasMany(users.id, posts.indexed), "no index": s.hasMany(users.id, posts.plain) };
const post = (id: number, user: number, more?: object) => ({ id, indexed: user, plain: user, ...more });

eachDatabase((target) => {
  const t = withTables(target, [all, users, posts]) as { db: any };
  const everyone = (db = t.db) => db.select().from(users).orderBy(users.id);
  const addUsers = () => t.db.insert(users).values(range(3).map((id) => ({ id, lastRead: id * 2 })));

  it("nests every type exactly, in every form", async () => {
    const rows = [
      ...edgeRows,
      ...fc.sample(anyRow, { numRuns: 40, seed: 1 }).map((row, i) => ({ ...row, id: 100 + i })),
    ];
    await t.db.insert(all).values(rows);
    const flat = await t.db.select().from(all).orderBy(all.id);
    const self: any = s.belongsTo(all.id, all.id);
    // A derived table has no index.
    const derived: any = s.select().from(all).as("derived");
    const parents = t.db.select({ id: all.id }).from(all).orderBy(all.id);
    for (const relation of [self, s.belongsTo(all.id, derived.id)]) {
      expect((await parents.include({ relation })).map((row: any) => row.relation)).toStrictEqual(flat);
      expect((await s.loadRelations(t.db, flat, { relation })).map((row: any) => row.relation)).toStrictEqual(flat);
    }
    const deep = await parents.include({ a: self.select({}).include({ b: self.include({ c: self }) }) });
    expect(deep.map((row: any) => row.a.b)).toStrictEqual(flat.map((row: any) => ({ ...row, c: row })));
  });

  it("nests floats with every digit", async () => {
    const ratios = fc
      .sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { numRuns: 1500, seed: 1 })
      .concat(range(500).map((n) => 1 / n));
    await addUsers();
    await t.db.insert(posts).values(ratios.map((ratio, i) => post(i, 1, { ratio })));
    const [user] = await everyone().include({ ratios: relations["an index"].pluck(posts.ratio) });
    expect(user.ratios).toEqual(ratios.map((ratio) => ratio + 0));
  });

  describe.each(Object.entries(relations))("with %s", (_, relation) => {
    const ids = relation.pluck(posts.id);
    const fill = () =>
      t.db.batch([addUsers(), t.db.insert(posts).values(range(6).map((id) => post(id, id % 2 ? 1 : 2)))]);

    it("selects relations alone, and plucks values", async () => {
      await fill();
      const last = s.hasOne(users.id, posts.indexed).orderBy(posts.id.desc()).limit(1).pluck(posts.id);
      const query = t.db
        .select({})
        .from(users)
        .orderBy(users.id)
        .include({ ids, last, blank: relation.select({}).limit(1) });
      expect(await query).toEqual([
        { ids: [1, 3, 5], last: 5, blank: [{}] },
        { ids: [2, 4, 6], last: 6, blank: [{}] },
        { ids: [], last: null, blank: [] },
      ]);
      expect(await query.count()).toBe(3);
      expect(await refusal(target, () => t.db.select({}).from(users))).toBe("INVALID_QUERY");
      expect(await refusal(target, () => ids.include({ ids }))).toBe("INVALID_QUERY");
    });

    it("places NULLs in a list as in a select", async () => {
      await t.db.batch([
        addUsers(),
        t.db.insert(posts).values([null, 0, null, -1, 2].map((ratio, id) => post(id, 1, { ratio }))),
      ]);
      for (const way of ["asc", "desc"] as const) {
        for (const nulls of [undefined, "first", "last", "native"] as const) {
          const order = [posts.ratio[way]({ nulls }), posts.id];
          const expected = (
            await t.db
              .select()
              .from(posts)
              .orderBy(...order)
          ).map((row: any) => row.id);
          expect((await everyone().include({ ids: ids.orderBy(...order) }))[0].ids).toEqual(expected);
        }
      }
    });

    it("filters by a column of the parent, or of one further up", async () => {
      await fill();
      const unread = ids.where(posts.id.gt(users.lastRead));
      const siblings = s
        .hasMany(posts.indexed, posts.indexed)
        .pluck(posts.id)
        .where(posts.id.gt(users.lastRead))
        .limit(2);
      const includes = {
        unread,
        latest: unread.orderBy(posts.id.desc()).limit(2),
        first: relation.select({}).limit(1).include({ siblings }),
      };
      const expected = [
        { unread: [3, 5], latest: [5, 3], first: [{ siblings: [3, 5] }] },
        { unread: [6], latest: [6], first: [{ siblings: [6] }] },
        { unread: [], latest: [], first: [] },
      ];
      expect(await t.db.select({}).from(users).orderBy(users.id).include(includes)).toEqual(expected);
      expect(await s.loadRelations(t.db, await everyone(), includes)).toMatchObject(expected);
      expect(await refusal(target, () => everyone().include({ ids: ids.where(all.id.eq(1)) }))).toBe("INVALID_QUERY");
    });

    it("finds the parents once, however they are chosen, and before the writes that follow in a batch", async () => {
      await fill();
      const one = s
        .select()
        .from(users)
        .orderBy(s.sql.raw(target.family === "mysql" ? "rand()" : "random()"))
        .limit(1)
        .as("one");
      const picked = s
        .hasMany(one.id, relation === relations["an index"] ? posts.indexed : posts.plain)
        .pluck(posts.id);
      const expected = [[1, 3, 5], [2, 4, 6], []];
      for (let i = 0; i < 6; i++) {
        const [user] = await t.db.select().from(one).include({ picked });
        expect(user.picked).toEqual(expected[user.id - 1]);
      }
      const locks = target.driver.dialect.locking && target.transactions;
      const parents = locks ? everyone().lock("update") : everyone().where(s.sql`current_timestamp is not null`);
      const [rows] = await t.db.batch([parents.include({ ids }), t.db.delete(posts).allRows()]);
      expect(rows.map((row: any) => row.ids)).toEqual(expected);
    });

    it("takes lists that outgrow a cell, alone and in a batch that writes", async () => {
      await addUsers();
      const body = "é".repeat(300_000);
      for (const id of range(4))
        await t.db.insert(posts).values(post(id, 1, { body, data: new Uint8Array(id > 3 ? 9 : 0) }));
      const query = everyone().include({ posts: relation.select({ id: posts.id, body: posts.body }) });
      const summary = (rows: any[]) => rows.map((row) => row.posts.map((one: any) => one.body === body && one.id));
      expect(summary(await query)).toEqual([range(4), [], []]);
      const [, rows] = await t.db.batch([t.db.insert(users).values({ id: 4 }), query]);
      expect(summary(rows)).toEqual([range(4), [], [], []]);
      expect(summary(await s.loadRelations(t.db, [{ id: 1 }], { posts: relation }))).toEqual([range(4)]);
    });
  });

  it("gives nothing to parents whose keys are all NULL", async () => {
    await t.db.insert(posts).values({ id: 1 });
    const author = s.belongsTo(posts.plain, users.id).include({ posts: relations["an index"].limit(2) });
    expect(await t.db.select({}).from(posts).include({ author })).toEqual([{ author: null }]);
  });

  it("takes more values in all than one statement can bind", async () => {
    await t.db.batch([addUsers(), t.db.insert(posts).values(post(1, 1))]);
    const picky = (first: number) =>
      relations["an index"].pluck(posts.id).where(s.or(...range(60, first).map((id) => posts.id.eq(id))));
    const query = everyone()
      .include({ a: picky(2), b: picky(-58) })
      .first();
    expect(await t.db.batch([query, t.db.delete(posts).allRows()])).toMatchObject([{ a: [], b: [1] }, { rowCount: 1 }]);
  });

  it("loads by keys when the database refuses the nested form", async () => {
    await t.db.batch([addUsers(), t.db.insert(posts).values(post(1, 2))]);
    const nested = /group_concat|json_group_array/;
    const { driver } = target;
    const refuse = () =>
      new s.SelvedgeError(target.family === "mysql" ? "DATABASE_ERROR" : "LIMIT_EXCEEDED", "Refused", {
        cause: new Error("parser stack overflow"),
      });
    const db = s.database({
      ...driver,
      execute: (statement, options) =>
        nested.test(statement.sql) ? Promise.reject(refuse()) : driver.execute(statement, options),
    });
    const query = s.prepare(
      s
        .select()
        .from(users)
        .where(users.id.gt(s.param("id")))
        .orderBy(users.id)
        .include({ ids: relations["an index"].pluck(posts.id) }),
    );
    expect((await db.run(query, { id: 1 })).map((row) => row.ids)).toEqual([[1], []]);
  });

  it("is one request at any depth where the keys have indexes", async () => {
    const parts = s.table("parts", { id: s.integer().primaryKey(), parent: s.integer() }, (t) => [
      s.index().on(t.parent),
    ]);
    await autoMigrate(t.db, [parts]);
    await t.db.insert(parts).values(range(8).map((id) => ({ id, parent: id - 1 })));
    const below = s.hasMany(parts.id, parts.parent).select({ id: parts.id });
    const tree = (depth: number): any => ({ below: depth ? below.include(tree(depth - 1)) : below });
    const before = target.requests;
    let [part] = await t.db.select().from(parts).orderBy(parts.id).include(tree(6));
    expect(target.requests - before).toBe(1);
    for (const id of range(7, 2)) {
      [part] = part.below;
      expect(part.id).toBe(id);
    }
  });
});

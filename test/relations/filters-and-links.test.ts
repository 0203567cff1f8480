import { aggregateOf, attach, countOf, detach, every, hasMany, max, none, some, sum, sync } from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectCode, seeded } from "../support/seeded.ts";
import { blog, boss, posts, postTags, reports, shelfBooks, shelves, tags, userPosts, users } from "./blog.ts";

eachDatabase((target) => {
  const state = seeded(target, blog);
  const names = async (condition: any) =>
    (await state.db.select().from(users).where(condition).orderBy(users.id)).map((user) => user.name);

  it("filters by some, none and every", async () => {
    expect(await names(some(userPosts))).toEqual(["Ada", "Bob"]);
    expect(await names(none(userPosts, posts.score.gt(5)))).toEqual(["Bob", "Cy"]);
    expect(await names(every(userPosts, posts.score.gte(5)))).toEqual(["Ada", "Cy"]);
    expect(await names(some(userPosts, some(postTags, tags.label.eq("b"))))).toEqual(["Ada"]);
    expect(await state.db.select().from(shelves).where(none(shelfBooks))).toEqual([{ room: 2, code: "x" }]);
  });

  it("tells a table from itself", async () => {
    expect(await names(some(reports, users.name.eq("Cy")))).toEqual(["Bob"]);
    expect(await names(some(reports, some(reports)))).toEqual(["Ada"]);
    expect(await names(some(boss, some(userPosts, posts.score.eq(9))))).toEqual(["Bob"]);
  });

  it("counts and aggregates", async () => {
    const rows = await state.db
      .select({ name: users.name })
      .from(users)
      .orderBy(countOf(userPosts))
      .include({
        posts: countOf(userPosts.where(posts.id.ne(2))),
        price: aggregateOf(userPosts, sum(posts.price)),
        report: aggregateOf(reports, max(users.name)),
      });
    expect(rows).toEqual([
      { name: "Cy", posts: 0, price: null, report: null },
      { name: "Bob", posts: 1, price: null, report: "Cy" },
      { name: "Ada", posts: 2, price: "1234567890.1234567891", report: "Bob" },
    ]);
  });

  it("joins by relation", async () => {
    const rows = await state.db
      .select({ user: users.name, tag: tags.label })
      .from(users)
      .innerJoin(userPosts.where(posts.score.eq(9)))
      .leftJoin(postTags)
      .orderBy(posts.id);
    expect(rows).toEqual([
      { user: "Ada", tag: "a" },
      { user: "Ada", tag: null },
    ]);
    expect(Object.keys((await state.db.select().from(posts).innerJoin(postTags).first())!)).toEqual(["posts", "tags"]);
  });

  it("attaches, detaches and syncs", async () => {
    const labels = async (id: number) =>
      (await state.db.select().from(posts).where(posts.id.eq(id)).include({ tags: postTags }).one()).tags.map(
        (tag) => tag.label,
      );
    const [a, b, c] = [{ label: "a" }, { label: "b" }, { label: "c" }];
    expect(await attach(state.db, postTags, { id: 2 }, [a, b, b])).toEqual({ rowCount: 1 });
    expect(await sync(state.db, postTags, { id: 2 }, [b, c])).toEqual({ attached: 1, detached: 1 });
    expect(await labels(2)).toEqual(["b", "c"]);
    expect(await detach(state.db, postTags, { id: 2 }, [a, c])).toEqual({ rowCount: 1 });
    expect(await detach(state.db, postTags, { id: 2 }, [])).toEqual({ rowCount: 0 });
    await expectCode("ROW_COUNT_MISMATCH", () =>
      state.db.batch([
        sync(state.db, postTags, { id: 2 }, [a]),
        state.db.delete(tags).where(tags.label.eq("z")).expectRows(1),
      ]),
    );
    expect(await labels(2)).toEqual(["b"]);
    expect(await sync(state.db, postTags, { id: 2 }, [])).toEqual({ attached: 0, detached: 1 });
    expect([await labels(1), await labels(2)]).toEqual([["a", "b"], []]);
  });

  it("filters updates and deletes, through the table itself too", async () => {
    expect(await state.db.update(users).set({ name: "Boss" }).where(some(reports)).returning({ id: users.id })).toEqual(
      [{ id: 1 }, { id: 2 }],
    );
    expect(await state.db.delete(users).where(none(userPosts)).where(some(boss))).toEqual({ rowCount: 1 });
    expect(await names(users.id.gt(0))).toEqual(["Boss", "Boss"]);
  });
});

it("refuses a relation between keys of different types", () =>
  expectCode("INVALID_SCHEMA", () => hasMany(users.id, tags.label as any)));

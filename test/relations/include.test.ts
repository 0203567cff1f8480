import {
  bigint,
  bytes,
  countOf,
  hasMany,
  hasOne,
  integer,
  keysetPage,
  loadRelations,
  manyToMany,
  offsetPage,
  param,
  pick,
  prepare,
  primaryKey,
  real,
  select,
  sql,
  table,
  text,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectCode, expectRefusal, seeded } from "../support/seeded.ts";
import {
  bestPost,
  blog,
  bookShelf,
  books,
  boss,
  postAuthor,
  postRows,
  posts,
  postTags,
  reports,
  shelfBooks,
  shelves,
  taggings,
  tags,
  userPosts,
  userRows,
  users,
} from "./blog.ts";

eachDatabase((target) => {
  const state = seeded(target, blog);
  const everyone = () => state.db.select({ name: users.name }).from(users).orderBy(users.id);
  const postIds = userPosts.select({ id: posts.id });

  /** One round trip, or on MySQL one more for each relation that it loads by keys. */
  async function inOneTrip<T>(statements: number, query: PromiseLike<T>): Promise<T> {
    const before = target.requests;
    const answer = await query;
    expect(target.requests - before).toBe(target.family === "mysql" ? statements : 1);
    return answer;
  }

  it("nests the same values as a top-level read", async () => {
    const rows = await inOneTrip(
      2,
      state.db
        .select()
        .from(users)
        .orderBy(users.id)
        .include({ posts: userPosts.include({ author: postAuthor }) }),
    );
    expect(rows).toEqual(
      userRows.map((user) => ({
        ...user,
        posts: postRows.filter((post) => post.authorId === user.id).map((post) => ({ ...post, author: user })),
      })),
    );
    expect(rows[0]?.posts[0]?.author).not.toBe(rows[0]?.posts[1]?.author);
  });

  it("takes columns, a filter, an order and a limit for each parent at every level", async () => {
    const tagged = postTags
      .select({ label: tags.label, weight: taggings.weight })
      .orderBy(taggings.weight.desc())
      .limit(1);
    const rows = await inOneTrip(
      2,
      everyone().include({
        posts: postIds.where(posts.id.ne(3)).orderBy(posts.score.desc()).limit(2).include({ tagged }),
      }),
    );
    expect(rows).toEqual([
      {
        name: "Ada",
        posts: [
          { id: 2, tagged: [{ label: "a", weight: 3 }] },
          { id: 1, tagged: [{ label: "b", weight: 2 }] },
        ],
      },
      { name: "Bob", posts: [{ id: 4, tagged: [] }] },
      { name: "Cy", posts: [] },
    ]);
  });

  it("finds the children of just the parents that a limit among ties let through", async () => {
    for (const offset of [0, 1]) {
      const [post] = await state.db
        .select({ id: posts.id })
        .from(posts)
        .orderBy(posts.score.desc())
        .limit(1)
        .offset(offset)
        .include({ tags: postTags });
      expect(post).toEqual(offset ? { id: 2, tags: [{ label: "a" }] } : { id: 3, tags: [] });
    }
  });

  it("gives the right children to parents chosen at random", async () => {
    const random = sql.raw(target.family === "mysql" ? "rand()" : "random()");
    for (let i = 0; i < 8; i++) {
      const user = await state.db.select().from(users).orderBy(random).limit(1).include({ posts: postIds }).one();
      expect(user.posts.map((post) => post.id)).toEqual([[1, 2, 3], [4], []][user.id - 1]);
    }
  });

  it("gives one row or null, and refuses several or a missing required one", async () => {
    expect(
      await everyone().include({ best: bestPost.select({ id: posts.id }), boss: boss.select(pick(users, "name")) }),
    ).toEqual([
      { name: "Ada", best: { id: 3 }, boss: null },
      { name: "Bob", best: { id: 4 }, boss: { name: "Ada" } },
      { name: "Cy", best: null, boss: { name: "Bob" } },
    ]);
    await expectCode("TOO_MANY_ROWS", () => everyone().include({ post: hasOne(users.id, posts.authorId) }));
    await expectCode("NOT_FOUND", () => everyone().include({ boss: boss.required() }));
    await expectRefusal(target, "INVALID_QUERY", () => everyone().include({ name: boss }), /another key/);
  });

  it("follows composite keys", async () => {
    const diagonal = state.db
      .select()
      .from(shelves)
      .where(sql`(${shelves.room} = 1) = (${shelves.code} = 'x')`)
      .orderBy(shelves.room);
    expect(
      await diagonal.include({ books: shelfBooks.select({ id: books.id }).orderBy(books.id.desc()).limit(2) }),
    ).toEqual([
      { room: 1, code: "x", books: [{ id: 5 }, { id: 1 }] },
      { room: 2, code: "y", books: [{ id: 3 }] },
    ]);
    const rows = await state.db
      .select({ id: books.id })
      .from(books)
      .where(books.id.between(3, 4))
      .orderBy(books.id)
      .include({ shelf: bookShelf });
    expect(rows).toEqual([
      { id: 3, shelf: { room: 2, code: "y" } },
      { id: 4, shelf: null },
    ]);
  });

  it("goes as deep as its stated limit, with long names and a limit at each level", async () => {
    const key = (depth: number) => `${"aVeryLongRelationName".repeat(4)}${depth}`;
    const tree = (depth: number, last: number): any => {
      const step = (depth % 2 ? reports : boss).select({ id: users.id }).limit(1);
      return { [key(depth)]: depth === last ? step : (step as any).include(tree(depth + 1, last)) };
    };
    let node: any = await inOneTrip(16, everyone().include(tree(1, 16)).first());
    for (let depth = 1; depth <= 16; depth++) {
      node = [node[key(depth)]].flat()[0];
      expect(node.id).toBe(depth % 2 ? 2 : 1);
    }
    await expectRefusal(target, "LIMIT_EXCEEDED", () => everyone().include(tree(1, 17)), /recursiveCte/);
  });

  it("works with joins, distinct, pages, batches and parameters", async () => {
    const joined = await state.db
      .select({ post: posts.id })
      .from(posts)
      .leftJoin(postAuthor)
      .where(posts.id.gte(4))
      .orderBy(posts.id)
      .include({ boss, n: countOf(userPosts) });
    expect(joined).toEqual([
      { post: 4, boss: userRows[0], n: 1 },
      { post: 5, boss: null, n: 0 },
    ]);
    const authors = state.db.select({ id: posts.authorId }).from(posts).distinct();
    expect(await authors.orderBy(posts.authorId.desc()).limit(1).include({ author: postAuthor })).toEqual([
      { id: 2, author: userRows[1] },
    ]);
    await expectRefusal(target, "INVALID_QUERY", () => authors.include({ postTags }), /Select it/);
    const query = everyone().include({ posts: postIds });
    const [page, all] = await state.db.batch([offsetPage(query, { page: 2, size: 1 }), query]);
    expect(page.rows).toEqual([all[1]]);
    const first = await keysetPage(query, { size: 1 });
    expect((await keysetPage(query, { size: 2, cursor: first.next })).rows).toEqual(all.slice(1));
    const prepared = prepare(
      select({ id: users.id })
        .from(users)
        .where(users.id.eq(param("id")))
        .include({ posts: postIds.where(posts.score.gte(param("score"))).limit(param("n")) }),
    );
    expect(await state.db.run(prepared, { id: 1, score: 6, n: 1 })).toEqual([{ id: 1, posts: [{ id: 2 }] }]);
    expect(await state.db.run(prepared, { id: 1, score: 0, n: 2 })).toEqual([{ id: 1, posts: [{ id: 1 }, { id: 2 }] }]);
  });

  it("loads relations onto rows in hand", async () => {
    const given = [
      { id: 2, extra: true },
      { id: 9, extra: false },
      { id: 2, extra: false },
    ];
    const loaded = await inOneTrip(
      1,
      loadRelations(state.db, given, { posts: postIds.include({ author: postAuthor }) }),
    );
    const bobs = [{ id: 4, author: userRows[1] }];
    expect(loaded).toEqual([
      { ...given[0], posts: bobs },
      { ...given[1], posts: [] },
      { ...given[2], posts: bobs },
    ]);
    expect(given[0]).toEqual({ id: 2, extra: true });
    expect(await loadRelations(state.db, [], { userPosts })).toEqual([]);
    await expectRefusal(
      target,
      "INVALID_QUERY",
      () => loadRelations(state.db, [{ name: "Ada" }], { userPosts }),
      /"id"/,
    );
  });

  it("includes a table of 100 columns", async () => {
    const numbers = Array.from({ length: 95 }, (_, i) => `c${i}`);
    const wide: any = table("wide", {
      id: integer().primaryKey(),
      ...Object.fromEntries(numbers.map((key) => [key, integer()])),
      note: text(),
      big: bigint(),
      data: bytes(),
      ratio: real(),
    });
    const links = table("links", { userId: integer().notNull(), wideId: integer().notNull() }, (t) => [
      primaryKey(t.userId, t.wideId),
    ]);
    await autoMigrate(state.db, [wide, links]);
    const rows = [1, 2].map((id) => ({
      id,
      ...Object.fromEntries(numbers.map((key, i) => [key, i ? i : 1])),
      note: "it's",
      big: 2n ** 62n + 1n,
      data: id === 1 ? new Uint8Array([0, 39]) : null,
      ratio: 0.1 + 0.2,
    }));
    await state.db.insert(wide).values(rows);
    await state.db.insert(links).values([
      { userId: 1, wideId: 1 },
      { userId: 1, wideId: 2 },
    ]);
    const linked = manyToMany(users.id, links.userId, links.wideId, wide.id as typeof users.id);
    const user: any = await inOneTrip(
      2,
      everyone()
        .include({ linked, last: linked.orderBy(wide.id.desc()).limit(1), own: hasMany(users.id, wide.c0).limit(5) })
        .first(),
    );
    expect(user).toEqual({ name: "Ada", linked: rows, last: [rows[1]], own: rows });
  });

  it("includes for 10,000 parents", async () => {
    const parents = table("parents", { id: integer().primaryKey() });
    const children = table("children", { id: integer().primaryKey(), parentId: integer().notNull() });
    await autoMigrate(state.db, [parents, children]);
    const ids = Array.from({ length: 10_000 }, (_, i) => ({ id: i + 1 }));
    await state.db.insert(parents).values(ids);
    await state.db.insert(children).values(ids.map(({ id }) => ({ id, parentId: 10_001 - id })));
    const relation = hasMany(parents.id, children.parentId);
    const expected = ids.map(({ id }) => ({ id, children: [{ id: 10_001 - id, parentId: id }] }));
    expect(
      await inOneTrip(2, state.db.select().from(parents).orderBy(parents.id).include({ children: relation })),
    ).toEqual(expected);
    expect(await inOneTrip(1, loadRelations(state.db, ids, { children: relation.limit(1) }))).toEqual(expected);
  });
});

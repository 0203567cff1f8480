import * as s from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { codeOf, range, refusal, withTables } from "../values/support.ts";

/** Every one of these looks like `{}` to JSON. */
class Code {
  readonly #text: string;
  constructor(text: string) {
    this.#text = text;
  }
  toString() {
    return this.#text;
  }
}
const codec = s.asText((text) => new Code(text));
const code = () => s.varchar(9).codec(codec).notNull();
const whole = () => s.integer().notNull();

const posts = s.table("posts", { org: whole(), id: whole() }, (t) => [s.primaryKey(t.org, t.id)]);
const tags = s.table("tags", { org: whole(), code: code(), n: whole() }, (t) => [s.primaryKey(t.org, t.code, t.n)]);
const links = s.table(
  "links",
  { org: whole(), postId: whole(), code: code(), n: whole(), owner: s.integer(), deletedAt: s.timestamp() },
  (t) => [s.primaryKey(t.org, t.postId, t.code, t.n)],
);
const postTags = s.manyToMany(
  [posts.org, posts.id],
  [links.org, links.postId],
  [links.org, links.code, links.n],
  [tags.org, tags.code, tags.n],
);
const post = { org: 1, id: 1 };
const tag = (n: number) => ({ org: 1, code: new Code(`c${n % 7}`), n: Math.floor(n / 7) });
const link = (n: number, more?: object) => ({ ...tag(n), postId: 1, ...more });

eachDatabase((target) => {
  const t = withTables(target, [posts, tags, links]);
  const linked = async (db: s.Handle = t.db) =>
    (await db.select().from(links)).map((row) => row.n * 7 + Number(`${row.code}`.slice(1))).sort((a, b) => a - b);

  it.each([3, 50, 1200])("attaches, syncs and detaches %i composite keys", async (size) => {
    const some = (first: number) => range(size, first).map(tag);
    expect(await s.attach(t.db, postTags, post, [...some(0), tag(0)])).toEqual({ rowCount: size });
    expect(await s.sync(t.db, postTags, post, some(2))).toEqual({ attached: 2, detached: 2 });
    expect(await linked()).toEqual(range(size, 2));
    expect(await s.detach(t.db, postTags, post, some(3))).toEqual({ rowCount: size - 1 });
    expect(await s.sync(t.db, postTags, post, [])).toEqual({ attached: 0, detached: 1 });
  });

  it("tells keys apart by their stored form when it includes", async () => {
    await t.db.insert(tags).values([tag(0), tag(1)]);
    await t.db.insert(links).values([link(0, { owner: 5 }), link(1, { owner: 6 })]);
    const owners = s.hasMany(tags.code, links.code).pluck(links.owner);
    const rows = await t.db.select().from(tags).orderBy(tags.code).include({ owners });
    expect(rows.map((row) => row.owners)).toEqual([[5], [6]]);
    expect((await s.loadRelations(t.db, [tag(1), tag(0)], { owners })).map((row) => row.owners)).toEqual([[6], [5]]);
  });

  it("refuses a row that differs from its parent in a column that their keys share", async () => {
    const stranger = [{ ...tag(0), org: 2 }];
    await t.db.insert(links).values([link(0), link(0, { org: 2 })]);
    expect(await refusal(target, () => s.attach(t.db, postTags, post, stranger))).toBe("INVALID_QUERY");
    expect(await refusal(target, () => s.sync(t.db, postTags, post, stranger))).toBe("INVALID_QUERY");
    expect(await s.detach(t.db, postTags, post, stranger)).toEqual({ rowCount: 0 });
  });

  it("brings a soft-deleted link back, and does not count one as detached", async () => {
    await t.db.insert(links).values([0, 1, 2].map((n) => link(n, { deletedAt: new Date(0) })));
    const db = t.db.forRequest({ filters: [s.softDelete(links.deletedAt)] });
    expect(await s.attach(db, postTags, post, [tag(0), tag(3)])).toEqual({ rowCount: 2 });
    expect(await s.sync(db, postTags, post, [tag(0), tag(1)])).toEqual({ attached: 1, detached: 1 });
    expect(await s.detach(db, postTags, post, [tag(2)])).toEqual({ rowCount: 0 });
    expect([await linked(db), await linked()]).toEqual([
      [0, 1],
      [0, 1, 2],
    ]);
  });

  it("does not pass over a link that a filter hides", async () => {
    await t.db.insert(links).values([link(0, { owner: 2 }), link(1, { owner: 1 })]);
    const db = t.db.forRequest({ filters: [s.tenant(links.owner, 1)] });
    expect(await codeOf(() => s.sync(db, postTags, post, [tag(0), tag(2)]))).toBe("UNIQUE_VIOLATION");
    const late = db.batch([db.select().from(links), s.attach(db, postTags, post, [tag(0)])]);
    expect(await codeOf(() => db.batch([late]))).toBe("UNIQUE_VIOLATION");
    expect(await linked()).toEqual([0, 1]);
    expect(await s.attach(db, postTags, post, [tag(1), tag(2)])).toEqual({ rowCount: 1 });
  });

  it("leaves one of the sets when two syncs run at once", async () => {
    for (let round = 0; round < 10; round++) {
      await t.db.delete(links).allRows();
      const outcomes = await Promise.allSettled([0, 2].map((n) => s.sync(t.db, postTags, post, [tag(n), tag(n + 1)])));
      for (const outcome of outcomes) if (outcome.status === "rejected") expect(outcome.reason.code).toBe("CONFLICT");
      expect([
        [0, 1],
        [2, 3],
      ]).toContainEqual(await linked());
    }
  });
});

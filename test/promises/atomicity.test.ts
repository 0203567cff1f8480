import { belongsTo, hasMany, hasOne, integer, json, loadRelations, param, prepare, select, sql, table } from "selvedge";
import { repository } from "selvedge/repository";
import { template } from "selvedge/template";
import * as v from "valibot";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { failure, withTables } from "../values/support.ts";

const items = table("items", { id: integer().primaryKey(), n: integer(), parent: integer(), group: integer() });
const users = table("users", {
  id: integer().primaryKey(),
  n: integer(),
  prefs: json(v.object({ theme: v.string() })),
});
const parent = belongsTo(items.parent, items.id);
const peer = hasOne(items.group, items.group);

eachDatabase((target) => {
  const t = withTables(target, [items, users]);
  beforeEach(async () => {
    await t.db
      .insert(items)
      .values([1, 2, 3].map((id) => ({ id, n: 0, parent: id > 1 ? 1 : null, group: id > 1 ? 2 : 1 })));
  });
  const all = () => t.db.select().from(items);
  const write = () => t.db.update(items).set({ n: 1 }).allRows();
  const byId = prepare(
    select()
      .from(items)
      .where(items.id.eq(param("id")))
      .one(),
  );

  const checks: Record<string, [code: string, read: () => any]> = {
    "one() of none": ["NOT_FOUND", () => all().where(items.id.eq(9)).one()],
    "one() of several": ["TOO_MANY_ROWS", () => all().one()],
    "one() with a relation": ["NOT_FOUND", () => all().where(items.id.eq(9)).include({ p: parent }).one()],
    "scalar()": ["NOT_FOUND", () => t.db.select({ n: items.n }).from(items).limit(0).scalar()],
    "a prepared one()": ["NOT_FOUND", () => t.db.run(byId, { id: 9 })],
    "a repository's get": ["NOT_FOUND", () => repository(t.db, items).get(9)],
    "a batch within it": ["NOT_FOUND", () => t.db.batch([all(), t.db.run(byId, { id: 9 })])],
    "a repository's update in a batch within it": [
      "NOT_FOUND",
      () => t.db.batch([all(), repository(t.db, items).update(9, { n: 2 })]),
    ],
    "required()": ["NOT_FOUND", () => all().include({ p: parent.required() })],
    "required() further down": [
      "NOT_FOUND",
      () =>
        all().include({
          below: hasMany(items.id, items.parent).include({ p: parent.include({ p: parent.required() }) }),
        }),
    ],
    "required() without an index": [
      "NOT_FOUND",
      () => all().include({ child: hasOne(items.id, items.parent).limit(1).required() }),
    ],
    "hasOne() of several": ["TOO_MANY_ROWS", () => all().include({ peer })],
    "hasOne() of several, for one parent": ["TOO_MANY_ROWS", () => all().where(items.id.eq(2)).include({ peer })],
    "loadRelations()": ["NOT_FOUND", () => loadRelations(t.db, [{ parent: null }], { p: parent.required() })],
  };

  it.each(Object.keys(checks))("undoes a batch's writes when %s refuses its answer", async (name) => {
    const [code, read] = checks[name]!;
    for (const index of [0, 1]) {
      const error = await failure(() => t.db.batch(index ? [write(), read()] : [read(), write()]));
      expect(error).toMatchObject({ code, statementIndex: index });
      expect(error.committed).toBeUndefined();
      expect(await all().where(items.n.eq(1)).count()).toBe(0);
    }
  });

  it("gives the same answers in a batch that writes, and in as many round trips", async () => {
    const reads = () => [
      all().where(items.id.eq(2)).include({ p: parent.required() }).one(),
      all()
        .where(items.id.gt(1))
        .orderBy(items.id)
        .include({ first: peer.limit(1).required(), p: parent }),
      t.db.run(byId, { id: 3 }),
    ];
    const before = target.requests;
    const [, ...answers] = await t.db.batch([write(), ...reads()]);
    if (target.family !== "mysql") expect(target.requests - before).toBe(1);
    expect(answers).toEqual(await Promise.all(reads()));
  });

  it("says so when a template's write is committed and has the wrong number of rows", async () => {
    const returning = target.family === "mysql" ? "" : " returning id";
    const error = await failure(() => template(`update items set n = 1${returning}`).one(t.db));
    expect(error).toMatchObject({ code: returning ? "TOO_MANY_ROWS" : "NOT_FOUND", committed: true });
    expect(await all().where(items.n.eq(1)).count()).toBe(3);
  });

  it("says so when a write is committed and its answer cannot be read", async () => {
    await t.db.execute(sql`insert into users values (1, 0, '{}')`);
    const raise = () => t.db.update(users).set({ n: 1 }).allRows();
    const returning = () => raise().returning();
    for (const run of [returning, () => t.db.batch([raise(), t.db.select().from(users)])]) {
      await t.db.update(users).set({ n: 0 }).allRows();
      const error = await failure(run);
      // Without a batch, or without RETURNING, the write is in a transaction, which the failure rolls back.
      const committed = target.batches && !(run === returning && target.family === "mysql");
      expect([error.code, !!error.committed, !!error.outcomeUnknown]).toEqual(["DECODE_FAILED", committed, committed]);
      expect(/was committed/.test(error.message)).toBe(committed);
      expect(await t.db.select({ n: users.n }).from(users).scalar()).toBe(+committed);
    }
  });
});

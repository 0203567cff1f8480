import * as s from "selvedge";
import { repository } from "selvedge/repository";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { codeOf, range, withTables } from "../values/support.ts";

const things = s.table("things", {
  id: s.integer().primaryKey(),
  role: s.varchar(9).default("admin"),
  at: s.timestamp(),
  data: s.bytes(),
  meta: s.json<{ tags: string[] }>(),
  url: s.varchar(99).codec(s.asText((href) => new URL(href))),
});
const fresh = () => ({
  id: 1,
  role: "a",
  at: new Date(5000),
  data: Buffer.from([1]) as Uint8Array,
  meta: { tags: ["a"] },
  url: new URL("https://a.example/"),
});
const stored = { ...fresh(), data: new Uint8Array([1]) };
type Thing = ReturnType<typeof fresh>;

function spoil(row: Thing) {
  row.at.setTime(0);
  row.data[0] = 9;
  row.meta.tags.push("b");
  row.url.pathname = "/b";
  Object.assign(row, { id: 2, role: "b" });
}

eachDatabase((target) => {
  const t = withTables(target, [things]) as { db: any };
  const params: any = Object.fromEntries(Object.keys(stored).map((key) => [key, s.param(key)]));
  const blank = () => t.db.insert(things).values({ id: 1 });

  const writes: Record<string, (row: Thing) => s.Query[]> = {
    "an insert": (row) => [t.db.insert(things).values(row)],
    "an update": (row) => [blank(), t.db.update(things).set(row).allRows()],
    "an upsert": (row) => [blank(), blank().onConflict(things.id).doUpdate(row)],
    updateMany: (row) => [blank(), s.updateMany(t.db, things, [row])],
    "a repository's update": (row) => [blank(), repository(t.db, things).update(1, row)],
    "a run that returns": (row) => [
      blank(),
      t.db.run(
        s
          .update(things)
          .set({ ...params, id: undefined })
          .allRows()
          .returning(),
        row,
      ),
    ],
    "a run": (row) => [t.db.run(s.prepare(s.insert(things).values(params)), row)],
  };
  it.each(Object.keys(writes))("keeps %s as it was built", async (name) => {
    const row = fresh();
    const queries = writes[name]!(row);
    spoil(row);
    await t.db.batch(queries);
    expect(await t.db.select().from(things)).toEqual([stored]);
  });

  it.each(Object.keys(writes).slice(0, -2))("reads a class's getters in %s", async (name) => {
    class Guest {
      id = 1;
      get role() {
        return "guest";
      }
    }
    await t.db.batch(writes[name]!(new Guest() as Thing));
    expect(await t.db.select({ role: things.role }).from(things).scalar()).toBe("guest");
  });

  it("keeps conditions, selections and tenants as they were built", async () => {
    await t.db.insert(things).values(fresh());
    const row = fresh();
    const selection: any = { id: things.id };
    const list = [row.url];
    const all = t.db.select(selection).from(things);
    const queries = [
      all.where(things.at.eq(row.at)),
      all.where(things.data.in([row.data])),
      all.where(things.url.in(list)),
      all.where(s.sql`${things.data} = ${row.data}`),
      all.where(things.at.eq(s.value(row.at))),
      t.db.run(all.where(things.url.in(s.param("list"))), { list }),
      t.db
        .forRequest({ filters: [s.tenant(things.url, row.url)] })
        .select(selection)
        .from(things),
    ];
    spoil(row);
    list.pop();
    selection.role = things.role;
    for (const query of queries) expect(await query).toEqual([{ id: 1 }]);
  });

  it("hands a codec the value itself, not a copy of its base class", async () => {
    const codec = {
      encode: (data: Buffer) => data.toString("hex"),
      decode: (text: string) => Buffer.from(text, "hex"),
    };
    const hexed = s.table("things", { id: s.integer(), role: s.varchar(9).codec(codec) });
    await t.db.run(s.insert(hexed).values({ id: 1, role: s.param("data") }), { data: Buffer.from([1, 171]) });
    expect(await t.db.select({ role: things.role }).from(things).scalar()).toBe("01ab");
    const sizes = [{ name: "small" }, { name: "large" }];
    const sized = s.table("things", {
      id: s.integer().codec({ encode: (size: object) => sizes.indexOf(size as any), decode: (n) => sizes[n]! }),
    });
    expect(
      await t.db.run(
        s
          .select()
          .from(sized)
          .where(sized.id.eq(s.param("size"))),
        { size: sizes[1] },
      ),
    ).toEqual([{ id: sizes[1] }]);
  });

  it("still refuses a bad value when the query runs, not when it is built", async () => {
    const query = t.db.insert(things).values({ id: 1, meta: new Map() });
    expect(await codeOf(() => query)).toBe("INVALID_VALUE");
  });

  it("never takes an unknown identifier for a string", async () => {
    await blank();
    const where = (name: string) => t.db.delete(things).where(s.sql`${s.sql.identifier(name)} <> ${"keep"}`);
    expect(await codeOf(() => where("rol"))).toBe("DATABASE_ERROR");
    expect(await where("role")).toEqual({ rowCount: 1 });
  });
});

it("builds a condition in a loop without copying or recursing through the terms so far", () => {
  const terms = range(50_000).map((id) => things.id.eq(id));
  const chained = terms.reduce((all, term) => s.or(all, term));
  const query = terms.reduce((all, term) => all.where(term), s.select().from(things));
  expect((chained as any).terms).toHaveLength(2);
  expect(query.node.where.length).toBeLessThan(100);
  const values = range(50_000).map(String);
  expect(s.select().from(things).where(chained).toSQL(s.postgres).params).toEqual(values);
  expect(query.toSQL(s.postgres).params).toEqual(values);
});

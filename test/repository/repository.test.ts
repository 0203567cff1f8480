import { add, integer, prepare, softDelete, sql, table, tenant } from "selvedge";
import { filterSpec, type Repository, repository } from "selvedge/repository";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { code, drafts, emptied, members, seats, trips } from "./schema.ts";

const emails = (rows: readonly { email: string }[]) => rows.map((row) => row.email).join("");

eachDatabase((target) => {
  let db: any;
  let people: Repository<typeof members>;
  let places: Repository<typeof seats>;
  let documents: Repository<typeof drafts, "version">;
  beforeEach(async () => {
    db = await emptied(target);
    people = repository(db, members);
    places = repository(db, seats);
    documents = repository(db, drafts, { version: drafts.version });
  });

  describe("by key", () => {
    it("creates, reads, updates and deletes", async () => {
      const made = await people.create({ email: "a" });
      const { id } = made;
      expect(made).toEqual({
        id: expect.any(Number),
        email: "a",
        name: null,
        active: true,
        visits: 0,
        deletedAt: null,
      });
      expect(await people.get(id)).toEqual(made);
      const changed = await people.update(id, { name: "Ann", visits: add(members.visits, 2), active: undefined });
      expect(changed).toEqual({ ...made, name: "Ann", visits: 2 });
      expect(await people.update(id, changed)).toEqual(changed);
      expect(await people.delete(id)).toBeUndefined();
      expect(await people.find(id)).toBeUndefined();
      for (const query of [people.get(id), people.update(id, { name: "x" }), people.delete(id)]) {
        await expect(query).rejects.toMatchObject({ code: "NOT_FOUND", table: "members" });
      }
    });

    it("takes composite and unique keys", async () => {
      await places.createMany([
        { hall: "A", number: 1, holder: "x", day: 1 },
        { hall: "A", number: 2, holder: "x", day: 2 },
        { hall: "B", number: 1, holder: "y", day: 1 },
      ]);
      expect(await places.get({ hall: "B", number: 1 })).toMatchObject({ holder: "y" });
      expect(await places.getBy({ day: 2, holder: "x" })).toMatchObject({ number: 2 });
      expect(await places.findBy({ holder: "y", day: 2 })).toBeUndefined();
      await places.update({ hall: "A", number: 1 }, { day: 5 });
      expect(await places.updateBy({ holder: "y", day: 1 }, { holder: "z" })).toMatchObject({ hall: "B", holder: "z" });
      await places.deleteBy({ holder: "x", day: 2 });
      await places.delete({ hall: "B", number: 1 });
      expect((await places.list()).rows).toEqual([{ hall: "A", number: 1, holder: "x", day: 5 }]);
    });

    it("sends nothing for what is not one row's key", async () => {
      const { id } = await people.create({ email: "a" });
      const attempts: (() => PromiseLike<unknown>)[] = [
        () => people.delete(undefined as any),
        () => people.delete(members.id as any),
        () => people.get(JSON.parse('{"email": "a"}')),
        () => people.deleteBy({} as any),
        () => people.deleteBy({ active: true } as any),
        () => people.deleteBy({ email: "a", active: false } as any),
        () => people.findBy({ email: { ne: "" } } as any),
        () => places.delete({ hall: "A" } as any),
        () => places.deleteBy({ holder: null, day: 1 } as any),
        () => people.update(id, { id: id + 1 }),
        () => people.update(id, JSON.parse('{"__proto__": {"name": "x"}}')),
        () => people.update(id, undefined as any),
        () => people.create([{ email: "b" }, { email: "c" }] as any),
      ];
      const before = target.requests;
      for (const attempt of attempts) {
        await expect(async () => attempt()).rejects.toMatchObject({ code: expect.stringMatching(/^INVALID_/) });
      }
      expect(target.requests).toBe(before);
    });

    it("creates many rows, in order, or none", async () => {
      const rows = Array.from({ length: 150 }, (_, i) => ({ email: `${1000 - i}`, name: "n" }));
      expect(await people.createMany(rows)).toMatchObject(rows);
      expect(await people.createMany([])).toEqual([]);
      const clash = people.createMany([...rows.map(({ email }) => ({ email: `x${email}` })), { email: "1000" }]);
      await expect(clash).rejects.toMatchObject(code("UNIQUE_VIOLATION"));
      expect(await people.count()).toBe(150);
    });

    it("upserts by the primary key or a unique one", async () => {
      const made = await people.upsert({ email: "a", name: "Ann", visits: 3 }, { on: members.email });
      expect(await people.upsert({ email: "a", name: "Anne" }, { on: members.email })).toEqual({
        ...made,
        name: "Anne",
      });
      await places.upsert({ hall: "A", number: 1, day: 1 });
      expect(await places.upsert({ hall: "A", number: 1, holder: "x" })).toMatchObject({ holder: "x", day: 1 });
      expect(() => people.upsert({ email: "b" })).toThrow(/no "id" to match/);
    });

    it("takes one round trip for a call, except where MySQL must read its write back", async () => {
      // Over a socket, BEGIN and the statements that can be sent together share a round trip.
      const write = (count: number) => (target.name === "mysql2" ? count - 2 : target.batches ? 1 : count);
      expect(await trips(target, () => places.create({ hall: "A", number: 1 }))).toBe(write(4));
      const key = { hall: "A", number: 1 };
      expect(await trips(target, () => places.update(key, { day: 1 }))).toBe(write(5));
      expect(await trips(target, () => places.get(key))).toBe(1);
      expect(await trips(target, () => places.list())).toBe(1);
      expect(await trips(target, () => places.page())).toBe(target.batches ? 1 : 2);
      expect(await trips(target, () => places.delete(key))).toBe(1);
    });
  });

  describe("lists", () => {
    beforeEach(async () => {
      await people.createMany([
        { email: "a", name: "Ann", visits: 2 },
        { email: "b", name: null, visits: 1, active: false },
        { email: "c", name: "Cy%", visits: 2 },
        { email: "d", name: "Di", visits: 1 },
        { email: "e", name: null, visits: 2 },
      ]);
    });

    it("filters by conditions, values and lists of both", async () => {
      const matching = async (where: any) => emails((await people.list({ where })).rows);
      expect(await matching({ name: null })).toBe("be");
      expect(await matching(members.visits.gt(1))).toBe("ace");
      expect(await matching([{ active: true }, [sql`${members.visits} = 1 or ${members.email} = 'e'`]])).toBe("de");
      expect(await people.first({ orderBy: members.visits.desc() })).toMatchObject({ email: "e" });
      expect(await people.first({ where: { email: "z" } })).toBeUndefined();
      expect(await people.count({ where: { visits: 2 } })).toBe(3);
      expect([await people.exists(), await people.exists({ where: { visits: 9 } })]).toEqual([true, false]);
    });

    it("never drops a filter that it cannot use", () => {
      for (const where of [{ name: undefined }, { nam: "x" }, null, "1 = 1", [undefined], Promise.resolve({})]) {
        expect(() => people.list({ where } as any)).toThrow(expect.objectContaining(code("INVALID_QUERY")));
      }
      for (const bare of [{ active: true }, members.active.eq(true), [{ active: true }], "active", null]) {
        expect(() => people.count(bare as any)).toThrow(/in \{ where \}/);
        expect(() => people.list(bare as any)).toThrow(/in \{ where \}/);
        expect(() => people.page(bare as any)).toThrow(/in \{ where \}/);
      }
    });

    it("reuses a filter spec", async () => {
      const search = filterSpec({ active: members.active, name: (text: string) => members.name.contains(text) });
      expect(emails((await people.list({ where: search({ name: "%" }) })).rows)).toBe("c");
      expect(await people.count({ where: search({ active: false, name: "" }) })).toBe(1);
      expect(await people.count({ where: search({ active: null }) })).toBe(5);
      expect(() => search({ constructor: "x" } as any)).toThrow(/no filter "constructor"/);
      expect(() => search(new URLSearchParams("name=x") as any)).toThrow(/plain object/);
      await expect(db.delete(members).where(search({}))).rejects.toMatchObject(code("INVALID_QUERY"));
    });

    it("says which limit applied, and whether it left rows out", async () => {
      const few = repository(db, members, { defaultLimit: 2 });
      const summary = ({ rows, ...rest }: any) => ({ emails: emails(rows), ...rest });
      expect([people.defaultLimit, few.using(db).defaultLimit]).toEqual([100, 2]);
      expect(summary(await few.list())).toEqual({ emails: "ab", limit: 2, hasMore: true });
      expect(summary(await few.list({ offset: 3 }))).toEqual({ emails: "de", limit: 2, hasMore: false });
      expect(summary(await few.list({ limit: 0 }))).toEqual({ emails: "", limit: 0, hasMore: true });
      expect(summary(await few.list({ limit: Infinity }))).toEqual({
        emails: "abcde",
        limit: Infinity,
        hasMore: false,
      });
      for (const limit of [-1, 1.5, "2", Number.NaN]) expect(() => few.list({ limit } as any)).toThrow(/limit/);
    });

    it("pages through ties without losing a row", async () => {
      const pages = await Promise.all(
        [1, 2, 3].map((page) => people.page({ orderBy: [members.visits], page, size: 2 })),
      );
      expect(pages.map(({ rows }) => emails(rows))).toEqual(["bd", "ac", "e"]);
      expect(pages[1]).toMatchObject({ total: 5, page: 2, size: 2, pageCount: 3, next: 3, previous: 1 });
      expect(await people.page({ where: { visits: 1 } })).toMatchObject({
        total: 2,
        size: 100,
        next: null,
        previous: null,
      });
    });
  });

  describe("versions", () => {
    const id = 9007199254740993n;
    beforeEach(async () => void (await documents.create({ id, title: "one" })));

    it("refuses a stale update or delete, and changes nothing", async () => {
      const read = await documents.get(id);
      expect(await documents.update(id, { ...read, title: "two" }, read)).toMatchObject({ title: "two", version: 2 });
      const conflict = { code: "VERSION_CONFLICT", table: "drafts", column: "version" };
      await expect(documents.update(id, { title: "three" }, read)).rejects.toMatchObject(conflict);
      await expect(documents.delete(id, read)).rejects.toMatchObject(conflict);
      expect(await documents.get(id)).toMatchObject({ title: "two", version: 2 });
      await documents.delete(id, { version: 2 });
      await expect(documents.update(id, { title: "four" }, { version: 2 })).rejects.toMatchObject(conflict);
    });

    it("lets exactly one of eight racing writers win", async () => {
      const racers = Array.from({ length: 8 }, (_, i) => documents.update(id, { title: `${i}` }, { version: 1 }));
      const results = await Promise.allSettled(racers);
      const won = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
      expect(won).toEqual([await documents.get(id)]);
      const lost = results.flatMap((result) => (result.status === "rejected" ? [result.reason.code] : []));
      expect(lost).toEqual(Array(7).fill("VERSION_CONFLICT"));
    });

    it("raises the version in a forced update and an upsert", async () => {
      expect(await documents.update(id, { title: "two" }, { force: true })).toMatchObject({ version: 2 });
      expect(await documents.upsert({ id, title: "three", version: 1 })).toMatchObject({ title: "three", version: 3 });
      expect(await documents.upsert({ id: 2n, title: "new" })).toMatchObject({ version: 1 });
      await expect(documents.delete(3n, { force: true })).rejects.toMatchObject(code("NOT_FOUND"));
    });

    it("does not write without saying which version", () => {
      for (const guard of [undefined, {}, { version: null }, { force: "true" }, { version: 1, force: true }]) {
        expect(() => documents.update(id, { title: "x" }, guard as any)).toThrow(/has versions/);
      }
      expect(() => documents.update(id, { version: 7 }, { version: 1 })).toThrow(/does not set "version"/);
      expect(() => (people as any).delete(1, { version: 1 })).toThrow(/checks no versions/);
    });

    it("undoes its batch", async () => {
      const stale = prepare(documents.update(id, { title: "two" }, { version: 0 }));
      await expect(stale).rejects.toMatchObject(code("VERSION_CONFLICT"));
      for (const [query, failure] of [
        [stale, "VERSION_CONFLICT"],
        [documents.delete(id, { version: 0 }), "VERSION_CONFLICT"],
        [people.delete(404), "NOT_FOUND"],
      ] as const) {
        const batch = db.batch([people.create({ email: "a" }), query]);
        await expect(batch).rejects.toMatchObject({ code: failure, statementIndex: 1 });
        expect(await people.count()).toBe(0);
      }
      expect(
        await db.batch([people.create({ email: "a" }), documents.update(id, {}, { version: 1 }), people.list()]),
      ).toMatchObject([{ email: "a" }, { version: 2 }, { rows: [{ email: "a" }] }]);
    });
  });

  describe("on other handles", () => {
    it("rolls back with its transaction, where there are transactions", async () => {
      const work = db.transaction(async (tx: any) => {
        const { id } = await people.using(tx).create({ email: "a" });
        await documents.using(tx).update(BigInt(id), { title: "x" }, { version: 1 });
      });
      await expect(work).rejects.toMatchObject(code(target.transactions ? "VERSION_CONFLICT" : "UNSUPPORTED"));
      expect(await people.count()).toBe(0);
    });

    it("obeys a request's tenant and soft deletes", async () => {
      await places.create({ hall: "B", number: 1 });
      const { id } = await people.create({ email: "a" });
      await using request = db.forRequest({ filters: [tenant(seats.hall, "A"), softDelete(members.deletedAt)] });
      const own = places.using(request);
      expect(await own.find({ hall: "B", number: 1 })).toBeUndefined();
      await expect(own.update({ hall: "B", number: 1 }, { day: 1 })).rejects.toMatchObject(code("NOT_FOUND"));
      expect(await own.upsert({ number: 1, day: 2 } as any)).toMatchObject({ hall: "A", day: 2 });
      await people.using(request).delete(id);
      expect(await people.using(request).exists()).toBe(false);
      expect((await people.get(id)).deletedAt).toBeInstanceOf(Date);
    });

    it("shares a round trip between a request's reads", async () => {
      await using request = db.forRequest();
      const reads = () => Promise.all([people.using(request).find(1), places.using(request).list()]);
      expect(await trips(target, reads)).toBe(target.batches ? 1 : 2);
    });
  });

  it("refuses a table or options that it cannot serve", () => {
    const keyless = table("keyless", { n: integer() });
    for (const make of [
      () => repository(db, keyless),
      () => repository(undefined as any, members),
      () => repository(db, members, { defaultLimit: 0 }),
      () => repository(db, members, { version: members.id }),
      () => repository(db, members, { version: drafts.version as any }),
      () => repository(db, seats, { version: seats.day as any }),
    ]) {
      expect(make).toThrow(expect.objectContaining(code("CONFIGURATION")));
    }
  });
});

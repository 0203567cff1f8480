import { integer, table, text } from "selvedge";
import { type ActiveRecords, activeRecords, repository } from "selvedge/repository";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { code, drafts, emptied, members, seats, trips } from "./schema.ts";

eachDatabase((target) => {
  let db: Awaited<ReturnType<typeof emptied>>;
  let Member: ActiveRecords<typeof members>;
  let Draft: ActiveRecords<typeof drafts>;
  beforeEach(async () => {
    db = await emptied(target);
    Member = activeRecords(repository(db, members));
    Draft = activeRecords(repository(db, drafts, { version: drafts.version }));
  });
  const stored = () => db.select().from(members).one();

  it("inserts once, takes the defaults, and looks like its row", async () => {
    const built = Member.build({ email: "a" });
    expect(built.isNew).toBe(true);
    await expect(built.reload()).rejects.toMatchObject(code("INVALID_QUERY"));
    const [member] = await Promise.all([built.save(), built.save()]);
    expect(member).toBe(built);
    expect(member.isNew).toBe(false);
    expect({ ...member }).toEqual(await stored());
    expect(JSON.stringify(member)).toBe(JSON.stringify(await stored()));
  });

  it("updates only the fields that changed", async () => {
    const { id } = await Member.build({ email: "a" }).save();
    const [one, other] = [await Member.get(id), (await Member.findBy({ email: "a" }))!];
    one.name = "Ann";
    other.visits = 5;
    expect(one.changedFields()).toEqual({ name: "Ann" });
    await one.save();
    await other.save();
    expect(await stored()).toMatchObject({ name: "Ann", visits: 5 });
    expect(other.name).toBe("Ann");
    one.name = "Ann";
    expect(await trips(target, () => one.save())).toBe(0);
  });

  it("sees changes made inside JSON, dates and bytes", async () => {
    const values = { id: 1n, title: "t", settings: { tags: ["a"] }, due: new Date(0), icon: new Uint8Array([1]) };
    const draft = await Draft.build(values).save();
    draft.due = new Date(0);
    expect(draft.changedFields()).toEqual({});
    draft.settings!.tags.push("b");
    draft.due.setTime(1000);
    draft.icon![0] = 2;
    await draft.save();
    const changed = { settings: { tags: ["a", "b"] }, due: new Date(1000), icon: new Uint8Array([2]), version: 2 };
    expect(await db.select().from(drafts).one()).toEqual({ ...values, ...changed });
  });

  it("keeps what is assigned while a save is under way", async () => {
    const member = await Member.build({ email: "a" }).save();
    member.name = "first";
    const saving = member.save();
    await Promise.resolve();
    member.name = "second";
    await saving;
    expect((await stored()).name).toBe("first");
    expect(member.changedFields()).toEqual({ name: "second" });
  });

  it("keeps its changes after a conflict, until it is reloaded", async () => {
    const winner = await Draft.build({ id: 1n, title: "one" }).save();
    const loser = Draft.wrap(await db.select().from(drafts).one());
    winner.title = "two";
    loser.title = "three";
    await winner.save();
    await expect(loser.save()).rejects.toMatchObject(code("VERSION_CONFLICT"));
    await expect(loser.delete()).rejects.toMatchObject(code("VERSION_CONFLICT"));
    expect(loser.changedFields()).toEqual({ title: "three" });
    expect(await loser.reload()).toMatchObject({ title: "two", version: 2 });
    await loser.delete();
    expect(await Draft.find(1n)).toBeUndefined();
  });

  it("stays with its own row, also under a composite key", async () => {
    const Seat = activeRecords(repository(db, seats));
    const seat = await Seat.build({ hall: "A", number: 1 }).save();
    await Seat.build({ hall: "A", number: 2 }).save();
    seat.number = 2;
    await expect(seat.save()).rejects.toMatchObject(code("INVALID_QUERY"));
    await seat.delete();
    expect(await db.select({ number: seats.number }).from(seats)).toEqual([{ number: 2 }]);
    await expect(seat.reload()).rejects.toMatchObject(code("NOT_FOUND"));
  });

  it("refuses what it could not save", async () => {
    const member: any = await Member.build({ email: "a", name: "Ann" }).save();
    expect(() => Object.assign(member, { nam: "x" })).toThrow(TypeError);
    member.name = undefined;
    await expect(member.save()).rejects.toMatchObject(code("INVALID_VALUE"));
    member.name = "Ann";
    member.active = 1;
    await expect(member.save()).rejects.toMatchObject(code("INVALID_VALUE"));
    expect(() => Member.build({ email: "b", nam: "x" } as any)).toThrow(/no writable column "nam"/);
    expect(() => Member.wrap({ email: "a" } as any)).toThrow(/no "id"/);
    const clashing = table("clashing", { id: integer().primaryKey(), save: text() });
    expect(() => activeRecords(repository(db, clashing))).toThrow(/needs the name "save"/);
  });
});

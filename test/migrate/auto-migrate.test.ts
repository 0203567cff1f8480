import * as s from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { awkward, players, teams } from "./plan-support.ts";

eachDatabase((target) => {
  it("creates tables whose keys form a cycle, with every type's default", async () => {
    const db = s.database(target.driver);
    await autoMigrate(db, [players, teams]);
    await autoMigrate(db, [players, teams]);
    await db.insert(players).values({});
    expect(await db.select().from(players).one()).toMatchObject({
      score: -5,
      views: 1000000000000000003n,
      ratio: 0.25,
      price: "19.90",
      wealth: "1234567890.1234567891",
      bio: awkward,
      nick: awkward,
      active: true,
      seenAt: new Date("2026-01-02T03:04:05.678Z"),
      born: "2000-02-29",
      wakes: "07:30:00.25",
      settings: { theme: "dark", a: [1, "x"] },
      avatar: new Uint8Array([0, 255, 128]),
      role: "keeper",
      doubled: -10,
    });
    await expect(db.insert(players).values({ score: 1, teamId: 9 })).rejects.toMatchObject({
      code: "FOREIGN_KEY_VIOLATION",
    });
    await expect(db.insert(players).values({})).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });
    await expect(db.insert(players).values({ score: 2000 })).rejects.toMatchObject({ constraint: "players_sane" });
  });
});

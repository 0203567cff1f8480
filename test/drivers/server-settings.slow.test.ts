// A plain server has whatever defaults its owner gave it.

import { bytes, database, date, hasMany, index, integer, real, sql, table, timestamp } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { mysql2 } from "selvedge/mysql2";
import { pg } from "selvedge/pg";
import { describe, expect, it } from "vitest";
import { socketDrivers, startSocketServer } from "../support/socket-server.ts";

const things = table(
  "things",
  { id: integer().primaryKey(), parent: integer(), at: timestamp(), day: date(), data: bytes(), ratio: real() },
  (t) => [index().on(t.parent)],
);
const children = hasMany(things.id, things.parent).orderBy(things.id);
const rows = [1, 2, 3].map((id) => ({
  id,
  parent: 1,
  at: new Date("2026-03-04T05:06:07.089Z"),
  day: "2026-03-04",
  data: Uint8Array.of(0, 92, 120, 255),
  ratio: 0.1 + 0.2,
}));

const SETTINGS = {
  pg: ["extra_float_digits = 0", "datestyle = 'SQL, DMY'", "bytea_output = escape"],
  mysql2: ["sql_select_limit = 2"],
};

if (!socketDrivers.length) it.skip("needs SELVEDGE_POSTGRES_URL or a MySQL server", () => {});

describe.each(socketDrivers)("%s", (name) => {
  it.each(SETTINGS[name])("gives exact values where %s", async (setting) => {
    await using server = await startSocketServer(name, { setting });
    const connect = () => database({ pg, mysql2 }[name](server.connection));
    await using setUp = connect();
    await autoMigrate(setUp, [things]);
    expect(await setUp.insert(things).values(rows).returning()).toEqual(rows);

    // A new driver learns about its server inside this transaction.
    await using db = connect();
    const all = db.select().from(things).orderBy(things.id);
    const twice = await db.transaction(async (tx) => [await tx.run(all), await tx.run(all)], {
      isolation: "serializable",
    });
    expect(twice).toEqual([rows, rows]);
    expect(await all).toEqual(rows);
    expect(await db.batch([all, all.limit(1).include({ children })])).toEqual([rows, [{ ...rows[0], children: rows }]]);
    await expect(db.batch([all, db.insert(things).values(rows)])).rejects.toMatchObject({
      code: "UNIQUE_VIOLATION",
      statementIndex: 1,
    });
    if (name === "pg") await db.execute(sql`vacuum things`);
  });
});

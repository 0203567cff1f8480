import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hasMany, manyToMany, sum } from "selvedge";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { seeded } from "../support/seeded.ts";
import { reports } from "./reports.ts";
import { album, artist, invoice, playlist, playlistTrack, tables, track } from "./schema.ts";

const folder = process.env.CHINOOK_DIR;

function readRows(): Record<string, any[]> {
  const data = JSON.parse(readFileSync(join(folder!, "ChinookData.json"), "utf8").replace(/^\uFEFF/, ""));
  const cell = (key: string, given: any) =>
    key.endsWith("Date") ? new Date(`${given}Z`) : /^(UnitPrice|Total)$/.test(key) ? given.toFixed(2) : given;
  const row = (given: object) =>
    Object.fromEntries(
      Object.entries(given).map(([key, one]) => [key[0]!.toLowerCase() + key.slice(1), cell(key, one)]),
    );
  return Object.fromEntries(Object.keys(tables).map((name) => [name, data[name].map(row)]));
}

/** Raw numbers come as text from some databases and as floats from others. */
const comparable = (cell: unknown) => (typeof cell === "string" && /^-?\d+(\.\d+)?$/.test(cell) ? Number(cell) : cell);

describe.skipIf(!folder && process.env.CI !== "true")("Chinook (needs CHINOOK_DIR)", () => {
  if (!folder && process.env.CI !== "true") return void it.skip("needs the data", () => {});
  const data = readRows();

  eachDatabase((target) => {
    const state = seeded(
      target,
      Object.entries(tables).map(([name, table]) => [table, data[name]!]),
    );

    it("reads all 15,607 rows back equal", async () => {
      let total = 0;
      for (const [name, table] of Object.entries(tables)) {
        const [first, second] = Object.keys(table) as [string, string];
        const expected = data[name]!.toSorted((a, b) => a[first] - b[first] || a[second] - b[second]);
        const rows = await state.db
          .select()
          .from(table)
          .orderBy((table as any)[first], (table as any)[second]);
        expect(rows).toEqual(expected);
        total += rows.length;
      }
      expect(total).toBe(15_607);
    });

    it("totals the invoices exactly", async () => {
      expect(
        await state.db
          .select({ total: sum(invoice.total) })
          .from(invoice)
          .scalar(),
      ).toBe("2328.60");
    });

    it.each(reports)("reports %s as hand-written SQL does", async (_, built, written) => {
      const text = typeof written === "string" ? written : written(target.family);
      const expected = (await target.driver.execute({ sql: text, params: [] }, { readOnly: true })).rows;
      expect(expected.length).toBeGreaterThan(2);
      expect((await built(state.db)).map((row) => Object.values(row).map(comparable))).toEqual(
        expected.map((row) => Array.from(row, comparable)),
      );
    });

    it("includes artists, albums, tracks and playlists whole, as flat reads give them", async () => {
      const { db } = state;
      const playlists = manyToMany(track.trackId, playlistTrack.trackId, playlistTrack.playlistId, playlist.playlistId);
      const tracks = hasMany(album.albumId, track.albumId).include({ playlists });
      const before = target.requests;
      const tree = await db
        .select()
        .from(artist)
        .orderBy(artist.artistId)
        .include({ albums: hasMany(artist.artistId, album.artistId).include({ tracks }) });
      expect(target.requests - before).toBe(1);

      const lists = new Map((await db.select().from(playlist)).map((row) => [row.playlistId, row]));
      const links = Map.groupBy(
        await db.select().from(playlistTrack).orderBy(playlistTrack.playlistId),
        (row) => row.trackId,
      );
      const byAlbum = Map.groupBy(await db.select().from(track).orderBy(track.trackId), (row) => row.albumId);
      const byArtist = Map.groupBy(await db.select().from(album).orderBy(album.albumId), (row) => row.artistId);
      expect(tree).toEqual(
        (await db.select().from(artist).orderBy(artist.artistId)).map((one) => ({
          ...one,
          albums: (byArtist.get(one.artistId) ?? []).map((record) => ({
            ...record,
            tracks: (byAlbum.get(record.albumId) ?? []).map((song) => ({
              ...song,
              playlists: (links.get(song.trackId) ?? []).map((link) => lists.get(link.playlistId)),
            })),
          })),
        })),
      );
    });
  });
});

import { type Database, database, integer, sql, type TransactionalDriver, table } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { mysql2 } from "selvedge/mysql2";
import { pg } from "selvedge/pg";

const notes = table("notes", { id: integer().primaryKey() });
let db: Database<TransactionalDriver>;

const routes: Record<string, (handle: ReturnType<typeof db.forRequest>, id: number, name: string) => unknown> = {
  "/migrate": async () => void (await autoMigrate(db, [notes])),
  "/unused": () => {},
  "/shared": () => db.select().from(notes).count(),
  async "/use"(handle, id) {
    await handle.batch([handle.insert(notes).values({ id }), handle.insert(notes).values({ id: id + 1 })]);
    await handle.transaction((tx) => tx.delete(notes).where(notes.id.eq(id)));
    const duplicate = await handle.run(handle.insert(notes).values({ id: id + 1 })).catch((error) => error.code);
    return [
      duplicate,
      await handle
        .select()
        .from(notes)
        .where(notes.id.between(id, id + 1)),
    ];
  },
  "/slow": (handle, _, name) =>
    handle
      .run(
        handle.execute(name === "pg" ? sql`select pg_sleep(100)` : sql`select sleep(100)`).options({ timeout: 1500 }),
      )
      .catch((error) => error.code),
};

export default {
  async fetch({ url }: Request, env: { NAME: "pg" | "mysql2"; HYPERDRIVE: { connectionString: string } }) {
    db ??= database({ pg, mysql2 }[env.NAME](env.HYPERDRIVE));
    const { pathname, search } = new URL(url);
    const handle = db.forRequest();
    try {
      return Response.json((await routes[pathname]!(handle, Number(search.slice(1)), env.NAME)) ?? null);
    } finally {
      await handle.close();
    }
  },
};

import { baseline, migrate, migrationStatus, rollback } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { counter, create, failure, ids, states, workbench } from "./runner-support.ts";

const family = (action: string) => ({
  id: "1",
  up: `create table users (id integer primary key);
    create table posts (id integer primary key, author integer references users (id) on delete ${action});
    insert into users values (1), (2); insert into posts values (1, 1), (2, 2), (3, 2);`,
});
const rebuild = `create table new_users (id integer primary key, name text);
  insert into new_users (id) select id from users; drop table "Users"; alter table new_users rename to users;`;

eachDatabase((target) => {
  const { db, run, column, exists } = workbench(target);

  if (target.family === "sqlite") {
    it.each([
      ["cascade", `PRAGMA foreign_keys=OFF; BEGIN TRANSACTION; ${rebuild} COMMIT; PRAGMA foreign_keys=ON;`],
      ["cascade", `pragma defer_foreign_keys = on; ${rebuild}`],
      ["cascade", `-- selvedge:no-transaction\npragma foreign_keys = off; ${rebuild}`],
      ["set null", rebuild],
      ["cascade", "alter table users rename to users_old; drop table if exists main.[users_old]"],
      ["cascade", "pragma foreign_keys = 0; delete from users; insert into users values (1), (2)"],
      ["cascade", "pragma foreign_keys = off; insert or replace into users values (2)"],
      ["cascade", "pragma foreign_keys = off; with x as (select 1) delete from users where id in (select * from x)"],
    ])("refuses to lose children (%s) to: %s", async (action, up) => {
      await failure(migrate(db(), [family(action), { id: "2", up }]), "MIGRATION_FAILED", "selvedge:allow-cascade");
      expect(await column("select author from posts order by id")).toEqual(["1", "2", "2"]);
      expect(await column("select id from users")).toEqual(["1", "2"]);
    });

    it("sees children made earlier in the same migration", async () => {
      await failure(migrate(db(), [{ id: "1", up: family("cascade").up + rebuild }]), "MIGRATION_FAILED", '"Users"');
    });

    it("lets through what loses nothing, and a cascade that is meant", async () => {
      const list = [
        family("cascade"),
        { id: "2", up: "delete from users where id = 1" },
        { id: "3", up: "pragma foreign_keys = off; update users set id = id; drop table if exists nothing_here" },
      ];
      await migrate(db(), list);
      expect(await column("select id from posts")).toEqual(["2", "3"]);
      list.push({ id: "4", up: `-- selvedge:allow-cascade\n${rebuild}` });
      await migrate(db(), list);
      expect(await column("select id from posts")).toEqual([]);
      await migrate(db(), [...list, { id: "5", up: rebuild }]);
      expect(await column("select id from users")).toEqual(["2"]);
    });

    it("drops a table that refers only to itself", async () => {
      const up = `create table a (id integer primary key, parent integer references a (id) on delete set null);
        insert into a values (1, null), (2, 1), (3, 2); drop table a`;
      await migrate(db(), [{ id: "1", up }]);
      expect(await exists("a")).toBe(false);
    });

    it("runs a trigger with case ... end in its body", async () => {
      const up = `create table a (n integer);
        create trigger tally after insert on a begin
          update counter set n = n + case when new.n > 0 then 1 else 100 end; -- not the end;
          update counter set n = n * 2;
        end;
        insert into a values (1);`;
      await migrate(db(), [counter, { id: "1", up }]);
      expect(await column("select n from counter")).toEqual(["2"]);
    });

    it("takes over from wrangler without applying anything twice", async () => {
      const list = [create("a"), create("b")];
      await failure(baseline(db(), list, { wrangler: true }), "MIGRATION_MISMATCH", "no migrations of wrangler's");
      await run("create table d1_migrations (id integer primary key, name text unique, applied_at timestamp)");
      await run("insert into d1_migrations (name) values ('0001_a.sql')");
      await run(list[0]!.up);
      expect(states(await migrationStatus(db(), list))).toEqual(["untracked", "pending"]);
      await failure(migrate(db(), list), "MIGRATION_MISMATCH", "wrangler: true");
      await failure(baseline(db(), list.slice(1), { wrangler: true }), "MIGRATION_MISMATCH", "0001_a.sql");
      expect(await baseline(db(), list, { wrangler: true })).toEqual({ recorded: ["0001_a"] });
      expect(ids((await migrate(db(), list)).applied)).toEqual(["0002_b"]);
      await rollback(db(), list, { steps: 2 });
      expect(ids((await migrate(db(), list)).applied)).toEqual(["0001_a", "0002_b"]);
    });
  }

  if (target.family === "postgres") {
    it("runs dollar-quoted and begin atomic functions", async () => {
      const up = `create or replace function one() returns text language plpgsql as $body$
          begin return $$a;$$ || E'\\';'; end; $body$;
        /* nested /* comment; */ here; */
        create or replace function two(n integer) returns text language sql
          begin atomic select 1; select case when n > 0 then one() end; end;`;
      await migrate(db(), [{ id: "1", up }]);
      expect(await column("select two(1)")).toEqual(["a;';"]);
    });

    it("builds an index concurrently", async () => {
      const up = "-- selvedge:no-transaction\ncreate index concurrently by_n on counter (n);";
      await migrate(db(), [counter, { id: "1", up }]);
      expect(await column("select indexname from pg_indexes where tablename = 'counter'")).toEqual(["by_n"]);
    });

    it("survives a dump that empties the search path", async () => {
      const dump = { id: "1", up: "select pg_catalog.set_config('search_path', '', false); create table public.a ()" };
      await migrate(db(), [dump]);
      expect(states(await migrationStatus(db(), [dump]))).toEqual(["applied"]);
    });
  }

  if (target.family === "mysql") {
    it("keeps a variable within a transaction, and refuses a setting that would be forgotten", async () => {
      const list = [counter, { id: "1", up: "set @n = 4; # why;\nupdate counter set n = @n + length('\\';')" }];
      await migrate(db(), list);
      expect(await column("select n from counter")).toEqual(["6"]);
      for (const up of ["set foreign_key_checks = 0; delete from counter", "/*!40014 SET FOREIGN_KEY_CHECKS=0 */;"])
        await failure(migrate(db(), [...list, { id: "2", up }]), "INVALID_MIGRATION", "new connection");
    });
  }
});

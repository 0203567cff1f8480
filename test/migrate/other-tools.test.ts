import { createHash } from "node:crypto";
import { baseline, migrate, migrationStatus, parseMigrationFiles, rollback, splitStatements } from "selvedge/migrate";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { create, failure, ids, states, workbench } from "./runner-support.ts";

const folder = (files: Record<string, string>) =>
  parseMigrationFiles(Object.entries(files).map(([path, content]) => ({ path, content })));
const journal = (...tags: string[]) => JSON.stringify({ entries: tags.map((tag, idx) => ({ idx, tag })) });

describe("folders", () => {
  it("of Prisma run in the order of their names, before what is generated after them", () => {
    const list = folder({
      "20240102000001_next.sql": "select 4",
      "20240102000000_b/migration.sql": "select 3",
      "20240102000000_a/migration.sql": "select 2",
      "20240102000000_a/down.sql": "select -2",
      "20240102000000_a/snapshot.json": "{}",
      "0_init/migration.sql": "select 1",
      "migration_lock.toml": 'provider = "sqlite"',
    });
    expect(list.map(({ id, up }) => `${id} ${up}`)).toEqual([
      "0_init select 1",
      "20240102000000_a select 2",
      "20240102000000_b select 3",
      "20240102000001_next select 4",
    ]);
    expect(list[1]?.down).toBe("select -2");
  });

  it("of Drizzle run in the order of the journal, whatever their numbers", () => {
    const tags = ["0000_a", "0001_z", "0001_b", "plain"];
    const files = Object.fromEntries([...tags, "0002_ours"].map((tag) => [`${tag}.sql`, "select 1"]));
    expect(ids(folder({ ...files, "meta/_journal.json": `\uFEFF${journal(...tags)}` }))).toEqual([
      ...tags,
      "0002_ours",
    ]);
    expect(() => folder({ ...files, "meta/_journal.json": "<<<<<<< HEAD" })).toThrow(/_journal.json" is not JSON/);
    expect(() => folder({ ...files, "meta/_journal.json": "{}" })).toThrow(/needs a list of "entries"/);
  });

  it.each(["sqlite", "postgres", "mysql"] as const)("split at Drizzle's breakpoints on %s", (family) => {
    const script =
      "select 1;--> statement-breakpoint\nselect 2\n--> statement-breakpoint\nselect '--> statement-breakpoint'";
    expect(splitStatements(script, family).map(({ sql }) => sql)).toEqual([
      "select 1",
      "select 2",
      "select '--> statement-breakpoint'",
    ]);
  });
});

const DUMPS = {
  sqlite: `PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE posts (id integer primary key autoincrement, author integer references users);
INSERT INTO posts VALUES(1,0);
CREATE TABLE users (id integer primary key, boss integer references users);
INSERT INTO users VALUES(0,2);
INSERT INTO users VALUES(2,NULL);
ANALYZE sqlite_schema;
INSERT INTO sqlite_stat1 VALUES('users',NULL,'2');
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('posts',1);
COMMIT;`,
  postgres: `--
-- PostgreSQL database dump
--

\\restrict abc

SET statement_timeout = 0;
SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.posts (id integer NOT NULL, author integer);
CREATE TABLE public.users (id integer NOT NULL, boss integer);
INSERT INTO public.posts VALUES (1, 0);
INSERT INTO public.users VALUES (0, 2);
INSERT INTO public.users VALUES (2, NULL);
ALTER TABLE ONLY public.users ADD CONSTRAINT users_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.posts ADD CONSTRAINT posts_author_fkey FOREIGN KEY (author) REFERENCES public.users(id);

\\unrestrict abc
`,
  mysql: `/*M!999999\\- enable the sandbox mode */ 
-- MariaDB dump 10.19  Distrib 10.11.14-MariaDB
/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
DROP TABLE IF EXISTS \`posts\`;
CREATE TABLE \`posts\` (
  \`id\` int NOT NULL,
  \`author\` int DEFAULT NULL,
  PRIMARY KEY (\`id\`),\t
    CONSTRAINT \`posts_ibfk_1\` FOREIGN KEY (\`author\`) REFERENCES \`users\` (\`id\`)
) ENGINE=InnoDB;
LOCK TABLES \`posts\` WRITE;
/*!40000 ALTER TABLE \`posts\` DISABLE KEYS */;
INSERT INTO \`posts\` VALUES (1,0);
/*!40000 ALTER TABLE \`posts\` ENABLE KEYS */;
UNLOCK TABLES;
CREATE TABLE \`users\` (
  \`id\` int NOT NULL AUTO_INCREMENT,
  \`at\` timestamp NULL,
  PRIMARY KEY (\`id\`)
) ENGINE=InnoDB;
INSERT INTO \`users\` VALUES (0,'1970-01-02 00:00:00'),(2,NULL);
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;
`,
};

eachDatabase((target) => {
  const { db, run, column, exists } = workbench(target);
  const drizzleTable = `${target.family === "postgres" ? "drizzle." : ""}__drizzle_migrations`;
  beforeEach(async () => {
    for (const table of ["_prisma_migrations", drizzleTable]) await run(`drop table if exists ${table}`);
  });
  const [a, b] = [create("a"), create("b")];

  it("runs its engine's dump, whose children come before their parents", async () => {
    await migrate(db(), [{ id: "1", up: DUMPS[target.family] }]);
    expect(await column("select id from users order by id")).toEqual(["0", "2"]);
    await expect(run("insert into posts values (2, 9)")).rejects.toMatchObject({ code: "FOREIGN_KEY_VIOLATION" });
    if (target.family === "mysql")
      expect(await column("select unix_timestamp(at) from users where id = 0")).toEqual(["86400"]);
  });

  it("names the line of a dump that cannot run", async () => {
    const lines = DUMPS[target.family].split("\n");
    const at = lines.findIndex((line) => /^INSERT INTO \S*posts/.test(line));
    const up = lines.with(at, "INSERT INTO nowhere VALUES (1);").join("\n");
    await failure(migrate(db(), [{ id: "1", up }]), "MIGRATION_FAILED", `insert on line ${at + 1})`);
  });

  it("takes a begin and a commit around part of a script, and refuses one without the other", async () => {
    await failure(
      migrate(db(), [{ id: "1", up: `${a.up}; BEGIN; ${b.up}` }]),
      "INVALID_MIGRATION",
      "controls a transaction",
    );
    await migrate(db(), [{ id: "1", up: `${a.up}; BEGIN; insert into a values (1); COMMIT; ${b.up}` }]);
    expect([await column("select n from a"), await exists("b")]).toEqual([["1"], true]);
  });

  it("takes over Prisma's history, but not one with a migration that failed", async () => {
    await run("create table _prisma_migrations (migration_name text, finished_at text, rolled_back_at text)");
    await run(`insert into _prisma_migrations values ('${a.id}', 'x', null), ('${b.id}', null, null)`);
    await run(a.up);
    await failure(baseline(db(), [a, b], { prisma: true }), "MIGRATION_MISMATCH", `began "${b.id}"`);
    await run("update _prisma_migrations set rolled_back_at = 'x' where finished_at is null");
    await failure(migrate(db(), [a, b]), "MIGRATION_MISMATCH", "prisma: true");
    expect(await baseline(db(), [a, b], { prisma: true })).toEqual({ recorded: [a.id] });
    expect(ids((await migrate(db(), [a, b])).applied)).toEqual([b.id]);
    await rollback(db(), [a, b], { steps: 2 });
    expect(states(await migrationStatus(db(), [a, b]))).toEqual(["pending", "pending"]);
  });

  it("takes over Drizzle's history by the hash of each file, also one checked out on Windows", async () => {
    const first = { ...a, up: `${a.up};\n` };
    if (target.family === "postgres") await run("create schema if not exists drizzle");
    await run(`create table ${drizzleTable} (hash text, created_at bigint)`);
    await run(
      `insert into ${drizzleTable} values ('${createHash("sha256").update(`${a.up};\r\n`).digest("hex")}', 17)`,
    );
    expect(states(await migrationStatus(db(), [first, b]))).toEqual(["untracked", "pending"]);
    await failure(baseline(db(), [a, b], { drizzle: true }), "MIGRATION_MISMATCH", "in the journal is 17");
    expect(await baseline(db(), [first, b], { drizzle: true })).toEqual({ recorded: [a.id] });
  });

  it("drops adopted tables only when told to, and those of an older baseline as before", async () => {
    for (const older of [false, true]) {
      await run(a.up);
      await baseline(db(), [a, b], { to: a.id });
      await migrate(db(), [a, b]);
      if (older) await run("update selvedge_migrations set runner = ''");
      else await failure(rollback(db(), [a, b], { steps: 2 }), "DESTRUCTIVE_CHANGE", "dropAdopted");
      expect(await exists("b")).toBe(true);
      await rollback(db(), [a, b], { steps: 2, dropAdopted: !older });
      expect(await exists("a")).toBe(false);
    }
  });

  if (target.family === "sqlite") {
    it("runs another tool's rebuild of a parent, unless that loses a row that is referred to", async () => {
      const start = {
        id: "1",
        up: `create table users (id integer primary key); create table posts (author integer references users (id));
          insert into users values (1), (2); insert into posts values (2)`,
      };
      const rebuild = (where: string) => ({
        id: "2",
        up: `PRAGMA foreign_keys=OFF;--> statement-breakpoint
          create table new_users (id integer primary key, n); insert into new_users select id, 7 from users ${where};
          DROP TABLE \`users\`; ALTER TABLE \`new_users\` RENAME TO \`users\`; PRAGMA foreign_keys=ON;`,
      });
      await failure(
        migrate(db(), [start, rebuild("where id = 1")]),
        "MIGRATION_FAILED",
        "It was refused: The new users lacks rows",
      );
      await migrate(db(), [start, rebuild("")]);
      expect(await column("select n from users join posts on author = id")).toEqual(["7"]);
    });
  }

  if (target.family === "postgres") {
    it.each([
      ["COPY public.a (n) FROM stdin;\nit's\n\\.", /Line 2 .*--inserts/],
      ["\\connect shop\nselect 1;", /Line 2 is a command of psql/],
    ])("refuses what only psql can run (%#)", async (up, message) => {
      await failure(migrate(db(), [{ id: "1", up: `select 1;\n${up}` }]), "INVALID_MIGRATION", message);
    });

    it("commits a new value of an enum before the script uses it", async () => {
      const start = { id: "1", up: "create type mood as enum ('A'); create table a (n mood)" };
      await migrate(db(), [start, { id: "2", up: "alter type mood add value 'B'; insert into a values ('B')" }]);
      expect(await column("select n from a")).toEqual(["B"]);
    });
  }
});

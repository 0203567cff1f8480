import { once } from "node:events";
import { database, sql } from "selvedge";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon/fetch";
import { describe, expect, it } from "vitest";
import { configFile, finished, onFile, type Project, project } from "./project.ts";

const oneMigration = { "migrations/1_a.sql": "create table a (id integer)" };

describe("arguments", () => {
  it("lists every command and the exit codes", async () => {
    const { code, stdout } = await project().run();
    expect(code).toBe(0);
    for (const name of "init generate migrate rollback status check push pull bundle graph serve".split(" ")) {
      expect(stdout).toMatch(new RegExp(`^  ${name} `, "m"));
    }
    expect(stdout).toContain("Exit codes:");
  });

  it.each([
    [["migrat"], "Did you mean migrate?"],
    [["rollback", "--steps", "1.5"], "whole number"],
    [["rollback", "--all", "--to", "1"], "cannot be used with"],
    [["status", "--url", "redis://127.0.0.1"], "--url takes"],
    [["status"], 'Run "selvedge init"'],
    [["status", "--config", "typo.ts"], 'no file "typo.ts"'],
  ])("refuses %j with exit code 2, also as JSON", async (args, message) => {
    expect(JSON.parse(await project().fails(2, ...args, "--json")).error.message).toContain(message);
  });
});

describe("the config", () => {
  it.each([
    ['migration: "db"', 'no option "migration"'],
    ['database: { driver: "turso" }', '"database.driver" must be one of'],
    ['database: { driver: "neon", url: env.UNSET }', "has no url"],
    ['databases: { a: { driver: "neon", url: "" } }', "Add --database with one of: a"],
    ['database: { driver: "d1" }, databases: { a: { driver: "neon", url: "" } }', "several SQL families"],
    ["schema: oops(", "could not be loaded"],
  ])("explains %s", async (body, message) => {
    expect(await project({ ...configFile(body), ...oneMigration }).fails(2, "status")).toContain(message);
  });

  it("takes a driver of the user's own, path aliases and a history table, and keeps logs out of the JSON", async () => {
    const app = project({
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } } // comment',
      "lib/url.ts": 'console.log("loading"); export enum Where { File = "file:own.db" }',
      "selvedge.config.ts": `import { libsql } from "selvedge/libsql";
        import { createClient } from ${JSON.stringify(import.meta.resolve("@libsql/client"))};
        import { Where } from "@/url";
        const driver = () => libsql(createClient({ url: Where.File }));
        export default { databases: { own: { driver, dialect: "sqlite" } }, historyTable: "selvedge_own" };`,
      ...oneMigration,
    });
    expect((await app.ok("migrate", "-d", "own")).applied).toHaveLength(1);
    expect(app.read("own.db")).toContain("selvedge_own");
  });
});

describe("variables", () => {
  const fromVariable = { ...configFile('database: { driver: "libsql", url: env.URL }'), ...oneMigration };
  const target = async (app: Project, ...args: string[]) =>
    /SQLite file (.*)/.exec((await app.run("status", ...args)).stderr)?.[1];

  it("prefers the process, then the environment's files, then .dev.vars, then .env", async () => {
    const app = project({ ...fromVariable, ".env": `NAME=env\nURL=file:\${NAME}.db` });
    expect(await target(app)).toBe("env.db");
    app.write({ ".dev.vars": "URL=file:vars.db", ".env.staging": "URL=file:staging.db" });
    expect(await target(app)).toBe("vars.db");
    expect(await target(app, "--env", "staging")).toBe("staging.db");
    expect(await app.fails(2, "status", "--env", "stagng")).toContain(".env.stagng");
    expect(await target(app, "--dotenv", ".env")).toBe("env.db");
    app.env.URL = "file:process.db";
    expect(await target(app)).toBe("process.db");
    expect(app.list(".").filter((name) => name.endsWith(".db"))).toEqual([]);
  });

  it("reads UTF-16, CRLF, export, quotes and comments", async () => {
    const text =
      '\uFEFF# é\r\nPEM="a\r\nURL=file:no.db\r\n"\r\nJ="{\\"a\\":1}"\r\n export URL = "file:a #é.db" # c\r\n';
    expect(await target(project({ ...fromVariable, ".env": Buffer.from(text, "utf16le") }))).toBe("a #é.db");
  });

  it.each(["URL file:secret.db", 'URL="file:secret.db', "URL=“file:secret.db”"])(
    "names the line of %s",
    async (line) => {
      const app = project({ ...fromVariable, ".env": "URL=file:other.db", ".dev.vars": `A=1\n${line}\n` });
      const output = await app.fails(2, "migrate");
      expect(output).toContain('".dev.vars", line 2');
      expect(output).not.toContain("secret");
    },
  );

  it("keeps secrets out of what the user's code throws", async () => {
    const app = project({
      ...onFile,
      ".env": "API_TOKEN=token-value\nURL=postgres://me:pass-value@127.0.0.1/db",
      "migrations/1_a.ts": `const { API_TOKEN, URL } = process.env;
        export function up() { throw new Error(["oops", API_TOKEN, URL, "pass-value", "\\x1b[2J"].join(" ")); }`,
    });
    const output = await app.fails(1, "migrate", "--verbose");
    expect(output).toContain("oops *** postgres://me:***@127.0.0.1/db *** \\u001b[2J");
  });
});

describe("init", () => {
  it("asks nothing without a terminal, and overwrites nothing", async () => {
    const app = project({ "src/schema.ts": "// mine", ".env": "A=1", ".gitignore": "dist" });
    expect(await app.fails(4, "init")).toContain("--driver");
    expect(await app.ok("init", "--driver", "neon")).toMatchObject({ created: ["selvedge.config.ts"] });
    expect([app.read("src/schema.ts"), app.read(".env")]).toEqual(["// mine", "A=1"]);
    expect(app.read(".gitignore")).toMatch(/^dist\n.*^\.env$/ms);
    expect(await app.fails(2, "init", "--driver", "d1")).toContain("already exists");
  });

  it.each(["libsql", "d1", "neon", "planetscale", "pg", "mysql2"])(
    "starts a project for %s that type-checks",
    async (driver) => {
      const app = project();
      await app.ok("init", "--driver", driver);
      await app.typeCheck("selvedge.config.ts", "src");
      expect((await app.ok("generate")).migrations).toMatchObject([{ id: "0001_init" }]);
    },
  );
});

describe("the history", () => {
  it("gives its remedies as commands, which work", async () => {
    const app = project({ ...onFile, "migrations/2_b.sql": "create table b (id integer)" });
    expect((await app.run("migrate", "--dry-run")).stdout).toBe("-- 2_b\ncreate table b (id integer);\n");
    await app.ok("migrate");
    app.write({ ...oneMigration, "migrations/2_b.sql": "create table b (id integer); -- edited" });
    expect(await app.fails(3, "status")).toMatch(/--allow-out-of-order[\s\S]*`selvedge repair 2_b accept`/);
    await app.ok("repair", "2_b", "accept");
    await app.fails(3, "migrate");
    expect((await app.ok("migrate", "--allow-out-of-order")).applied).toMatchObject([{ id: "1_a" }]);
  });

  it("reports progress on a long run, and stops on Ctrl-C", async () => {
    const app = project({
      ...onFile,
      "migrations/1_slow.ts": `export const idempotent = true;
        export const up = (_: unknown, { signal }: { signal: AbortSignal }) => process.env.QUICK ||
          new Promise((_, reject) => { setInterval(() => signal.aborted && reject(signal.reason), 10); });`,
    });
    const child = app.start("migrate");
    const done = finished(child);
    await new Promise((resolve) => child.stderr!.on("data", (text) => /Applying 1_slow/.test(text) && resolve(0)));
    child.kill("SIGINT");
    expect((await done).code).toBe(130);
    app.env.QUICK = "1";
    expect((await app.ok("migrate", "--wait", "0")).applied).toHaveLength(1);
  });
});

describe("graph", () => {
  const source = `import { env } from "cloudflare:workers";
    import { container, scoped, singleton } from "selvedge/container";
    const pool = singleton("pool", {}, () => { throw new Error(\`ran in \${env}\`); });
    export const app = container({ services: [scoped("<audit>", { pool }, () => 1)] });
    export const nothing = null;`;

  it("draws the container without running a factory", async () => {
    const app = project({ ...configFile('container: "app.ts"'), "app.ts": source });
    expect((await app.run("graph")).stdout).toBe("pool     singleton\n<audit>  scoped     needs pool\n");
    expect((await app.ok("graph", "--explain", "pool")).dependents).toMatchObject([{ name: "<audit>" }]);
    expect((await app.run("graph", "--format", "mermaid")).stdout).toContain("flowchart LR");
    expect((await app.run("graph", "--format", "html")).stdout).toMatch(/^<!doctype html>/i);
  });

  it("asks which of several", async () => {
    const app = project({ "app.ts": `${source} export const other = container();` });
    expect(await app.fails(2, "graph", "app.ts")).toContain("app, other. Choose one with --export");
    expect((await app.ok("graph", "app.ts", "--export", "other")).services).toEqual([]);
  });
});

describe("serve", () => {
  it.each([
    ["libsql", libsql],
    ["neon", neon],
  ])("serves %s until Ctrl-C, and keeps its data", async (kind, driver) => {
    const app = project();
    for (const statement of [sql`create table kept (id integer)`, sql`select * from kept`]) {
      const child = app.start("serve", kind, "--port", "0", "--json");
      const done = finished(child);
      const connection = JSON.parse((await once(child.stdout!, "data"))[0]);
      expect((await database(driver(connection)).execute(statement)).rows).toEqual([]);
      expect(await app.fails(2, "serve", "libsql", "--temporary", "-p", new URL(connection.url).port)).toMatch(/port/i);
      child.kill("SIGINT");
      expect((await done).code).toBe(0);
    }
  });
});

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: these are a .env file's
it("expands the variables that are set, and leaves any other dollar in a password", async () => {
  const values = {
    "$A.db": "real.db",
    "${A}-$B": "real-real",
    "${UNSET:-x$A}": "xreal",
    "${EMPTY:-x}${EMPTY-y}${A:+z}": "xz",
    "\\$A": "$A",
    "pa$word$$1$constructor\\$x$_": "pa$word$$1$constructor\\$x$_",
  };
  const lines = Object.keys(values).map((text, i) => `V${i}=${text}`);
  const app = project({
    ".env": ["A=real", "B=$A", "EMPTY=", ...lines].join("\n"),
    "selvedge.config.ts": `export default (env) => {
      process.stdout.write(JSON.stringify([${lines.map((_, i) => `env.V${i}`)}]));
      process.exit(0);
    };`,
  });
  app.env._ = "/usr/bin/node";
  expect(await app.ok("status")).toEqual(Object.values(values));
});
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: these are a .env file's

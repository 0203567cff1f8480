import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { createClient } from "@libsql/client";
import { expect, it } from "vitest";
import { project, repository, tool } from "./project.ts";

it("takes a new user from the packed package through a rename and back", async () => {
  const staging = project();
  const { scripts, ...manifest } = (await import("../../package.json", { with: { type: "json" } })).default;
  staging.write({ "package.json": JSON.stringify(manifest) });
  await staging.node(tool("typescript/bin/tsc"), "-p", `${repository}/tsconfig.build.json`, "--outDir", "dist");
  const tarball = execFileSync("npm", ["pack", "--silent", "--offline"], {
    cwd: staging.root,
    encoding: "utf8",
  }).trim();

  // Unpacked beside only what it declares and the one peer that init asks for, so that no registry is needed.
  const app = project({}, `node_modules/selvedge/${manifest.bin.selvedge}`);
  mkdirSync(app.path("node_modules/selvedge"), { recursive: true });
  execFileSync("tar", ["xzf", staging.path(tarball), "--strip-components=1"], {
    cwd: app.path("node_modules/selvedge"),
  });
  function install(name: string) {
    mkdirSync(dirname(app.path(`node_modules/${name}`)), { recursive: true });
    symlinkSync(tool(name), app.path(`node_modules/${name}`), "junction");
  }
  for (const name of Object.keys(manifest.dependencies)) install(name);

  await app.ok("init", "--driver", "libsql");
  await app.ok("generate");
  expect(await app.fails(2, "migrate")).toContain("npm install @libsql/client");
  install("@libsql/client");
  await app.ok("migrate");
  const client = createClient({ url: `file:${app.path("local.db")}` });
  await client.execute("insert into users (email, name) values ('ada@example.com', 'Ada')");

  app.write({ "src/schema.ts": app.read("src/schema.ts").replace("name: text()", "fullName: text()") });
  const [, flag] = /--rename (\S+)/.exec(await app.fails(4, "generate"))!;
  await app.ok("generate", "--rename", flag!);
  await app.ok("migrate");
  expect((await client.execute("select full_name from users")).rows).toMatchObject([{ full_name: "Ada" }]);
  await app.ok("rollback", "--yes");
  expect((await client.execute("select name from users")).rows).toMatchObject([{ name: "Ada" }]);
  client.close();
});

import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";

export const repository = fileURLToPath(new URL("../..", import.meta.url));
export const tool = (path: string) => join(repository, "node_modules", path);

export interface Ran {
  code: number | null;
  stdout: string;
  stderr: string;
}

export function finished(child: ChildProcess): Promise<Ran> {
  const ran = { stdout: "", stderr: "" };
  child.stdout?.setEncoding("utf8").on("data", (text) => (ran.stdout += text));
  child.stderr?.setEncoding("utf8").on("data", (text) => (ran.stderr += text));
  return new Promise((resolve, reject) => child.on("error", reject).on("close", (code) => resolve({ code, ...ran })));
}

export const configFile = (body: string) => ({
  "selvedge.config.ts": `import { defineConfig } from "selvedge/cli";\nexport default defineConfig((env) => ({ ${body} }));\n`,
});

export const onFile = configFile('database: { driver: "libsql", url: "file:app.db" }');

export const schemaFile = (columns: string, more = "") => ({
  "src/schema.ts": `import * as s from "selvedge";
export const users = s.table("users", { id: s.integer().primaryKey().autoIncrement(), ${columns} });
${more}`,
});

/** A temporary folder in which the command runs as a process of its own, with none of this process's secrets. */
export function project(
  files: Record<string, string | Uint8Array> = {},
  bin = join(repository, "adapters/cli/bin.ts"),
) {
  const root = mkdtempSync(join(tmpdir(), "selvedge-cli-"));
  const children: ChildProcess[] = [];
  onTestFinished(() => {
    for (const child of children) child.kill("SIGKILL");
    rmSync(root, { recursive: true, force: true });
  });
  const { PATH, SystemRoot, TMPDIR } = process.env;
  const env: Record<string, string | undefined> = {
    PATH,
    SystemRoot,
    TMPDIR,
    HOME: root,
    // Saves each process from compiling the same source again.
    NODE_COMPILE_CACHE: join(tmpdir(), "selvedge-cli-compile-cache"),
    CLOUDFLARE_CF_FETCH_ENABLED: "false",
    WRANGLER_HIDE_BANNER: "true",
    WRANGLER_SEND_ERROR_REPORTS: "false",
    WRANGLER_SEND_METRICS: "false",
  };
  const path = (file: string) => join(root, file);

  function write(more: typeof files) {
    for (const [file, content] of Object.entries(more)) {
      mkdirSync(dirname(path(file)), { recursive: true });
      writeFileSync(path(file), content);
    }
  }

  function node(...args: string[]) {
    const child = spawn(process.execPath, args, { cwd: root, env, stdio: ["ignore", "pipe", "pipe"] });
    children.push(child);
    return child;
  }

  async function succeed(...args: string[]) {
    const ran = await finished(node(...args));
    expect(ran.code, ran.stdout + ran.stderr).toBe(0);
    return ran.stdout;
  }

  write(files);
  return {
    root,
    env,
    path,
    write,
    read: (file: string) => readFileSync(path(file), "utf8"),
    list: (folder: string) => (existsSync(path(folder)) ? readdirSync(path(folder)).sort() : []),
    remove: (...names: string[]) => void names.map((file) => rmSync(path(file), { recursive: true })),
    start: (...args: string[]) => node(bin, ...args),
    run: (...args: string[]) => finished(node(bin, ...args)),
    /** Runs any script, which must succeed. */
    node: succeed,
    /** Runs a command that must succeed, and gives its JSON. */
    ok: async (...args: string[]): Promise<any> => JSON.parse(await succeed(bin, ...args, "--json")),
    /** Runs a command that must fail with this exit code, and gives all that it printed. */
    async fails(code: number, ...args: string[]) {
      const ran = await finished(node(bin, ...args));
      expect(ran.code, ran.stdout + ran.stderr).toBe(code);
      return ran.stdout + ran.stderr;
    },
    /** Compiles files against Selvedge's source, as strictly as Selvedge itself. */
    typeCheck(...names: string[]) {
      const compilerOptions = { typeRoots: [tool("@types")], noUnusedLocals: false, allowImportingTsExtensions: true };
      const config = { extends: join(repository, "tsconfig.json"), compilerOptions, include: names, exclude: [] };
      write({ "tsconfig.check.json": JSON.stringify(config), "package.json": '{ "type": "module" }' });
      return succeed(tool("typescript/bin/tsc"), "-p", "tsconfig.check.json");
    },
  };
}

export type Project = ReturnType<typeof project>;

import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll } from "vitest";

export const root = join(import.meta.dirname, "../..");

/** Keeps wrangler off the network. */
export const offline = {
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_SEND_METRICS: "false",
};

/** A user's shell: without the settings that `npm test` exports, and without a database that a test could harm. */
export const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(DATABASE_|npm_(?!config_(registry|cache|userconfig)))/.test(name),
    ),
  ),
  ...offline,
  NO_COLOR: "1",
};

/** Runs a command and gives its standard output. If it fails, the error has all that it wrote. */
export async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  try {
    return (await promisify(execFile)(command, args, { cwd, env: userEnv, maxBuffer: 2 ** 26 })).stdout;
  } catch (error: any) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Runs a tool that this repository has installed. */
export const tool = (name: string, ...args: string[]) => run(root, join(root, "node_modules/.bin", name), ...args);

/** A folder that lasts as long as the test file. Call it at the top level. */
export async function scratchFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "selvedge-test-"));
  afterAll(() => rm(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { root, scratchFolder, userEnv } from "../support/commands.ts";
import { openDatabase } from "../support/databases.ts";

const folder = await scratchFolder();

/** Runs `npm start` until it says what to open. */
async function npmStart(state: string, env = {}) {
  const child = spawn("npm", ["start", "--", "--port=0", `--state=${join(folder, state)}`], {
    cwd: root,
    // Set, so that a .dev.vars of the developer's is not used.
    env: { ...userEnv, DATABASE_URL: "", ...env },
    detached: true,
  });
  const closed = once(child, "close");
  let running = true;
  closed.then(() => (running = false));
  // As Ctrl+C does, this reaches npm and all that it started.
  const stop = async () => void (running && process.kill(-child.pid!, "SIGINT") && (await closed));
  onTestFinished(stop);

  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        const printed = /^Open (\S+) /m.exec(output)?.[1];
        if (printed) resolve(printed);
      });
    }
    closed.then(() => reject(new Error(output)));
  });
  const get = async (path: string) => (await fetch(url + path)).text();
  const signUp = async () => {
    const body = JSON.stringify({ name: "Me", email: "me@example.com" });
    return (await fetch(`${url}users`, { method: "POST", headers: { "content-type": "application/json" }, body }))
      .status;
  };
  return { get, signUp, stop };
}

test("npm start serves seeded data from local D1, and keeps it over a restart", { timeout: 300_000 }, async () => {
  const first = await npmStart("d1");
  expect(await first.get("")).toMatch(/<strong>d1<[\s\S]*Weaving for beginners/);
  expect(await first.signUp()).toBe(201);
  await first.stop();

  const second = await npmStart("d1");
  expect(JSON.parse(await second.get("events")).total).toBe(4);
  expect(await second.signUp()).toBe(409);
});

test("npm start uses the database that DATABASE_URL names", { timeout: 300_000 }, async () => {
  await using opened = await openDatabase("neon");
  const server = await npmStart("neon", { DATABASE_URL: opened.connection.url });
  expect(await server.get("")).toMatch(/<strong>neon<[\s\S]*Weaving for beginners/);
});

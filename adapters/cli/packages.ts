import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** How to word commands for the project's package manager, and what the project already depends on. */
export interface Packages {
  has(name: string): boolean;
  add(name: string, options: { readonly dev: boolean }): string;
  run(command: string): string;
}

const MANAGERS = {
  pnpm: { locks: ["pnpm-lock.yaml"], add: "pnpm add", dev: "--save-dev", run: "pnpm exec" },
  yarn: { locks: ["yarn.lock"], add: "yarn add", dev: "--dev", run: "yarn" },
  bun: { locks: ["bun.lock", "bun.lockb"], add: "bun add", dev: "--dev", run: "bunx" },
  npm: { locks: ["package-lock.json"], add: "npm install", dev: "--save-dev", run: "npx" },
};

type Manager = (typeof MANAGERS)[keyof typeof MANAGERS];

/** The folder and those above it, up to the repository's root: a workspace keeps its lock file there. */
function foldersUp(folder: string): string[] {
  const isTop = dirname(folder) === folder || existsSync(join(folder, ".git"));
  return isTop ? [folder] : [folder, ...foldersUp(dirname(folder))];
}

/** Empty if it is missing or unreadable, since only advice depends on it. */
function manifestIn(folder: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(readFileSync(join(folder, "package.json"), "utf8").trimStart()));
  } catch {
    return {};
  }
}

/** For text such as `pnpm@10.1.0` or `pnpm/10.1.0 node/v24`. */
const managerNamed = (text: unknown): Manager | undefined =>
  Object.entries(MANAGERS).find(([name]) => typeof text === "string" && text.split(/[@/]/)[0] === name)?.[1];

const managerIn = (folder: string): Manager | undefined =>
  managerNamed(manifestIn(folder).packageManager) ??
  Object.values(MANAGERS).find(({ locks }) => locks.some((lock) => existsSync(join(folder, lock))));

export function packagesOf(folder: string): Packages {
  const folders = foldersUp(folder);
  const manager =
    folders.map(managerIn).find(Boolean) ?? managerNamed(process.env.npm_config_user_agent) ?? MANAGERS.npm;
  const { dependencies, devDependencies } = manifestIn(
    folders.find((one) => existsSync(join(one, "package.json"))) ?? folder,
  );
  return {
    has: (name) => [dependencies, devDependencies].some((list) => Object.hasOwn(Object(list), name)),
    add: (name, { dev }) => `${manager.add} ${dev ? `${manager.dev} ` : ""}${name}`,
    run: (command) => `${manager.run} ${command}`,
  };
}

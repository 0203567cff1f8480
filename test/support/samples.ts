import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const root = join(import.meta.dirname, "../..");

/** The README and every other page that a user reads, relative to the root. */
export const pages = [
  "README.md",
  ...["docs", "examples-workers", "examples-lambda"]
    .filter((folder) => existsSync(join(root, folder)))
    .flatMap((folder) =>
      readdirSync(join(root, folder))
        .filter((name) => name.endsWith(".md"))
        .map((name) => `${folder}/${name}`),
    ),
];

/** A page's TypeScript blocks as one module. Each line stays where it is on the page, so errors point at it. */
export function sampleOf(page: string): string {
  let inside = false;
  const code = readFileSync(join(root, page), "utf8")
    .split("\n")
    .map((line) => {
      const fence = /^\s*```(\w*)/.exec(line);
      if (fence) inside = fence[1] === "ts" || fence[1] === "typescript";
      return inside && !fence ? line : "";
    });
  const imported = new Set<string>();
  const merged = code
    .join("\n")
    .replace(/^import (type )?\{([^}]*)\} from ("[^"]+");/gm, (whole, type = "", names, from) => {
      const fresh = (names as string)
        .split(",")
        .map((name) => name.trim())
        .filter((name) => {
          const key = `${name.replace(/^type /, "")} ${from}`;
          return name && !imported.has(key) && imported.add(key);
        });
      return `import ${type}{ ${fresh.join(", ")} } from ${from};${"\n".repeat(whole.split("\n").length - 1)}`;
    });
  return `${merged}\nexport {};\n`;
}

// Reads docs/getting-started.md as the projects that it describes.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/commands.ts";

type Step = { command: string } | { path: string; text: string };

const page = readFileSync(join(root, "docs/getting-started.md"), "utf8");

function blocksOf(heading: string) {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`))!;
  return [...section.matchAll(/```(\w+)\n(.*?)```/gs)].map(([, language, text]) => ({
    language: language!,
    text: text!,
  }));
}

function walkthrough(name: string, blocks: ReturnType<typeof blocksOf>) {
  const packages: string[] = [];
  const steps: Step[] = [];
  for (const { language, text } of blocks) {
    if (language !== "sh") {
      const [, path, content] = /^\/\/ (\S+)\n(.*)/s.exec(text)!;
      steps.push({ path: path!, text: content! });
      continue;
    }
    for (const command of text.trim().split("\n")) {
      const [program, verb, ...words] = command.split(" ");
      if (program !== "npm") steps.push({ command });
      else if (verb === "install") packages.push(...words.filter((word) => word !== "selvedge" && word[0] !== "-"));
    }
  }
  return { name, packages, steps };
}

const worker = blocksOf("A Worker on D1");
const tsconfig = worker.find(({ language }) => language === "jsonc")!;
const [tursoSetup, ...lambda] = blocksOf("A Lambda on Turso");
const [neonSetup, diff] = blocksOf("A Lambda on Neon");

const changes = [...diff!.text.matchAll(/^-(.*\n)(?:\+(.*\n))?/gm)];
const onNeon = lambda.map(({ language, text }) => ({
  language,
  text: changes.reduce((changed, [, from, to = ""]) => changed.replace(from!, to), text),
}));

export const walkthroughs = [
  walkthrough("a Worker on D1", worker),
  walkthrough("a Lambda on Turso", [tursoSetup!, tsconfig, ...lambda]),
  walkthrough("a Lambda on Neon", [neonSetup!, tsconfig, ...onNeon]),
];

import { resolve } from "node:path";
import type { Container } from "../../../core/container/container.types.ts";
import { explain, type Graph, inspect, toHtml, toMermaid } from "../../../core/container/inspect/index.ts";
import { fail, hasCode } from "../../../core/errors.ts";
import { named } from "../../../core/migrate/migration.ts";
import { shown } from "../files.ts";
import { loadModule } from "../load-module.ts";
import type { Project } from "../project.ts";
import { type Outcome, Stop } from "../terminal.ts";

function isContainer(value: unknown): value is Container {
  try {
    return Boolean(inspect(value as Container));
  } catch (error) {
    if (hasCode(error, "CONFIGURATION")) return false;
    throw error;
  }
}

async function loadContainer(path: string, wanted: string | undefined): Promise<Container> {
  const module = await loadModule(path, "Give the module that exports the container.");
  const names = Object.keys(module).filter((name) => isContainer(module[name]));
  const [app, another] = new Set(names.filter((name) => name === (wanted ?? name)).map((name) => module[name]));
  if (app && !another) return app as Container;
  return fail(
    "CONFIGURATION",
    names.length
      ? `${named(shown(path))} exports the containers ${names.join(", ")}. Choose one with --export.`
      : `${named(shown(path))} exports no container. Export what container() returns.`,
  );
}

function toText({ services }: Graph): string {
  const width = Math.max(0, ...services.map(({ name }) => name.length));
  const lines = services.map(({ name, kind, dependencies }) => {
    const needs = dependencies.map((id) => services[id]?.name).join(", ");
    return `${name.padEnd(width)}  ${kind.padEnd(9)}  ${needs && `needs ${needs}`}`.trimEnd();
  });
  return lines.join("\n") || "The container declares no services.";
}

export const GRAPH_FORMATS = { text: toText, mermaid: toMermaid, html: toHtml };

export async function graph(
  { root, config }: Project,
  flags: { format: keyof typeof GRAPH_FORMATS; export?: string; explain?: string },
  file: string | undefined,
): Promise<Outcome> {
  const path = file === undefined ? config.container && resolve(root, config.container) : resolve(file);
  if (!path) throw new Stop("USAGE", 'Name the module that exports the container, or set "container" in the config.');
  const app = await loadContainer(path, flags.export);
  if (flags.explain !== undefined) {
    const { text, ...data } = explain(app, flags.explain);
    return { data, lines: [text] };
  }
  const data = inspect(app);
  return { data, lines: [GRAPH_FORMATS[flags.format](data)] };
}

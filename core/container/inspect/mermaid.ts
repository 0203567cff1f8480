import type { Graph } from "./graph.ts";

const inert = (text: string) => text.replace(/[^\p{L}\p{N} ./-]/gu, (character) => `#${character.codePointAt(0)};`);

/**
 * The graph as a Mermaid flowchart, with arrows from each service to its dependencies, and dotted lines from each
 * module to its services.
 *
 * @example
 * console.log(toMermaid(inspect(app)));
 */
export function toMermaid({ services }: Graph): string {
  return [
    "flowchart LR",
    ...services.map(({ id, name, kind, runner }) => `  s${id}["${inert(name)}<br>${runner ? "runner" : inert(kind)}"]`),
    ...services.flatMap(({ id, dependencies }) => dependencies.map((target) => `  s${id} --> s${target}`)),
    ...services.flatMap(({ id, members }) => members?.map((member) => `  s${id} -.- s${member}`) ?? []),
  ].join("\n");
}

export { type Explanation, explain, type Graph, type GraphService, inspect } from "./graph.ts";
export { toMermaid } from "./mermaid.ts";
export { toHtml } from "./page.ts";

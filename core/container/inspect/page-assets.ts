import { BOX } from "./layout.ts";

export const STYLE = `
:root { color-scheme: light dark; --text: light-dark(#1c2128, #e6edf3); --faint: light-dark(#57606a, #9ba7b4);
  --back: light-dark(#f6f8fa, #0d1117); --card: light-dark(#fff, #1a2029); --line: light-dark(#aeb8c4, #46505d);
  --kind: light-dark(#6e7781, #8b949e) }
.singleton { --kind: light-dark(#0969da, #58a6ff) } .scoped { --kind: light-dark(#1a7f37, #3fb950) }
.transient, .factory { --kind: light-dark(#bc4c00, #f0883e) }
.token, .alias, .optional, .lazy, .collection { --kind: light-dark(#8250df, #bc8cff) }
.runner { --kind: light-dark(#bf3989, #f778ba) } .module { --kind: light-dark(#0b7285, #39c5cf) }
[hidden] { display: none !important }
* { box-sizing: border-box }
body { margin: 0; height: 100dvh; display: grid; grid-template: auto minmax(0, 1fr) / minmax(0, 1fr) 250px;
  font: 14px/1.4 system-ui, sans-serif; color: var(--text); background: var(--back) }
header { grid-column: 1 / -1; display: flex; flex-wrap: wrap; align-items: center; gap: 8px 16px; padding: 10px 16px;
  background: var(--card); border-bottom: 1px solid var(--line) }
h1, h2 { font-size: 16px; margin: 0; overflow-wrap: anywhere } h3 { font-size: 13px; margin: 16px 0 4px }
header > div { display: flex; flex-wrap: wrap; gap: 0 14px }
header span, p, small { color: var(--faint) } p { margin: 4px 0 }
.key::before { content: ""; display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 2px;
  background: var(--kind) }
input[type=search] { margin-left: auto; padding: 5px 10px; font: inherit; border: 1px solid var(--line); border-radius: 6px }
main { overflow: auto; display: flex; padding: 6px } svg { margin: auto; flex: none }
body:has(#fit:checked) svg { max-width: 100%; max-height: 100% }
.tie { fill: none; stroke: light-dark(#0b7285, #39c5cf); stroke-dasharray: 4 4; opacity: .3 }
.tie.lit { opacity: 1; stroke-width: 1.5 } .tie.dim { opacity: .08 } .module .box { stroke-dasharray: 4 3 }
.edge { fill: none; stroke: var(--line); stroke-width: 1.2; marker-end: url(#arrow) } marker { fill: context-stroke }
.edge.lit { stroke: var(--text); stroke-width: 1.5 } .edge.dim { opacity: .25 } .node.dim > :not(.box) { opacity: .25 }
.node { cursor: pointer; outline: none } .box { fill: var(--card); stroke: var(--line) } .stripe { fill: var(--kind) }
.node.resolved .box { fill: color-mix(in srgb, var(--kind) 12%, var(--card)); stroke: var(--kind) }
.node.dim .box { fill: var(--back); stroke: var(--line); stroke-opacity: .5 }
.node:hover .box, .node:focus-visible .box, .node[aria-pressed=true] .box { stroke: var(--kind); stroke-width: 2.5 }
.name { font-weight: 600; font-size: 13px; fill: var(--text) } .note { font-size: 11px; fill: var(--faint) }
.hooks { font-size: 10px; font-weight: 700; fill: var(--kind) }
aside { overflow: auto; padding: 16px; background: var(--card); border-left: 1px solid var(--line) }
aside button { display: flex; align-items: baseline; width: 100%; padding: 3px 0; border: 0; background: none;
  font: inherit; color: inherit; text-align: left; cursor: pointer }
aside span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.back { color: var(--faint); margin-bottom: 4px }
aside button::before { flex: none } aside button:hover { color: var(--kind) }
aside small { margin-left: auto; padding-left: 8px; white-space: nowrap }
@media (max-width: 700px) { body { grid-template: auto minmax(0, 3fr) minmax(0, 2fr) / minmax(0, 1fr) }
  header { gap: 6px 12px; padding: 8px 12px } header > div { font-size: 12px; gap: 0 10px; width: 100% }
  input[type=search] { flex: 1; min-width: 0; font-size: 16px } aside button { padding: 8px 0 }
  aside { padding: 8px 12px; border-left: 0; border-top: 1px solid var(--line) } }
`;

// It reads everything from the markup, so no name ever becomes part of a script.
export const SCRIPT = `
const all = (selector) => [...document.querySelectorAll(selector)];
const nodes = all(".node"), edges = all(".edge"), search = document.querySelector("[type=search]");
for (const label of all(".name")) {
  const letters = [...label.textContent].slice(0, 60);
  while (label.getComputedTextLength() > ${BOX.width - 20} && letters.pop()) label.textContent = letters.join("") + "…";
}
// It shrinks to the window only while names stay legible. A larger graph scrolls, from where the first user is.
const main = document.querySelector("main"), svg = main.firstElementChild, { width, height } = svg.viewBox.baseVal;
function resize() {
  const scale = Math.max(0.75, Math.min(1, (main.offsetWidth - 12) / width, (main.offsetHeight - 12) / height));
  svg.style.cssText = "width:" + width * scale + "px;height:" + height * scale + "px";
}
const reveal = (node) => node?.scrollIntoView({ block: "center", inline: "center" });
addEventListener("resize", resize);
resize();
reveal(nodes.toSorted((a, b) => a.getBoundingClientRect().x - b.getBoundingClientRect().x)[0]);
function reach(id, from, to) {
  const found = new Set([id]);
  for (const at of found) for (const { dataset } of edges) if (dataset[from] === at) found.add(dataset[to]);
  return found;
}
function show(id) {
  const down = reach(id, "from", "to"), up = reach(id, "to", "from"), query = search.value.toLowerCase();
  const tied = new Set(), matches = (name) => name.toLowerCase().includes(query);
  for (const tie of all(".tie")) {
    const { from, to } = tie.dataset, lit = from === id || to === id;
    if (lit) tied.add(from).add(to);
    tie.classList.toggle("lit", lit);
    tie.classList.toggle("dim", !lit && !!(id || query));
  }
  for (const node of nodes) {
    const own = node.dataset.id;
    const wanted = id ? down.has(own) || up.has(own) || tied.has(own) : matches(node.ariaLabel);
    node.classList.toggle("dim", !wanted);
    node.ariaPressed = own === id;
  }
  for (const edge of edges) {
    const lit = down.has(edge.dataset.from) || up.has(edge.dataset.to);
    edge.classList.toggle("lit", lit);
    edge.classList.toggle("dim", !lit && !!(id || query));
  }
  for (const section of all("section")) section.hidden = section.dataset.about !== (id ?? "");
  for (const row of all("#index button")) row.hidden = !matches(row.firstChild.textContent);
  for (const part of all("#slowest, [data-about=''] > p")) part.hidden = !!query;
  document.querySelector("aside").scrollTop = 0;
  reveal(id ? nodes[id] : query ? document.querySelector(".node:not(.dim)") : undefined);
}
addEventListener("click", ({ target }) => {
  const id = target.closest("[data-id]")?.dataset.id;
  if (id !== undefined || target.closest("main")) show(id || undefined);
});
addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape") show();
  if ((key === "Enter" || key === " ") && target.matches(".node")) show(target.dataset.id);
});
search.addEventListener("input", () => show());
`;

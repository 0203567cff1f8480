import type { Graph, GraphService } from "./graph.ts";
import { BOX, layout, type Point, route, tie } from "./layout.ts";
import { SCRIPT, STYLE } from "./page-assets.ts";

const text = (value: string) => value.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const time = (ms: number | null) => (ms === null ? "" : ms < 0.1 ? "&lt;0.1 ms" : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);
const lifetime = ({ kind, eager }: GraphService) => `${eager ? "eager " : ""}${text(kind)}`;
const roleOf = ({ runner, members }: GraphService) => (runner ? "runner" : members ? "module" : undefined);
const styleOf = (service: GraphService) => roleOf(service) ?? text(service.kind);

function box(service: GraphService, { x, y }: Point): string {
  const { id, name, kind, runner, hooks, resolved, initTime } = service;
  const note = [roleOf(service) ?? (service.eager ? "eager" : text(kind)), time(initTime)].filter(Boolean).join(" ");
  const mark = runner
    ? `<path class="stripe" d="M4 ${BOX.height / 2 - 6}l7 6l-7 6z"/>`
    : `<rect class="stripe" x="5" y="7" width="3" height="${BOX.height - 14}" rx="1.5"/>`;
  const initials = hooks.map((hook) => hook.charAt(0).toUpperCase()).join("");
  return `<g class="node ${styleOf(service)}${resolved ? " resolved" : ""}" data-id="${id}" transform="translate(${x} ${y})"
 role="button" tabindex="0" aria-label="${text(name)}"><title>${text(name)}</title>
<rect class="box" width="${BOX.width}" height="${BOX.height}" rx="6"/>${mark}
<text class="name" x="13" y="17">${text(name)}</text>
<text class="note" x="13" y="32">${note}</text>
<text class="hooks" x="${BOX.width - 5}" y="32" text-anchor="end">${text(initials)}</text></g>`;
}

const line = (from: number, to: number, points: Point[]) =>
  `<path class="edge" data-from="${from}" data-to="${to}" d="${route(points[from] as Point, points[to] as Point, points)}"/>`;

const memberLine = (from: number, to: number, points: Point[]) =>
  `<path class="tie" data-from="${from}" data-to="${to}" d="${tie(points[from] as Point, points[to] as Point, points)}"/>`;

function list(title: string, services: readonly GraphService[]): string {
  const rows = services.map(
    (service) =>
      `<button class="key ${styleOf(service)}" data-id="${service.id}"><span>${text(service.name)}</span><small>${time(service.initTime)}</small></button>`,
  );
  return `<h3>${title}</h3>${rows.join("") || "<p>None</p>"}`;
}

function details(service: GraphService, services: readonly GraphService[]): string {
  const { id, name, scope, hooks, resolved, initTime, members } = service;
  const modules = services.filter((other) => other.members?.includes(id));
  const pick = (ids: readonly number[]) => ids.map((other) => services[other] as GraphService);
  const facts = [
    `${service.private ? "private " : ""}${lifetime(service)}${scope ? `, in the scope “${text(scope)}”` : ""}`,
    service.runner ? "A runner: it works until the container stops" : "",
    `Hooks: ${text(hooks.join(", ")) || "none"}`,
    initTime === null ? "" : `First created in ${time(initTime)}`,
    resolved ? "An instance exists now" : "",
  ];
  return `<section data-about="${id}" hidden><button class="back" data-id="">‹ Overview</button><h2>${text(name)}</h2>${facts.map((fact) => fact && `<p>${fact}</p>`).join("")}
${members ? list("Services", pick(members)) : ""}${modules.length ? list("Module", modules) : ""}
${list("Depends on", pick(service.dependencies))}${list("Used by", pick(service.dependents))}</section>`;
}

/**
 * The graph as one interactive HTML page that loads nothing. It shows how the application is built, so serve it only
 * to those who may know.
 *
 * @example
 * api.get("/debug/graph", (c) => c.html(toHtml(inspect(app))));
 */
export function toHtml({ services, profile }: Graph): string {
  const { points, width, height } = layout(services);
  const slowest = services.filter(({ initTime }) => initTime).sort((a, b) => Number(b.initTime) - Number(a.initTime));
  const roles = new Set(services.flatMap((service) => roleOf(service) ?? []));
  const legend = {
    ...{ singleton: "singleton", scoped: "scoped", transient: "transient", alias: "link", constant: "value" },
    ...Object.fromEntries(roles.entries()),
  };
  const byName = services.toSorted((a, b) => a.name.localeCompare(b.name));
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="content-security-policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Services</title><style>${STYLE}</style>
<header><h1>Services</h1><span>${services.length} in profile ${text(profile)}</span>
<div>${Object.entries(legend)
    .map(([kind, label]) => `<span class="key ${kind}">${label}</span>`)
    .join("")}</div>
<input type="search" placeholder="Find a service" aria-label="Find a service">
<label><input type="checkbox" id="fit"> Fit all</label></header>
<main><svg width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
${services.flatMap(({ id, dependencies }) => dependencies.map((target) => line(id, target, points))).join("\n")}
${services.flatMap(({ id, members }) => members?.map((member) => memberLine(id, member, points)) ?? []).join("\n")}
${services.map((service) => box(service, points[service.id] as Point)).join("\n")}</svg></main>
<aside><section data-about=""><h2>Overview</h2>
<p>Arrows point to dependencies${roles.has("module") ? ", and dashes join a module to its services" : ""}. A tinted service has an instance now. Select one to trace its links.</p>
<p>Hooks: <b>I</b>nit, <b>H</b>ealth, <b>D</b>ispose.</p>
<div id="slowest">${list("Slowest to create", slowest.slice(0, 10))}</div><div id="index">${list("By name", byName)}</div></section>
${services.map((service) => details(service, services)).join("\n")}</aside>
<script>${SCRIPT}</script></html>`;
}

import { median, quantile } from "./measure.ts";
import { isOurs } from "./options.ts";

const digits = (value: number) => (value >= 100 ? Math.round(value).toLocaleString("en") : value.toPrecision(3));

export const units = {
  time: (ms: number) => (ms < 1 ? `${digits(ms * 1000)} µs` : `${digits(ms)} ms`),
  bytes: (n: number) => (n < 1e3 ? `${Math.round(n)} B` : n < 1e6 ? `${digits(n / 1e3)} KB` : `${digits(n / 1e6)} MB`),
  count: (n: number) => Math.round(n).toLocaleString("en"),
};

export interface Entry {
  name: string;
  samples: number[];
  memory?: number;
}

/** A line of the summary: the best of ours against the best of the peers, or against a fixed limit. */
export interface Target {
  label?: string;
  ratio?: number;
  limit?: number;
  /** Which contestants count. By default, all. */
  among?: (name: string) => boolean;
}

/** One piece of work, as each contestant did it. Less is better. */
export interface Row {
  work: string;
  unit: keyof typeof units;
  entries: Entry[];
  targets?: Target[] | undefined;
}

export interface Report {
  table: string;
  rows?: Row[];
}

export const markdown = (head: string[], body: string[][]) =>
  body.length
    ? [
        `| ${head.join(" | ")} |`,
        `|${"-|".repeat(head.length)}`,
        ...body.map((cells) => `| ${cells.join(" | ")} |`),
      ].join("\n")
    : "";

/** The median, with half the interquartile range as a share of it. */
export function withSpread(samples: number[], unit: keyof typeof units): string {
  const middle = median(samples);
  if (samples.length === 1) return units[unit](middle);
  return `${units[unit](middle)} ±${Math.round((50 * (quantile(samples, 0.75) - quantile(samples, 0.25))) / middle)}%`;
}

function matrix(rows: Row[]): string {
  const names = [...new Set(rows.flatMap((row) => row.entries.map((entry) => entry.name)))];
  names.sort((a, b) => Number(a === "Floor") - Number(b === "Floor"));
  const body = rows.map(({ work, unit, entries }) => [
    work,
    ...names.map((name) => {
      const entry = entries.find((one) => one.name === name);
      if (!entry) return "";
      return withSpread(entry.samples, unit) + (entry.memory === undefined ? "" : ` (${units.bytes(entry.memory)})`);
    }),
  ]);
  return markdown(["Work", ...names], body);
}

/** A table for each group of rows, with a column for each contestant. */
export const compare = (...groups: Row[][]): Report => ({
  table: groups.map(matrix).filter(Boolean).join("\n\n"),
  rows: groups.flat(),
});

function summaryLine({ work, unit, entries }: Row, { label, ratio, limit, among }: Target): string[][] {
  const ranked = entries
    .filter(({ name }) => name === "Floor" || (among?.(name) ?? true))
    .map(({ name, samples }) => ({ name, value: median(samples) }))
    .sort((a, b) => a.value - b.value);
  const ours = ranked.find(({ name }) => isOurs(name));
  const peer = ranked.find(({ name }) => !isOurs(name) && name !== "Floor");
  const floor = ranked.find(({ name }) => name === "Floor");
  if (!ours || !peer) return [];
  const show = units[unit];
  const reached = ours.value / peer.value;
  const met = ours.value <= (limit ?? peer.value * ratio!);
  const standing = reached > 1 ? "behind the peer" : reached < 1 ? "ahead of the peer" : "level with the peer";
  return [
    [
      label ?? work,
      show(ours.value) + ours.name.replace(/^Selvedge( ?)/, (_, space) => space && ", "),
      `${show(peer.value)}, ${peer.name}`,
      floor ? show(floor.value) : "",
      `${reached.toFixed(2)}×`,
      limit === undefined ? `≤ ${ratio}×` : `≤ ${show(limit)}`,
      met ? `Met${reached > 1 ? `, but ${standing}` : ""}` : `**Missed**, ${standing}`,
    ],
  ];
}

export const summary = (rows: Row[]) =>
  markdown(
    ["Work", "Selvedge", "Best peer", "Floor", "Ratio", "Target", "Result"],
    rows.flatMap((row) => (row.targets ?? []).flatMap((target) => summaryLine(row, target))),
  );

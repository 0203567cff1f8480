import type { GraphService } from "./graph.ts";

export const BOX = { width: 156, height: 40 };
const COLUMN = BOX.width + 32;
const ROW = BOX.height + 14;
const MARGIN = 10;

export interface Point {
  x: number;
  y: number;
}

/** Each service's column, counted from the right. A column that is full sends the rest further left. */
function depthsOf(services: readonly GraphService[]): number[] {
  // About the shape of a landscape window.
  const capacity = Math.max(14, Math.ceil(Math.sqrt(services.length * 3.4)));
  const heights: number[] = [];
  for (const { id, dependents } of services.toReversed()) {
    heights[id] = Math.max(0, ...dependents.map((user) => (heights[user] as number) + 1));
  }
  const depths: number[] = [];
  const sizes: number[] = [];
  const isFull = (depth: number) => (sizes[depth] ?? 0) >= capacity;
  const put = (id: number, depth: number) => {
    depths[id] = depth;
    sizes[depth] = (sizes[depth] ?? 0) + 1;
  };
  // Those with the longest chains of users go first, since moving them would add columns.
  for (const { id, dependencies } of services.toSorted((a, b) => Number(heights[b.id]) - Number(heights[a.id]))) {
    let depth = Math.max(0, ...dependencies.map((target) => (depths[target] as number) + 1));
    while (isFull(depth)) depth++;
    put(id, depth);
  }
  // Move a service toward its nearest user where that lengthens no more lines than it shortens, and there is room.
  for (const { id, dependencies, dependents } of services.toReversed()) {
    if (!dependents.length || dependents.length < dependencies.length) continue;
    const from = depths[id] as number;
    let depth = Math.min(...dependents.map((user) => depths[user] as number)) - 1;
    while (depth > from && isFull(depth)) depth--;
    sizes[from] = (sizes[from] as number) - 1;
    put(id, depth);
  }
  return depths;
}

/** Places services in columns, users to the left of what they use, and each near its neighbours. */
export function layout(services: readonly GraphService[]): { points: Point[]; width: number; height: number } {
  const depths = depthsOf(services);
  const columns: GraphService[][] = Array.from({ length: Math.max(-1, ...depths) + 1 }, () => []);
  for (const service of services) columns[columns.length - 1 - (depths[service.id] as number)]?.push(service);
  const rows = Math.max(1, ...columns.map((column) => column.length));

  const points: Point[] = [];
  const place = (column: GraphService[], index: number) => {
    const spacing = Math.min(rows / column.length, 2);
    for (const [row, { id }] of column.entries()) {
      const offset = (rows - 1) / 2 + (row - (column.length - 1) / 2) * spacing;
      points[id] = { x: MARGIN + index * COLUMN, y: MARGIN + Math.round(offset * ROW) };
    }
  };
  const pull = ({ id, dependencies, dependents, members }: GraphService) => {
    const linked = [...dependencies, ...dependents, ...(members ?? [])];
    const near = linked.length ? linked : [id];
    return near.reduce((sum, other) => sum + (points[other] as Point).y, 0) / near.length;
  };
  columns.forEach(place);
  for (let sweep = 0; sweep < 8; sweep++) {
    for (const [index, column] of columns.entries())
      place(
        column.sort((a, b) => pull(a) - pull(b)),
        index,
      );
  }
  return {
    points,
    width: Math.max(columns.length - 1, 0) * COLUMN + BOX.width + 2 * MARGIN,
    height: (rows - 1) * ROW + BOX.height + 2 * MARGIN,
  };
}

/** An SVG path from one box to another that passes between the boxes in its way, so it seems to touch no other. */
export function route(from: Point, to: Point, points: readonly Point[]): string {
  let x = from.x + BOX.width;
  let y = from.y + BOX.height / 2;
  let path = `M${x} ${y}`;
  for (let left = from.x + COLUMN; left <= to.x; left += COLUMN) {
    let next = Math.round(y + (to.y + BOX.height / 2 - y) / (1 + (to.x - left) / COLUMN));
    const gap = (ROW - BOX.height) / 2;
    const obstacle = points.find((box) => box.x === left && next > box.y - gap && next < box.y + BOX.height + gap);
    if (obstacle && left < to.x) next = obstacle.y + (next < obstacle.y + BOX.height / 2 ? -gap : BOX.height + gap);
    const [middle, end] = [(x + left) / 2, left < to.x ? left + BOX.width : left - 1];
    path += `C${middle} ${y} ${middle - 6} ${next} ${left - 6} ${next}H${end}`;
    [x, y] = [end, next];
  }
  return path;
}

/** An SVG path between a module and one of its services, which may be on either side of it or in its column. */
export function tie(a: Point, b: Point, points: readonly Point[]): string {
  if (a.x !== b.x) return a.x < b.x ? route(a, b, points) : route(b, a, points);
  const [from, to] = [a.y + BOX.height / 2, b.y + BOX.height / 2];
  return `M${a.x} ${from}C${a.x - MARGIN} ${from} ${a.x - MARGIN} ${to} ${a.x} ${to}`;
}

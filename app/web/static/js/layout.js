// Where to draw each node. The result depends on the network alone, so nothing moves between solutions.
// ECharts' own force layout tangles even a grid, and compares every pair of nodes in each step.

import { greatest } from "./lists.js";

const PIVOTS = 80;
const ROUNDS = 60;
const WIDENING = 1.4;
const REACH = 1e7; // the distance from the first node to the farthest
const GOLDEN_ANGLE = 2.39996;

/** An `[x, y]` for each node. `pairs` are the links, as places in `nodes`. */
export function positions(nodes, pairs) {
  const mapped = projected(nodes, pairs);
  const areApart = new Set(mapped.map(String)).size > nodes.length / 2;
  return parted(enlarged(areApart ? mapped : byHops(nodes.length, pairs)));
}

/** ECharts snaps nearly level or upright lines to whole units, so a unit must be well under a pixel. */
function enlarged(points) {
  const [x0, y0] = points[0];
  const reach = greatest(points.map(([x, y]) => Math.hypot(x - x0, y - y0))) || 1;
  return points.map(([x, y]) => [((x - x0) * REACH) / reach, ((y - y0) * REACH) / reach]);
}

/** Sets nodes with the same coordinates a little apart, so that zooming can part them. */
function parted(points) {
  const seen = new Map();
  return points.map((point) => {
    const earlier = seen.get(String(point)) ?? 0;
    seen.set(String(point), earlier + 1);
    const away = (REACH / 200) * Math.sqrt(earlier);
    return [point[0] + away * Math.cos(earlier * GOLDEN_ANGLE), point[1] + away * Math.sin(earlier * GOLDEN_ANGLE)];
  });
}

/** A node without coordinates is drawn amid its neighbours. Empty if most have none, or one has no such neighbour. */
function projected(nodes, pairs) {
  const isPlaced = (node) => node.latitude != null && node.longitude != null;
  const placed = nodes.filter(isPlaced);
  if (placed.length <= nodes.length / 2) return [];
  const middle = placed.reduce((sum, node) => sum + node.latitude, 0) / placed.length;
  const narrowing = Math.cos((middle * Math.PI) / 180);
  const points = nodes.map((node) => isPlaced(node) && [node.longitude * narrowing, -node.latitude]);
  const aside = greatest(placed.map((node) => Math.abs(node.latitude - middle))) / 40;
  const neighbours = neighboursIn(nodes.length, pairs);
  const unplaced = [...nodes.keys()].filter((node) => !points[node]);
  for (let round = 0; round < ROUNDS; round++) {
    for (const node of unplaced) {
      const near = neighbours[node].map((other) => points[other]).filter(Boolean);
      const mean = (axis) => near.reduce((sum, point) => sum + point[axis], 0) / near.length;
      const offset = (wave) => (neighbours[node].length === 1 ? aside * wave(node * GOLDEN_ANGLE) : 0);
      if (near.length) points[node] = [mean(0) + offset(Math.cos), mean(1) + offset(Math.sin)];
    }
  }
  return points.every(Boolean) ? points : [];
}

function neighboursIn(size, pairs) {
  const neighbours = Array.from({ length: size }, () => []);
  for (const [a, b] of pairs) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  return neighbours;
}

/** Zheng et al., "Graph Drawing by Stochastic Gradient Descent", on the hop counts from a few pivots. */
function byHops(size, pairs) {
  const neighbours = neighboursIn(size, pairs);
  const pivots = [...neighbours.keys()].filter((node) => node % Math.ceil(size / PIVOTS) === 0);
  const hops = pivots.map((pivot) => hopsFrom(pivot, neighbours));
  const points = neighbours.map((_, node) =>
    [Math.cos, Math.sin].map((wave) => Math.sqrt(node) * wave(node * GOLDEN_ANGLE)),
  );
  for (let round = 0; round < ROUNDS; round++) {
    const step = 200 * 0.85 ** round;
    pivots.forEach((pivot, row) =>
      hops[row].forEach((far, node) => far && pull(points[pivot], points[node], far, step)),
    );
    if (pivots.length < size) for (const [a, b] of pairs) pull(points[a], points[b], 1, step);
  }
  return lyingFlat(points);
}

/** What can't be reached counts as just beyond the farthest. */
function hopsFrom(start, neighbours) {
  const hops = new Map([[start, 0]]);
  let farthest = 0;
  for (const [node, far] of hops) {
    farthest = far;
    for (const next of neighbours[node]) if (!hops.has(next)) hops.set(next, far + 1);
  }
  return neighbours.map((_, node) => hops.get(node) ?? farthest + 1);
}

function pull(a, b, wanted, step) {
  const [dx, dy] = [a[0] - b[0], a[1] - b[1]];
  const length = Math.hypot(dx, dy) || 1;
  const move = (Math.min(1, step / wanted ** 2) * (length - wanted)) / (2 * length);
  a[0] -= move * dx;
  a[1] -= move * dy;
  b[0] += move * dx;
  b[1] += move * dy;
}

/** Turns the drawing so that its long side is horizontal, and widens it to suit the chart. */
function lyingFlat(points) {
  const mean = (of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [cx, cy] = [mean(([x]) => x), mean(([, y]) => y)];
  const angle =
    Math.atan2(
      2 * mean(([x, y]) => (x - cx) * (y - cy)),
      mean(([x, y]) => (x - cx) ** 2 - (y - cy) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(([x, y]) => [WIDENING * (x * cos + y * sin), y * cos - x * sin]);
}

// The network: servers by load, links by utilisation, and one route on top.

import { LOAD_COLORS, chart, colors, loadColor, tooltip } from "../charts.js";
import { h } from "../dom.js";
import { count, number, percent } from "../format.js";
import { positions } from "./layout.js";
import { greatest } from "./loads.js";

const MOST_LABELS = 80;
const FADED = 0.55;

export function networkChart({ nodes, links = [] }) {
  const places = new Map(nodes.map((node, index) => [node.id, index]));
  const pairs = links.map((link) => [places.get(link.source), places.get(link.target)]);
  const points = positions(nodes, pairs);
  const bends = bendsOf(pairs);
  const scale = Math.max(0.3, Math.min(1, Math.sqrt(24 / nodes.length)));
  const canvas = chart("network", "The placement on its network", (drawn) => drawn.setOption(frame()));

  /** `route`, if any, has the sets `nodes` and `hosts`, and `links` with the end that each is entered from. */
  function show(servers, traffic, route) {
    const serversAt = Map.groupBy(servers.values(), (server) => server.node);
    const busiest = greatest([...traffic.values()].map((load) => load.mbps)) || 1;
    const data = nodes.map((node, index) => ({
      id: `n${index}`,
      x: points[index][0],
      y: points[index][1],
      ...nodeLook(node, serversAt.get(node.id) ?? [], route, scale, nodes.length <= MOST_LABELS),
    }));
    const edges = links.map((link, index) => ({
      source: `n${pairs[index][0]}`,
      target: `n${pairs[index][1]}`,
      ...linkLook(traffic.get(link.id), busiest, route, scale, bends[index]),
    }));
    canvas.draw({ series: [{ data, edges }] });
  }

  return { element: h("div.stack", canvas, legend(canvas)), show };
}

const frame = () => ({
  tooltip: tooltip(({ data }) => data.lines),
  series: [
    {
      type: "graph",
      layout: "none",
      preserveAspect: true,
      roam: "move",
      nodeScaleRatio: 0.1,
      left: 40,
      right: 40,
      top: 28,
      bottom: 36,
      label: { position: "bottom", fontSize: 11, color: colors.ink, textBorderColor: colors.card, textBorderWidth: 3 },
      labelLayout: { hideOverlap: true },
      edgeSymbolSize: 11,
      emphasis: { disabled: true },
    },
  ],
});

/** Parallel links bend apart. */
function bendsOf(pairs) {
  const seen = new Map();
  return pairs.map((pair) => {
    const key = String(pair.toSorted());
    seen.set(key, (seen.get(key) ?? -1) + 1);
    return 0.15 * seen.get(key);
  });
}

function nodeLook(node, servers, route, scale, isLabelled) {
  const name = node.name ?? node.id;
  const isActive = servers.some((server) => server.instances || server.share);
  const share = greatest(servers.map((server) => server.share));
  const isOnRoute = route?.nodes.has(node.id) ?? false;
  const isHost = route?.hosts.has(node.id);
  const idle = servers.length ? colors.card : colors.quiet;
  return {
    lines: [name, ...servers.slice(0, 8).map(serverLine), servers.length > 8 && `and ${servers.length - 8} more`],
    symbol: servers.length ? "roundRect" : "circle",
    symbolSize: scale * (isActive ? 15 + 9 * share : servers.length ? 12 : 7),
    label: { show: isLabelled || isOnRoute, formatter: () => name, width: 110, overflow: "truncate" },
    itemStyle: {
      color: isActive ? loadColor(share) : idle,
      borderColor: isHost ? colors.chosen : isActive ? colors.card : colors.quiet,
      borderWidth: isHost ? 3.5 : 1,
      opacity: route && !isOnRoute ? FADED : 1,
    },
  };
}

function serverLine({ id, instances, resources, taken }) {
  const amounts = Object.entries(resources).map(([name, size]) => `${number(taken.get(name) ?? 0)} of ${number(size)} ${name}`);
  return `${id}: ${[count(instances, "instance"), ...amounts].join(", ")}`;
}

function linkLook({ id, source, target, mbps, share, capacity_mbps: capacity }, busiest, route, scale, curveness) {
  const entries = route?.links.get(id);
  const load = share === null ? "unlimited" : `${percent(share)} of ${number(capacity)}`;
  const used = { color: loadColor(share ?? 0), width: Math.max(1, scale * (1.5 + (4 * mbps) / busiest)), type: "solid" };
  const plain = mbps ? used : { color: colors.faint, width: 1, type: "dashed" };
  return {
    lines: [id, `${source} – ${target}`, `${number(mbps)} Mbps (${load})`],
    symbol: [target, source].map((end) => (entries?.has(end) ? "arrow" : "none")),
    lineStyle: { curveness, opacity: route && !entries ? FADED : 1, ...(entries ? { color: colors.chosen, width: 3 } : plain) },
  };
}

function legend(canvas) {
  const ramp = h("span.scale");
  ramp.style.background = `linear-gradient(to right, ${LOAD_COLORS})`;
  let zoom = 1;
  const zoomBy = (factor) => {
    zoom = Math.max(1, zoom * factor);
    canvas.draw({ series: [{ zoom, ...(zoom === 1 && { center: null }) }] });
  };
  return h(
    "div.row.quiet",
    "Load 0",
    ramp,
    "100%",
    h("span.grow", "· Squares are servers; white ones are off."),
    h("button.zoom", { "aria-label": "Zoom out", onclick: () => zoomBy(0.5) }, "−"),
    h("button.zoom", { "aria-label": "Zoom in", onclick: () => zoomBy(2) }, "+"),
  );
}

// The network: sites and links by their load, and what is being looked at on top.

import { LOAD_COLORS, chart, colors, loadColor, tooltip } from "./charts.js";
import { h } from "./dom.js";
import { amounts, count, number, percent, times } from "./format.js";
import { positions } from "./layout.js";
import { byId, greatest } from "./lists.js";
import { coveredBy, nodeNames } from "./topology.js";

const MOST_LABELS = 60; // in view at once, as zooming shows fewer nodes
const MOST_ZOOM = 1024;
const MARGINS = { left: 40, right: 40, top: 22, bottom: 32 };
const FADED = 0.5;
const IDLE_BORDER = "#98a1a6";
const DOWN = { fill: "#f6d5d1", line: { color: colors.bad, width: 2, type: "dashed", opacity: 1 } };

/** What a mark may be. `hosts` are ringed, and links of a `route` or `backup` have arrows. */
const MARKS = {
  route: { color: colors.chosen, width: 3, type: "solid" },
  backup: { color: colors.good, width: 3, type: "dashed" },
  trouble: { color: colors.bad, width: 4, type: "solid" },
  lost: { color: colors.bad, width: 2, type: "dotted" },
};

/** Marks by the id of a node or a link. The first that each gets stays. */
export class Marks {
  nodes = new Map();
  links = new Map();
  passed = new Set();
  entries = new Map();

  ring(nodes, kind) {
    for (const node of nodes) if (!this.nodes.has(node)) this.nodes.set(node, kind);
    return this.pass(nodes);
  }

  /** Nodes that are named, and don't fade. */
  pass(nodes) {
    for (const node of nodes) this.passed.add(node);
    return this;
  }

  draw(links, kind) {
    for (const link of links) if (!this.links.has(link)) this.links.set(link, kind);
    return this;
  }

  /** A route's links, each with an arrow away from the node that it is entered from. */
  follow({ nodes, links }, kind) {
    links.forEach((link, hop) => this.entries.set(link, (this.entries.get(link) ?? new Set()).add(nodes[hop])));
    return this.draw(links, kind).pass(nodes);
  }
}

/** `onPick(kind, id)` is called for a click on a `site` or a `link`. */
export function networkMap(topology, label, onPick = () => {}) {
  const { nodes, links = [], servers = [] } = topology;
  const [nameOf, serversAt] = [nodeNames(topology), Map.groupBy(servers, (server) => server.node)];
  const places = new Map(nodes.map((node, index) => [node.id, index]));
  const pairs = links.map((link) => [places.get(link.source), places.get(link.target)]);
  const points = positions(nodes, pairs);
  const bends = bendsOf(pairs);
  const scale = Math.max(0.35, Math.min(1, Math.sqrt(30 / nodes.length)));
  let [zoom, sites, loads, marks] = [1, new Map(), new Map(), undefined];
  let down = coveredBy(topology);
  const canvas = chart("network", label, (drawn) => {
    drawn.setOption(frame());
    drawn.on("click", "series", ({ dataType, dataIndex }) =>
      dataType === "node" ? onPick("site", nodes[dataIndex].id) : onPick("link", links[dataIndex].id),
    );
    drawn.getZr().on("click", ({ target }) => target || onPick());
  });
  canvas.addEventListener("wheel", onWheel, { passive: false, capture: true });

  function draw() {
    const busiest = greatest([...loads.values()].map((load) => load.mbps)) || 1;
    const namesAll = nodes.length <= MOST_LABELS * zoom ** 2;
    const size = Math.min(1, scale * Math.sqrt(zoom));
    const data = nodes.map((node, index) => ({
      id: `n${index}`,
      x: points[index][0],
      y: points[index][1],
      ...nodeLook(
        { id: node.id, name: nameOf(node.id), outage: outageAt(node.id) },
        sites.get(node.id),
        marks,
        size,
        namesAll,
      ),
    }));
    const edges = links.map((link, index) => ({
      source: `n${pairs[index][0]}`,
      target: `n${pairs[index][1]}`,
      ...linkLook(
        { ...link, ends: [link.source, link.target].map(nameOf), isDown: down.links.has(link.id) },
        loads.get(link.id),
        busiest,
        marks,
        size,
        bends[index],
      ),
    }));
    canvas.draw({ series: [{ data, edges, zoom, ...(zoom === 1 && { center: null }) }] });
  }

  function outageAt(node) {
    const own = serversAt.get(node) ?? [];
    const failed = own.filter(({ id }) => down.servers.has(id)).length;
    return down.nodes.has(node) ? "down" : failed > 0 && `${own.length > 1 ? count(failed, "server") : "server"} down`;
  }

  /** A plain wheel scrolls the page. A pinch comes as a wheel with Ctrl, and keeps the point under it in place. */
  function onWheel(event) {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const { left, top, width, height } = canvas.getBoundingClientRect();
    const pointAt = (pixel) => canvas.chart.convertFromPixel({ seriesIndex: 0 }, pixel);
    const fixed = pointAt([event.clientX - left, event.clientY - top]);
    const middle = pointAt([width / 2, (height + MARGINS.top - MARGINS.bottom) / 2]);
    const before = zoom;
    zoomBy(event.deltaY < 0 ? 1.25 : 0.8);
    const center = fixed.map((at, axis) => at + ((middle[axis] - at) * before) / zoom);
    if (zoom > 1) canvas.draw({ series: [{ center }] });
  }

  function zoomBy(factor) {
    zoom = Math.max(1, Math.min(MOST_ZOOM, zoom * factor));
    draw();
    reveal();
  }

  /** Brings the first marked node into view, as the keyboard can't pan. */
  function reveal() {
    const link = links.find(({ id }) => marks?.links.has(id));
    const node = marks?.passed.values().next().value ?? link?.source;
    if (zoom > 1 && places.has(node)) canvas.draw({ series: [{ center: points[places.get(node)] }] });
  }

  return {
    element: h("div.stack.map", canvas, legend(zoomBy)),
    /** The rows of a plan's `sites` and `links`, or the like, and what is `unavailable`. */
    show(shown, nextMarks) {
      down = coveredBy(topology, shown.unavailable);
      [sites, loads, marks] = [byId(shown.sites), byId(shown.links), nextMarks];
      draw();
    },
    reveal,
  };
}

const frame = () => ({
  tooltip: tooltip(({ data }) => data.lines),
  series: [
    {
      type: "graph",
      layout: "none",
      preserveAspect: true,
      roam: "move",
      scaleLimit: { min: 1, max: MOST_ZOOM },
      nodeScaleRatio: Number.EPSILON, // ECharts takes 0 as 1, which would enlarge the sites with the map
      ...MARGINS,
      label: {
        position: "bottom",
        distance: 2,
        fontSize: 11,
        color: colors.ink,
        textBorderColor: colors.card,
        textBorderWidth: 3,
      },
      labelLayout: { hideOverlap: true },
      edgeSymbolSize: 10,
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

function nodeLook(node, site, marks, size, namesAll) {
  const { name, outage } = node;
  const isUsed = site?.servers_used > 0;
  const ring = MARKS[marks?.nodes.get(node.id)];
  const isPassed = marks?.passed.has(node.id) ?? false;
  const isNamed = isPassed ? marks.passed.size <= MOST_LABELS || namesAll : namesAll || (isUsed && !marks);
  const idle = site ? colors.card : colors.faint;
  return {
    lines: [name, site?.vnfs && times(site.vnfs), site && amounts(site), outage],
    symbol: site ? "roundRect" : "circle",
    symbolSize: Math.max(
      ring || outage ? 12 : 0,
      isUsed ? 7 + size * (11 + 6 * site.utilization) : size * (site ? 11 : 8),
    ),
    label: {
      show: isNamed || Boolean(outage),
      formatter: () => (outage ? `${name}\n${outage}` : name),
      color: outage ? colors.bad : colors.ink,
      ...(outage ? { lineHeight: 12 } : { width: 110, overflow: "truncate" }),
      fontWeight: isUsed ? "bold" : "normal",
    },
    itemStyle: {
      color: outage ? DOWN.fill : isUsed ? loadColor(site.utilization) : idle,
      borderColor: ring?.color ?? (outage ? colors.bad : isUsed ? colors.card : IDLE_BORDER),
      borderWidth: ring ? 3 : outage ? 2 : 1,
      opacity: marks && !isPassed && !outage ? FADED : 1,
    },
  };
}

function linkLook(link, { mbps, utilization }, busiest, marks, size, curveness) {
  const { id, source, target, ends, isDown, capacity_mbps: capacity } = link;
  const mark = MARKS[marks?.links.get(id)];
  const entries = marks?.entries.get(id);
  const load = utilization === null ? "unlimited" : `${percent(utilization)} of ${number(capacity)}`;
  const used = {
    color: loadColor(utilization ?? 0),
    width: Math.max(1, size * (1.2 + (3.5 * mbps) / busiest)),
    opacity: 0.75,
  };
  const plain = isDown ? DOWN.line : { type: "solid", ...(mbps ? used : { color: colors.line, width: 1, opacity: 1 }) };
  return {
    lines: [id, ends.join(" – "), `${number(mbps)} Mbps (${load})`, isDown && "down"],
    symbol: [target, source].map((end) => (entries?.has(end) ? "arrow" : "none")),
    lineStyle: {
      curveness,
      ...plain,
      ...(marks && { opacity: FADED * plain.opacity }),
      ...(mark && { ...mark, opacity: 1 }),
    },
  };
}

function legend(zoomBy) {
  const ramp = h("span.scale");
  ramp.style.background = `linear-gradient(to right, ${LOAD_COLORS})`;
  return h(
    "div.row.quiet",
    h("span.row", "Load 0", ramp, "100%"),
    h("span.grow.hint", "Filled squares are sites in use. What is down is red."),
    h(
      "span.row",
      h("button.zoom", { "aria-label": "Zoom out", onclick: () => zoomBy(0.5) }, "−"),
      h("button.zoom", { "aria-label": "Zoom in", onclick: () => zoomBy(2) }, "+"),
    ),
  );
}

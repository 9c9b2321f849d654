// A placement of chains: its figures, its network and its requests.

import { facts, fill, h } from "../dom.js";
import { count, number, percent, words } from "../format.js";
import { byId, greatest, linkLoads, serverLoads } from "./loads.js";
import { networkChart } from "./network.js";
import { pagedTable } from "./table.js";

const COLUMNS = [
  ["Request", ({ id }) => id],
  ["From, to", ({ source, target }) => `${source} → ${target}`],
  ["Mbps", (request) => number(request.bandwidth_mbps), true],
  ["Delay", ({ route, rejection }) => (route ? `${number(route.delay_ms)} ms` : words(rejection.reason)), true],
];

export function placementView(problem) {
  const network = networkChart(problem.topology);
  const onlyRejected = h("input", { type: "checkbox", onchange: list });
  const filter = h("label.row.quiet", onlyRejected, "Rejected only");
  const table = pagedTable("requests", COLUMNS, { onPick: pick, filter });
  const [summary, reasons, detail] = [h("div"), h("div.slot"), h("div.slot", { role: "status" })];
  let requests, instances, servers, links, picked;
  table.element.classList.add("requests");

  function show({ placement }) {
    requests = byId(problem.requests.map((request) => ({ ...request })));
    for (const route of placement.routes) requests.get(route.request).route = route;
    for (const rejection of placement.rejected) requests.get(rejection.request).rejection = rejection;
    instances = byId(placement.instances);
    servers = serverLoads(problem, placement);
    links = linkLoads(problem, placement);
    fill(summary, figures(placement, [...servers.values()], [...links.values()]));
    fill(reasons, rejections(placement.rejected));
    filter.hidden = !placement.rejected.length;
    onlyRejected.checked &&= !filter.hidden;
    list();
    pick(picked);
  }

  function list() {
    table.show([...requests.values()].filter((request) => request.rejection || !onlyRejected.checked));
  }

  function pick(id) {
    picked = id;
    const request = requests.get(id);
    const stops = request?.route?.instances.map((each) => instances.get(each)) ?? [];
    network.show(servers, links, request && trail(request, stops.map((stop) => servers.get(stop.server).node)));
    fill(detail, request ? story(request, stops) : h("p.quiet", "Click a request to see its route."));
  }

  return { element: [summary, reasons, h("div.columns.placement", network.element, table.element), detail], show };
}

function figures({ routes, rejected, instances }, servers, links) {
  const fullest = (loads) => (loads.length ? percent(greatest(loads.map((load) => load.share))) : "–");
  return facts([
    ["Requests served", `${number(routes.length)} of ${number(routes.length + rejected.length)}`],
    ["Servers used", `${number(servers.filter((server) => server.instances).length)} of ${number(servers.length)}`],
    ["Instances", number(instances.length)],
    ["Fullest server", fullest(servers)],
    ["Fullest link", fullest(links.filter((link) => link.share !== null))],
  ]);
}

function rejections(rejected) {
  const groups = [...Map.groupBy(rejected, ({ reason }) => reason)].sort(([, a], [, b]) => b.length - a.length);
  const causes = groups.map(([reason, all]) => `${words(reason)} (${number(all.length)})`);
  return rejected.length > 0 && h("p.note.warning", `${count(rejected.length, "request")} rejected: ${causes.join(", ")}.`);
}

/** What the network marks for a request: its route, or just its ends. */
function trail({ source, target, route }, hosts) {
  const links = new Map();
  route?.segments.flat().forEach((link, hop) => links.set(link, (links.get(link) ?? new Set()).add(route.nodes[hop])));
  return { nodes: new Set(route?.nodes ?? [source, target]), hosts: new Set(hosts), links };
}

function story({ id, route, rejection, max_delay_ms: bound }, stops) {
  if (!route) return h("div.note.warning", h("h3", `${id} is rejected: ${words(rejection.reason)}`), h("p", rejection.detail));
  const allowed = bound == null ? "" : `, against a bound of ${number(bound)} ms`;
  return h(
    "div.note",
    h("h3", `${id} takes ${number(route.delay_ms)} ms${allowed}`),
    h("p", `Route: ${route.nodes.join(" → ")}`),
    stops.length > 0 && h("p", `Chain: ${stops.map(({ vnf, server }) => `${vnf} on ${server}`).join(" → ")}`),
  );
}

// A placement of chains: its figures, its network and its requests.

import { facts, fill, h } from "../dom.js";
import { count, number, percent, words } from "../format.js";
import { byId, greatest, linkLoads, serverLoads } from "./loads.js";
import { networkChart } from "./network.js";
import { pagedTable } from "./table.js";

const COLUMNS = [
  ["Request", ({ id }) => id],
  ["From, to", ({ source, target, functions }) => (functions ? count(functions.length, "function") : `${source} → ${target}`)],
  ["Mbps", (request) => number(request.bandwidth_mbps), true],
  ["Delay", ({ route, rejection }) => (rejection ? words(rejection.reason) : route ? `${number(route.delay_ms)} ms` : "–"), true],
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
    requests = byId([...(problem.requests ?? []), ...(problem.network_services ?? []).map(withTraffic)].map((request) => ({ ...request })));
    for (const placed of placement.network_services ?? []) requests.get(placed.id).placed = placed;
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
    const stops = (request?.route?.instances ?? Object.values(request?.placed?.functions ?? {})).map((each) => instances.get(each));
    const hosts = stops.map((stop) => servers.get(stop.server).node);
    network.show(servers, links, request && (request.functions ? web(request, hosts, links) : trail(request, hosts)));
    fill(detail, request ? story(request, stops) : h("p.quiet", "Click a request to see its route."));
  }

  return { element: [summary, reasons, h("div.columns.placement", network.element, table.element), detail], show };
}

const withTraffic = (service) => ({ ...service, bandwidth_mbps: (service.links ?? []).reduce((sum, link) => sum + (link.bandwidth_mbps ?? 0), 0) });

function figures({ routes, network_services: services = [], rejected, instances }, servers, links) {
  const served = routes.length + services.length;
  const fullest = (loads) => (loads.length ? percent(greatest(loads.map((load) => load.share))) : "–");
  return facts([
    ["Requests served", `${number(served)} of ${number(served + rejected.length)}`],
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

/** The same for a network service: its hosts, the nodes that it ends at, and its paths, which run both ways. */
function web({ links: asked = [], placed }, hosts, loads) {
  const links = new Map(Object.values(placed?.links ?? {}).flat().map((id) => [id, new Set([loads.get(id).source, loads.get(id).target])]));
  const ends = asked.flatMap((link) => link.ends.flatMap((end) => end.node ?? []));
  return { nodes: new Set([...ends, ...hosts, ...[...links.values()].flatMap((both) => [...both])]), hosts: new Set(hosts), links };
}

function story({ id, route, placed, rejection, max_delay_ms: bound }, stops) {
  if (placed) {
    const functions = Object.keys(placed.functions).map((name, at) => `${name} on ${stops[at].server}`);
    return h("div.note", h("h3", `${id} is a network service`), functions.length > 0 && h("p", `Functions: ${functions.join(", ")}`));
  }
  if (!route) return h("div.note.warning", h("h3", `${id} is rejected: ${words(rejection.reason)}`), h("p", rejection.detail));
  const allowed = bound == null ? "" : `, against a bound of ${number(bound)} ms`;
  return h(
    "div.note",
    h("h3", `${id} takes ${number(route.delay_ms)} ms${allowed}`),
    h("p", `Route: ${route.nodes.join(" → ")}`),
    stops.length > 0 && h("p", `Chain: ${stops.map(({ vnf, server }) => `${vnf} on ${server}`).join(" → ")}`),
    route.backup && h("p", `Backup: ${route.backup.nodes.join(" → ")}, in ${number(route.backup.delay_ms)} ms`),
  );
}

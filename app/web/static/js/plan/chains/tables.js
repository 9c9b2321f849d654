// The plan's tables of sites, instances, links and requests. Columns for features that are not in use are left out.

import { h } from "../../dom.js";
import { amounts, count, number, times, words } from "../../format.js";
import { unique } from "../../lists.js";
import { ifUsed, listColumn, nodesColumn, numberColumn, pagedTable, shareColumn, textColumn } from "../../table.js";

const UNLIMITED = { none: "unlimited" };

/** The placement groups that the steps of a request, or the functions of a service, are members of. */
export const groupsOf = (request) => unique((request.functions ?? request.chain).flatMap((step) => step.groups ?? []));

/** `only` is a checkbox's label, the rows that it keeps, and whether it starts ticked. */
function panel(title, columns, { onPick, sortBy, only: [label, keeps, isTicked] = [] }) {
  const noun = title.toLowerCase();
  const box = label && Object.assign(h("input", { type: "checkbox", onchange: list }), { checked: isTicked });
  const table = pagedTable(noun, columns, {
    onPick,
    sortBy,
    filter: box && h("label.row.quiet", box, label),
    empty: `No ${noun} to show.`,
  });
  let rows = [];

  function list() {
    table.show(box?.checked ? rows.filter(keeps) : rows);
  }

  function show(plan) {
    rows = plan[noun];
    list();
  }

  return { title, element: table.element, show, unpick: table.unpick };
}

export function sitesPanel({ pick, nameOf, servers }) {
  const standing = Map.groupBy(servers.values(), (server) => server.node);
  const columns = [
    nodesColumn("Site", (site) => [site.id], nameOf),
    textColumn("Runs", (site) => times(site.vnfs), "long"),
    numberColumn("Instances", (site) => site.instances),
    numberColumn("Servers used", (site) => site.servers_used),
    textColumn("Takes", amounts, "long"),
    shareColumn("Load", (site) => site.utilization),
    ifUsed(listColumn("Taints", (site) => unique(standing.get(site.id).flatMap((server) => server.taints ?? [])))),
  ];
  const only = ["In use only", (site) => site.instances, true];
  return panel("Sites", columns, { onPick: (site) => pick("site", site?.id), sortBy: "Instances", only });
}

export function instancesPanel({ pick, nameOf }) {
  const columns = [
    textColumn("Instance", (instance) => instance.id),
    textColumn("VNF", (instance) => instance.vnf),
    nodesColumn("Site", (instance) => [instance.site], nameOf),
    textColumn("Server", (instance) => instance.server),
    ifUsed(numberColumn("NUMA cell", (instance) => instance.numa)),
    numberColumn("Requests", (instance) => instance.requests),
    numberColumn("Mbps", (instance) => instance.mbps),
    numberColumn("Capacity", (instance) => instance.capacity_mbps, UNLIMITED),
  ];
  return panel("Instances", columns, { onPick: (instance) => pick("site", instance?.site, instance) });
}

export const linkColumns = (nameOf) => [
  textColumn("Link", (link) => link.id),
  nodesColumn("Between", (link) => [link.source, link.target], nameOf, "long"),
  numberColumn("Delay, ms", (link) => link.delay_ms),
  ifUsed(numberColumn("Requests", (link) => link.requests)),
  numberColumn("Mbps", (link) => link.mbps),
  numberColumn("Capacity", (link) => link.capacity_mbps, UNLIMITED),
  shareColumn("Load", (link) => link.utilization),
];

export function linksPanel({ pick, nameOf }) {
  const only = ["In use only", (link) => link.mbps || link.requests, false];
  return panel("Links", linkColumns(nameOf), { onPick: (link) => pick("link", link?.id), sortBy: "Load", only });
}

function statusOf({ status, reason, parts, parts_served: served }) {
  const ofParts =
    status === "partial" ? `, ${number(served)} of ${count(parts, "part")} served` : ` in ${count(parts, "part")}`;
  return words(reason ?? status) + (parts > 1 && served ? ofParts : "");
}

function endsOf({ functions, source, target, targets }, nameOf) {
  return functions
    ? "network service"
    : `${nameOf(source)} → ${(target ? [target] : targets).map(nameOf).join(" or ")}`;
}

export function requestsPanel({ pick, nameOf, asked }) {
  const hasPriorities = unique([...asked.values()].map((request) => request.priority ?? 0)).length > 1;
  const columns = [
    textColumn("Request", (request) => request.id),
    textColumn(
      "From, to",
      (request) => endsOf(request, nameOf),
      "long",
      (request) => `${endsOf(request, nameOf)}\n${endsOf(request, String)}`,
    ),
    textColumn("Chain", (request) => request.chain.join(request.functions ? ", " : " → "), "long"),
    numberColumn("Mbps", (request) => request.mbps + request.return_mbps),
    numberColumn("Delay, ms", (request) => request.route?.delay_ms),
    numberColumn("Bound, ms", (request) => request.max_delay_ms),
    ifUsed(numberColumn("Priority", (request) => (hasPriorities ? request.priority : null))),
    ifUsed(listColumn("Groups", (request) => groupsOf(asked.get(request.id)))),
    textColumn("Status", statusOf),
  ];
  const only = ["Rejected only", (request) => request.reason, false];
  return panel("Requests", columns, { onPick: (request) => pick("request", request?.id), only });
}

// One stored network: what its deployments hold, and the deployments themselves.

import { get, list, remove } from "../api.js";
import { action, facts, fill, h } from "../dom.js";
import { amounts, count, few, number, percent } from "../format.js";
import { byId, greatest } from "../lists.js";
import { Marks, networkMap } from "../map.js";
import { LINK_COLUMNS } from "../plan/chains/tables.js";
import { pagedTable, shareColumn, textColumn } from "../table.js";
import { tabs } from "../tabs.js";
import { adoptionForm } from "./adopt.js";
import { deploymentList } from "./deployments.js";

const SERVER_COLUMNS = [
  textColumn("Server", (server) => server.id),
  textColumn("Site", (server) => server.site),
  textColumn("Reserved", amounts, "long"),
  shareColumn("Load", (server) => server.utilization),
];

export async function showNetwork(view, id) {
  const [topology, usage, { items }] = await Promise.all([
    get(`topologies/${id}`),
    get(`topologies/${id}/usage`),
    list("deployments", { topology_id: id }),
  ]);
  const loads = loadsOf(topology, usage);
  const map = networkMap(topology, "What is reserved on the network");
  const down = Object.values(topology.unavailable).flat();
  const trouble = h("div.slot");
  const panels = [
    ["Servers", SERVER_COLUMNS, loads.servers, (server) => new Marks().ring([server.site], "route")],
    ["Links", LINK_COLUMNS, loads.links, (link) => new Marks().draw([link.id], "route").pass([link.source, link.target])],
  ].map(([title, columns, rows, marksOf]) => {
    const table = pagedTable(title.toLowerCase(), columns, {
      sortBy: "Load",
      onPick: (row) => map.show(loads, row && marksOf(row)),
    });
    table.show(rows);
    return { title, element: table.element };
  });
  const about = `${count(topology.nodes.length, "node")} · revision ${topology.revision} · ${id}`;
  const deleter = h("button", { onclick: action(trouble, () => deleteNetwork(id)) }, "Delete");
  fill(
    view,
    h("header.row", h("div.grow", h("h1", topology.name ?? "A network"), h("p.quiet", about)), deleter),
    trouble,
    down.length > 0 && h("p.note.warning", `Down: ${few(down, 12)}.`),
    await deploymentList(items, topology, () => showNetwork(view, id)),
    h(
      "section.card.stack",
      h("h2", "What is reserved"),
      figures(loads),
      map.element,
      tabs("The network's tables", panels, () => map.show(loads)).element,
    ),
    adoptionForm(topology, () => showNetwork(view, id)),
  );
  map.show(loads);
}

async function deleteNetwork(id) {
  if (!confirm("Delete this network? Its jobs stay, but can no longer be deployed.")) return;
  await remove(`topologies/${id}`);
  location.hash = "#/networks";
}

/** The usage in the shape of a plan's tables. */
function loadsOf(topology, usage) {
  const stated = byId(topology.servers);
  const servers = usage.servers.map((server) => ({
    id: server.id,
    site: stated.get(server.id).node,
    active: server.active,
    ...loadOf([server]),
  }));
  const sites = [...Map.groupBy(usage.servers, (server) => stated.get(server.id).node)].map(([id, own]) => ({
    id,
    servers_used: own.filter((server) => server.active).length,
    ...loadOf(own),
  }));
  const channels = Map.groupBy(usage.channels, (channel) => channel.link);
  const links = topology.links.map((link) => {
    const mbps = greatest(channels.get(link.id).map((channel) => channel.reserved_mbps));
    return { ...link, mbps, utilization: link.capacity_mbps && mbps / link.capacity_mbps };
  });
  return { servers, sites, links };
}

function loadOf(servers) {
  const total = (field) => {
    const byName = Map.groupBy(
      servers.flatMap((server) => Object.entries(server[field])),
      ([name]) => name,
    );
    return Object.fromEntries([...byName].map(([name, entries]) => [name, entries.reduce((sum, [, amount]) => sum + amount, 0)]));
  };
  const [taken, capacity] = [total("reserved"), total("capacity")];
  return { taken, capacity, utilization: greatest(Object.entries(capacity).map(([name, size]) => size && taken[name] / size)) };
}

const figures = ({ servers, links }) =>
  facts([
    ["Servers in use", `${number(servers.filter((server) => server.active).length)} of ${number(servers.length)}`],
    ["Fullest server", percent(greatest(servers.map((server) => server.utilization)))],
    ["Fullest link", percent(greatest(links.map((link) => link.utilization)))],
  ]);

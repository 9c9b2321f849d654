// A network's map and the tables of its parts, of which any can be marked as down or up, or drained.

import { patch } from "../api.js";
import { actionButton, card, facts, fill, h } from "../dom.js";
import { amounts, few, number, percent } from "../format.js";
import { greatest, mapValues } from "../lists.js";
import { Marks, networkMap } from "../map.js";
import { linkColumns } from "../plan/chains/tables.js";
import { startRebalancing } from "../rebalancings/list.js";
import { ifUsed, listColumn, nodesColumn, numberColumn, pagedTable, shareColumn, textColumn } from "../table.js";
import { tabs } from "../tabs.js";
import { PARTS, coveredBy, coveredSites, nodeNames, partNames } from "../topology.js";
import { loadsOf } from "./usage.js";

const TITLES = { servers: "Servers", links: "Links", nodes: "Nodes", risk_groups: "Risk groups" };
const HINT = "Tick parts in the tables, or click nodes and links on the map.";
const STATE = ifUsed(textColumn("State", (row) => row.state));
const GROUP_COLUMNS = [
  textColumn("Group", (group) => group.id),
  textColumn("Keeps its members", (group) => `${group.policy} by ${group.by}`),
  listColumn("On the servers", (group) => group.servers),
];

const columnsOf = (nameOf) => ({
  servers: [
    textColumn("Server", (server) => server.id),
    nodesColumn("Site", (server) => [server.site], nameOf),
    textColumn("Reserved", amounts, "long"),
    ifUsed(textColumn("NUMA cells", (server) => server.cells.map(amounts).join(" | "), "long")),
    ifUsed(
      textColumn("Cards, Mbps", (server) =>
        server.capacity_mbps ? `${number(server.reserved_mbps)} of ${number(server.capacity_mbps)}` : "",
      ),
    ),
    ifUsed(listColumn("Taints", (server) => server.taints)),
    shareColumn("Load", (server) => server.utilization),
    STATE,
  ],
  links: [...linkColumns(nameOf), STATE],
  nodes: [
    nodesColumn("Node", (node) => [node.id], nameOf, "long"),
    numberColumn("Servers used", (node) => node.servers_used),
    shareColumn("Load", (node) => node.utilization),
    STATE,
  ],
  risk_groups: [
    textColumn("Risk group", (group) => group.id),
    listColumn("Servers and links", (group) => group.members),
    STATE,
  ],
});

/** `refresh()` is called after a change. `show(topology, usage, drains)` takes the parts that rebalancings drain. */
export function partsCard(topologyId, refresh) {
  const checked = mapValues(PARTS, () => new Set());
  const [summary, frame, chosen, trouble] = [h("div"), h("div"), h("p.quiet.grow", { role: "status" }), h("div.slot")];
  let topology, loads, map, drawn, nameOf;
  const columns = columnsOf((id) => nameOf(id));
  const tables = mapValues(TITLES, (title, kind) =>
    pagedTable(title.toLowerCase(), columns[kind], { sortBy: "Load", checked: checked[kind], onCheck: showChosen }),
  );
  const groups = pagedTable("placement groups", GROUP_COLUMNS, { empty: "No deployment defines a placement group." });
  const selection = () => mapValues(checked, (ids) => [...ids]);

  function showChosen() {
    const names = partNames(selection(), nameOf);
    const covered = coveredBy(topology, selection());
    fill(chosen, names.length ? `Chosen: ${few(names, 8)}.` : HINT);
    map.show(
      loads,
      names.length
        ? new Marks().ring(coveredSites(topology, covered), "route").draw(covered.links, "route")
        : undefined,
    );
  }

  function showChecks() {
    for (const table of Object.values(tables)) table.show();
    showChosen();
  }

  function toggle(kind, id) {
    const ids = { site: checked.nodes, link: checked.links }[kind];
    if (ids && !ids.delete(id)) ids.add(id);
    showChecks();
  }

  function clear() {
    for (const ids of Object.values(checked)) ids.clear();
    showChecks();
  }

  const onChosen = (label, work) =>
    actionButton(label, trouble, async () => {
      if (!partNames(selection()).length) throw new Error(`Nothing is chosen. ${HINT}`);
      await work(selection());
      clear();
    });
  const mark = (field, parts) => patch(`topologies/${topologyId}`, { [field]: parts }).then(refresh);

  async function markUp(parts) {
    await mark("mark_up", parts);
    const down = coveredBy(topology, topology.unavailable);
    const left = partNames(mapValues(parts, (ids, kind) => ids.filter((id) => down[kind].has(id))));
    if (left.length) throw new Error(`Still down, with their node or risk group: ${few(left)}. Mark that as up too.`);
  }

  function show(next, usage, drains) {
    [topology, loads, nameOf] = [next, loadsOf(next, usage), nodeNames(next)];
    const drawing = JSON.stringify([topology.nodes, topology.servers, topology.links]);
    if (drawing !== drawn) {
      [map, drawn] = [networkMap(topology, "What is reserved on the network", toggle), drawing];
      fill(frame, map.element);
    }
    const [down, draining] = [coveredBy(topology, topology.unavailable), coveredBy(topology, ...drains)];
    for (const [kind, rows] of Object.entries(rowsOf(topology, loads))) {
      const stateOf = (id) => (down[kind].has(id) ? "down" : draining[kind].has(id) ? "being drained" : "");
      tables[kind].show(rows.map((row) => ({ ...row, state: stateOf(row.id) })));
    }
    groups.show(usage.groups);
    fill(summary, figures(loads));
    showChosen();
  }

  const panels = [
    ...Object.entries(TITLES).map(([kind, title]) => ({ title, element: tables[kind].element })),
    { title: "Placement groups", element: groups.element },
  ];
  const tools = h(
    "div.row.for-owners.for-writers",
    chosen,
    onChosen("Mark as down", (parts) => mark("mark_down", parts)),
    onChosen("Mark as up", markUp),
    onChosen("Drain", (drain) => startRebalancing(topologyId, { drain })),
    h("button.link", { onclick: clear }, "Clear"),
  );
  return {
    element: card(
      "What is reserved",
      summary,
      frame,
      tools,
      trouble,
      tabs("The network's tables", panels, () => {}).element,
    ),
    show,
  };
}

function rowsOf(topology, { servers, sites, links }) {
  const bySite = new Map(sites.map((site) => [site.id, site]));
  const memberships = [...topology.servers, ...topology.links].flatMap(({ id, risk_groups: groups }) =>
    groups.map((group) => ({ group, id })),
  );
  return {
    servers,
    links,
    nodes: topology.nodes.map(({ id }) => bySite.get(id) ?? { id }),
    risk_groups: [...Map.groupBy(memberships, ({ group }) => group)].map(([id, all]) => ({
      id,
      members: all.map((each) => each.id),
    })),
  };
}

const figures = ({ servers, links }) =>
  facts([
    ["Servers in use", `${number(servers.filter((server) => server.active).length)} of ${number(servers.length)}`],
    ["Fullest server", percent(greatest(servers.map((server) => server.utilization)))],
    ["Fullest link", percent(greatest(links.map((link) => link.utilization)))],
  ]);

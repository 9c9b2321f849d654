// What to buy: which capacities to enlarge, by how much, and which rejected requests that lets in.

import { get } from "../../api.js";
import { h } from "../../dom.js";
import { count, exact, words } from "../../format.js";
import { Marks } from "../../map.js";
import { toShown, unitOf } from "../../objectives.js";
import { listColumn, numberColumn, pagedTable, textColumn } from "../../table.js";
import { requestButtons } from "./details.js";
import { reportPanel } from "./report.js";

const COLUMNS = [
  textColumn("Enlarge", (row) => row.what, "long"),
  textColumn("In", (row) => row.unit),
  numberColumn("It has", (row) => row.present, { format: exact }),
  numberColumn("Add", (row) => row.more, { format: exact }),
  listColumn("Lets in", (row) => row.admits),
];

/** Marks the link, the server's site, or the sites of the VNF type that each item names by its `kind` and `part`. */
export function markedParts(plan, items) {
  const marks = new Marks();
  for (const { kind, part } of items) {
    const link = kind === "link" && plan.ids.links.get(part);
    if (link) marks.draw([part], "trouble").pass([link.source, link.target]);
    if (kind === "server" || kind === "network_card") marks.ring([plan.ids.servers.get(part).site], "trouble");
    if (kind.startsWith("instance_"))
      marks.ring(
        plan.instances.filter(({ vnf }) => vnf === part).map(({ site }) => site),
        "trouble",
      );
  }
  return marks;
}

export function shoppingPanel(tools) {
  const onPick = (row) => tools.showDetails(row && details(panel.plan(), row, tools));
  const table = pagedTable("purchases", COLUMNS, { onPick, empty: "There is nothing to buy." });
  const panel = reportPanel("What to buy", table, (plan) => load(plan, tools));
  return panel;
}

async function load(plan, tools) {
  if (plan.summary.served === plan.summary.requests)
    return { rows: [], lead: "Every request is served. “Bottlenecks” shows what fills up first." };
  const { items, admitted, not_helped: notHelped, not_examined: notExamined } = await get(`${plan.path}/shopping-list`);
  const rows = items.map((item, id) => ({ ...item, ...described(item, plan, tools), part: item.id, id }));
  const buyers = new Set(items.flatMap((item) => item.admits));
  const { bought = [], free = [] } = Object.groupBy(admitted, (id) => (buyers.has(id) ? "bought" : "free"));
  const group = (heading, ids) => ids.length > 0 && [h("h4", heading), requestButtons(ids, tools)];
  const element = [
    h(
      "h3",
      rows.length
        ? `Buying ${count(rows.length, "item")} lets in ${count(bought.length, "request")}`
        : "There is nothing to buy",
    ),
    rows.length > 0 && h("p", h("span.key.trouble", "What to enlarge is red.")),
    group("These fit already, so a longer search may serve them", free),
    group("No purchase was found that lets these in", notHelped),
    group("These are too many to examine", notExamined),
  ];
  const lead =
    "Buy all of these, and the requests that they name fit beside the others. It is one way, and another may cost less.";
  return {
    rows,
    lead: rows.length > 0 && lead,
    overview: { marks: rows.length ? markedParts(plan, rows) : undefined, element },
  };
}

/** Returns the words for what an item enlarges and for its unit, and its amounts in that unit. */
function described({ kind, id, resource, numa, present, more }, plan, { nameOf, objectives }) {
  const server = () => `server ${id} at ${nameOf(plan.ids.servers.get(id).site)}`;
  switch (kind) {
    case "server":
      return { what: numa === null ? server() : `NUMA cell ${numa} of ${server()}`, unit: resource };
    case "network_card":
      return { what: `network cards of ${server()}`, unit: "Mbps" };
    case "link": {
      const { source, target } = plan.ids.links.get(id);
      return { what: `link ${id}, ${nameOf(source)} – ${nameOf(target)}`, unit: "Mbps" };
    }
    case "instance_capacity":
      return { what: `one instance of ${id}`, unit: "Mbps" };
    case "instance_limit":
      return { what: `limit on instances of ${id}`, unit: "instances" };
    case "quota":
      return { what: "what the quota leaves", unit: resource ?? "Mbps" };
    default: {
      const objective = objectives.get(id);
      return {
        what: `ceiling of ${words(id)}`,
        unit: unitOf(objective),
        present: toShown(objective, present),
        more: toShown(objective, more),
      };
    }
  }
}

function details(plan, row, tools) {
  const element = [
    h("h3", `Enlarge: ${row.what}`),
    h("p", `It has ${exact(row.present)} ${row.unit}, and needs ${exact(row.present + row.more)}.`),
    h("h4", `It is needed for ${count(row.admits.length, "request")}`),
    requestButtons(row.admits, tools),
  ];
  return { marks: markedParts(plan, [row]), element };
}

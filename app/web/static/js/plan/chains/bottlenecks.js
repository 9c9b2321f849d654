// The capacities and limits that are fullest, and the requests that each keeps out.

import { get } from "../../api.js";
import { h } from "../../dom.js";
import { count, number, percent, words } from "../../format.js";
import { listColumn, numberColumn, pagedTable, shareColumn, textColumn } from "../../table.js";
import { requestButtons } from "./details.js";
import { reportPanel } from "./report.js";
import { markedParts } from "./shopping.js";

const MOST = 1000;
const COLUMNS = [
  textColumn("What", (row) => row.part),
  textColumn("Kind", (row) => words(row.kind)),
  textColumn("Where", (row) => row.where, "long"),
  shareColumn("Load", (row) => row.utilization),
  numberColumn("Blocks", (row) => row.blocks.length),
  listColumn("Requests", (row) => row.blocks),
];

export function bottlenecksPanel(tools) {
  const onPick = (row) => tools.showDetails(row && details(panel.plan(), row, tools));
  const table = pagedTable("bottlenecks", COLUMNS, {
    onPick,
    sortBy: "Blocks",
    empty: "Nothing with a limit is in use.",
  });
  const panel = reportPanel("Bottlenecks", table, (plan) => load(plan, tools));
  return panel;
}

async function load(plan, { nameOf }) {
  const { items, total } = await get(`${plan.path}/bottlenecks?limit=${MOST}`);
  const rows = items.map((item, id) => ({
    ...item,
    id,
    part: item.id,
    where: nodesOf(item, plan).map(nameOf).join(" – "),
  }));
  const which = total > rows.length ? `${number(rows.length)} of the ${number(total)}` : "The";
  const advice = rows.some((row) => row.blocks.length)
    ? " Of several that block a request, one may be enough to enlarge: see “What to buy”."
    : "";
  return { rows, lead: `${which} capacities and limits that are in use.${advice}` };
}

function nodesOf({ kind, id }, { ids }) {
  if (kind === "link") return [ids.links.get(id).source, ids.links.get(id).target];
  return kind === "server" ? [ids.servers.get(id).site] : [];
}

function details(plan, row, tools) {
  const element = [
    h("h3", `The ${words(row.kind)} ${row.part} is ${percent(row.utilization)} full`),
    row.blocks.length > 0 && [
      h("h4", `It has too little room for ${count(row.blocks.length, "request")}`),
      requestButtons(row.blocks, tools),
    ],
  ];
  return { marks: markedParts(plan, [row]), element };
}

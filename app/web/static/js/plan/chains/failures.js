// What each failure would cost: who switches to a backup, and who is lost.

import { get } from "../../api.js";
import { h } from "../../dom.js";
import { count, number, words } from "../../format.js";
import { Marks } from "../../map.js";
import { listColumn, numberColumn, pagedTable, textColumn } from "../../table.js";
import { coveredBy, coveredSites } from "../../topology.js";
import { reportPanel } from "./report.js";
import { markWay, requestButtons } from "./details.js";

const MOST = 100;
const COLUMNS = [
  textColumn(
    "What fails",
    (item) => item.name,
    "",
    (item) => `${item.name}\n${item.part}`,
  ),
  textColumn("Kind", (item) => words(item.kind)),
  numberColumn("Mbps lost", (item) => item.lost_mbps),
  numberColumn("Lost", (item) => item.lost.length),
  numberColumn("Switched", (item) => item.switched.length),
  listColumn("Requests lost", (item) => item.lost),
];

export function failuresPanel(tools) {
  const onPick = (item) => tools.showDetails(item && details(panel.plan(), item, tools));
  const table = pagedTable("failures", COLUMNS, { onPick, sortBy: "Mbps lost", empty: "No failure hits a request." });
  const panel = reportPanel("Failures", table, (plan) => load(plan, tools));
  return panel;
}

async function load(plan, { nameOf }) {
  const { items, total } = await get(`${plan.path}/failures?limit=${MOST}`);
  const rows = items.map((item) => ({
    ...item,
    id: `${item.kind} ${item.id}`,
    part: item.id,
    name: item.kind === "node" ? nameOf(item.id) : item.id,
  }));
  const which = total > rows.length ? `The worst ${rows.length} of ${number(total)}` : "All the";
  return { rows, lead: `${which} single failures that hit this plan, before any re-plan. Choose one to try it.` };
}

function details(plan, item, tools) {
  const marks = failed(item, tools.problem.topology);
  const requests = (ids) => ids.map((id) => plan.ids.requests.get(id));
  for (const request of requests(item.switched)) markWay(marks, plan, request, request.backup, "backup");
  for (const { route } of requests(item.lost)) marks.draw(route.links, "lost");
  const part = (kind, heading, ids) =>
    ids.length > 0 && [h("h4", h(`span.key.${kind}`, heading)), requestButtons(ids, tools)];
  const element = [
    h("h3", `If the ${words(item.kind)} ${item.name} fails`),
    part("backup", `Switched to a backup: ${count(item.switched.length, "request")}`, item.switched),
    part("trouble", `Lost: ${count(item.lost.length, "request")}, with ${number(item.lost_mbps)} Mbps`, item.lost),
    !item.lost.length && h("p", "Nothing is lost."),
  ];
  return { marks, element };
}

function failed({ kind, part }, topology) {
  const down = coveredBy(topology, { [`${kind}s`]: [part] });
  const cut = kind === "node" ? [] : (topology.links ?? []).filter(({ id }) => down.links.has(id));
  return new Marks()
    .ring(coveredSites(topology, down), "trouble")
    .draw(
      cut.map((link) => link.id),
      "trouble",
    )
    .pass(cut.flatMap((link) => [link.source, link.target]));
}

// What each failure would cost: who switches to a backup, and who is lost.

import { get } from "../../api.js";
import { h } from "../../dom.js";
import { count, few, number, words } from "../../format.js";
import { Marks } from "../../map.js";
import { numberColumn, pagedTable, textColumn } from "../../table.js";
import { reportPanel } from "./report.js";
import { markWay, requestButtons } from "./stories.js";

const MOST = 100;
const COLUMNS = [
  textColumn("What fails", (item) => item.name),
  textColumn("Kind", (item) => words(item.kind)),
  numberColumn("Mbps lost", (item) => item.lost_mbps),
  numberColumn("Lost", (item) => item.lost.length),
  numberColumn("Switched", (item) => item.switched.length),
  textColumn("Requests lost", (item) => few(item.lost), "long"),
];

export function failuresPanel(tools) {
  const onPick = (item) => tools.tell(item && story(panel.plan(), item, tools));
  const table = pagedTable("failures", COLUMNS, { onPick, sortBy: "Mbps lost", empty: "No failure hits a request." });
  const panel = reportPanel("Failures", table, load);
  return panel;
}

async function load(plan) {
  const { items, total } = await get(`${plan.path}/failures?limit=${MOST}`);
  const rows = items.map((item) => ({ ...item, id: `${item.kind} ${item.id}`, name: item.id }));
  const which = total > rows.length ? `The worst ${rows.length} of ${number(total)}` : "All the";
  return { rows, lead: `${which} single failures that hit this plan, before any re-plan. Choose one to try it.` };
}

function story(plan, item, tools) {
  const marks = failed(item, tools.problem.topology);
  const requests = (ids) => ids.map((id) => plan.ids.requests.get(id));
  for (const request of requests(item.switched)) markWay(marks, plan, request, request.backup, "backup");
  for (const { route } of requests(item.lost)) marks.draw(route.links, "lost");
  const part = (kind, heading, ids) => ids.length > 0 && [h("h4", h(`span.key.${kind}`, heading)), requestButtons(ids, tools)];
  const element = [
    h("h3", `If the ${words(item.kind)} ${item.name} fails`),
    part("backup", `Switched to a backup: ${count(item.switched.length, "request")}`, item.switched),
    part("trouble", `Lost: ${count(item.lost.length, "request")}, with ${number(item.lost_mbps)} Mbps`, item.lost),
    !item.lost.length && h("p", "Nothing is lost."),
  ];
  return { marks, element };
}

function failed({ kind, name }, { links = [], servers = [] }) {
  const hits = (own) => (each) => (kind === own ? each.id === name : kind === "risk_group" && each.risk_groups?.includes(name));
  const cut = links.filter(hits("link"));
  const nodes = kind === "node" ? [name] : servers.filter(hits("server")).map((server) => server.node);
  return new Marks()
    .ring(nodes, "trouble")
    .draw(
      cut.map((link) => link.id),
      "trouble",
    )
    .pass(cut.flatMap((link) => [link.source, link.target]));
}

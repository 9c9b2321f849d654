// What deploying a re-plan would change, in the order that keeps traffic flowing.

import { h } from "../../dom.js";
import { count } from "../../format.js";
import { byId } from "../../lists.js";
import { Marks } from "../../map.js";
import { pagedTable, textColumn } from "../../table.js";

const COLUMNS = [
  textColumn("What", (row) => row.name),
  textColumn("Step", (row) => row.step),
  textColumn("Where", (row) => row.where, "long"),
];

export function changesPanel({ problem, pick }) {
  const servers = byId(problem.topology.servers);
  const onPick = (row) => pick(row?.kind, row?.target);
  const table = pagedTable("changes", COLUMNS, { onPick, empty: "Nothing changes." });

  function show({ changes: { start, switch: routes, switch_services: services, withdraw, stop }, ids }) {
    const siteOf = ({ server }) => servers.get(server)?.node;
    const ofInstance = (step) => (each) => ({
      step,
      name: `${each.vnf} ${each.id}`,
      where: each.server,
      kind: "site",
      target: siteOf(each),
    });
    const ofRequest = (step, name, where) => ({ step, name, where, kind: "request", target: ids.requests.get(name)?.id });
    const rows = [
      ...start.map(ofInstance("1 start")),
      ...routes.map((route) => ofRequest("2 switch", route.request, route.nodes.join(" → "))),
      ...services.map(({ id }) => ofRequest("2 switch", id, ids.requests.get(id).route.nodes.join(", "))),
      ...withdraw.map((id) => ofRequest("3 withdraw", id, ids.requests.get(id)?.detail ?? "It is no longer asked for.")),
      ...stop.map(ofInstance("4 stop")),
    ];
    table.show(rows.map((row, id) => ({ ...row, id })));
    const element = [
      h("h3", "What deploying this changes"),
      h("p", h("span.key.backup", `Start ${count(start.length, "instance")}.`)),
      h("p", `Switch ${count(routes.length + services.length, "request")}, and withdraw ${withdraw.length}.`),
      h("p", h("span.key.trouble", `Stop ${count(stop.length, "instance")}.`)),
    ];
    const marks = new Marks().ring(start.map(siteOf), "backup").ring(stop.map(siteOf), "trouble");
    return { marks: marks.passed.size ? marks : undefined, element };
  }

  return { title: "Changes", element: table.element, show, unpick: table.unpick };
}

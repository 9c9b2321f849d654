// The tab that says what deploying a re-plan would change.

import { CHANGE_COLUMNS, byRequest, changeRows } from "../../deployments/changes.js";
import { h } from "../../dom.js";
import { count } from "../../format.js";
import { Marks } from "../../map.js";
import { pagedTable } from "../../table.js";

export function changesPanel({ servers, nameOf, pick }) {
  const siteOf = ({ server }) => servers.get(server)?.node;
  let requests;
  const onPick = (row) =>
    row?.instance ? pick("site", siteOf(row.instance)) : pick("request", requests.get(row?.request)?.id);
  const table = pagedTable("changes", CHANGE_COLUMNS, { onPick, empty: "Nothing changes." });

  function show({ changes, ids }) {
    const { start, switch: routes, switch_services: services, withdraw, withdraw_parts: parts = [], stop } = changes;
    requests = ids.requests;
    table.show(changeRows(changes, nameOf, (id) => requests.get(id)?.detail ?? "It is no longer asked for."));
    const element = [
      h("h3", "What deploying this changes"),
      h("p", h("span.key.backup", `Start ${count(start.length, "instance")}.`)),
      h(
        "p",
        `Switch ${count(byRequest(routes).length + services.length, "request")}, and withdraw ${withdraw.length}.`,
      ),
      parts.length > 0 && h("p", `Withdraw ${count(parts.length, "part")} of requests that stay.`),
      h("p", h("span.key.trouble", `Stop ${count(stop.length, "instance")}.`)),
    ];
    const marks = new Marks().ring(start.map(siteOf), "backup").ring(stop.map(siteOf), "trouble");
    return { marks: marks.passed.size ? marks : undefined, element };
  }

  return { title: "Changes", element: table.element, show, unpick: table.unpick };
}

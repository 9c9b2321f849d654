// The stored networks.

import { list } from "../api.js";
import { fill, h } from "../dom.js";
import { moment } from "../format.js";
import { numberColumn, pagedTable, textColumn } from "../table.js";

export async function showNetworks(view) {
  const [topologies, deployments] = await Promise.all([list("topologies"), list("deployments")]);
  const running = Map.groupBy(deployments.items, (deployment) => deployment.topology_id);
  const columns = [
    textColumn("Network", (each) => each.name ?? each.id, "long"),
    numberColumn("Deployments", (each) => running.get(each.id)?.length ?? 0),
    numberColumn("Nodes", (each) => each.node_count),
    numberColumn("Servers", (each) => each.server_count),
    numberColumn("Links", (each) => each.link_count),
    numberColumn("Stored", (each) => Date.parse(each.created_at), { format: moment }),
  ];
  const onPick = ({ id }) => (location.hash = `#/networks/${id}`);
  const table = pagedTable("networks", columns, {
    onPick,
    sortBy: "Deployments",
    empty: "No network is stored. Starting a job stores its own.",
  });
  table.show(topologies.items);
  fill(
    view,
    h("header", h("h1", "Networks"), h("p.quiet", "Choose one to see what runs on it, and what is left.")),
    h("section.card", table.element),
  );
}

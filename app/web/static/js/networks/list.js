// The stored networks.

import { goTo } from "../address.js";
import { getSpec, list } from "../api.js";
import { fill, form, h, pageHeader } from "../dom.js";
import { moment } from "../format.js";
import { networkFields } from "../start/network.js";
import { numberColumn, pagedTable, textColumn } from "../table.js";

export async function showNetworks(view) {
  const [topologies, deployments, spec] = await Promise.all([list("topologies"), list("deployments"), getSpec()]);
  const running = Map.groupBy(deployments.items, (deployment) => deployment.topology_id);
  const columns = [
    textColumn("Network", (each) => each.name ?? each.id, "long"),
    numberColumn("Deployments", (each) => running.get(each.id)?.length ?? 0),
    numberColumn("Nodes", (each) => each.node_count),
    numberColumn("Servers", (each) => each.server_count),
    numberColumn("Links", (each) => each.link_count),
    numberColumn("Stored", (each) => Date.parse(each.created_at), { format: moment }),
  ];
  const onPick = ({ id }) => goTo(`networks/${id}`);
  const network = networkFields(spec);
  const table = pagedTable("networks", columns, {
    onPick,
    sortBy: "Deployments",
    empty: "No network is stored. Store one below, or start a job.",
  });
  table.show(topologies.items);
  fill(
    view,
    pageHeader("Networks", "Choose one to see what runs on it, and what is left."),
    h("section.card", table.element),
    form("Store a network", h("div.narrow", network.element), "Store", async () =>
      onPick((await network.store()).topology),
    ),
  );
}

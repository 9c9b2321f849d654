// One stored network, kept up to date: what is down, its deployments, what they hold, and its rebalancings.

import { addressOf, goTo } from "../address.js";
import { get, getSpec, list, patch, remove } from "../api.js";
import { action, actionButton, fill, foldedNotes, h, pageHeader, refill, some } from "../dom.js";
import { count } from "../format.js";
import { rebalancingList } from "../rebalancings/list.js";
import { keepUpToDate } from "../timing.js";
import { PARTS, nodeNames, partNames } from "../topology.js";
import { adoptionForm } from "./adopt.js";
import { deploymentList } from "./deployments.js";
import { partsCard } from "./parts.js";

export async function showNetwork(view, { id }) {
  const path = `topologies/${id}`;
  const [title, about, trouble, outage, assumed] = [h("span"), h("span"), h("div.slot"), h("div.slot"), h("div.slot")];
  const update = () => refresh();
  const [deployments, parts, rebalancings] = [deploymentList(update), partsCard(id, update), rebalancingList(id)];
  const header = pageHeader(
    title,
    about,
    h("a.button.for-writers", { href: addressOf("", { network: id }) }, "Plan on it"),
    actionButton("Delete", trouble, () => deleteNetwork(path), "for-owners", "for-writers"),
  );
  const [spec, me] = await Promise.all([getSpec(), get("me")]);
  const loading = h("div.slot");
  view.append(loading);

  async function load() {
    const topology = await get(path);
    const isAnyDown = partNames(topology.unavailable).length > 0;
    const [usage, running, hit, planned] = await Promise.all([
      get(`${path}/usage`),
      list("deployments", { topology_id: id }),
      isAnyDown ? list("deployments", { topology_id: id, uses_unavailable: true }) : { items: [] },
      list(`${path}/rebalancings`),
    ]);
    return { topology, usage, running: running.items, hit: hit.items.map((each) => each.id), planned: planned.items };
  }

  function show({ topology, usage, running, hit, planned }) {
    const isGuest = Boolean(me.tenant) && me.tenant !== topology.tenant;
    if (!header.isConnected) {
      view.classList.toggle("guest", isGuest);
      const cards = [deployments.element, parts.element, rebalancings.element, adoptionForm(spec, id, update)];
      fill(view, header, loading, trouble, outage, assumed, cards);
      const notes = (topology.warnings ?? []).map(({ detail }) => detail);
      fill(assumed, foldedNotes("What its import assumed", notes));
    }
    fill(title, topology.name ?? "A network");
    fill(
      about,
      [
        count(topology.nodes.length, "node"),
        `revision ${topology.revision}`,
        isGuest ? "shared with you, to plan and deploy on" : topology.tenant && `of ${topology.tenant}`,
        id,
      ]
        .filter(Boolean)
        .join(" · "),
    );
    refill(outage, downNote(topology, hit.length));
    deployments.show(running, new Set(hit));
    parts.show(
      topology,
      usage,
      planned.map((each) => each.drain),
    );
    rebalancings.show(planned, nodeNames(topology));
  }

  function downNote(topology, hit) {
    const nameOf = nodeNames(topology);
    const down = Object.keys(PARTS).flatMap((kind) => topology.unavailable[kind].map((part) => ({ [kind]: [part] })));
    const entry = (part) => {
      const [name] = partNames(part, nameOf);
      const onclick = action(trouble, () => patch(path, { mark_up: part }).then(refresh));
      return h(
        "span",
        `${name} `,
        h("button.link.for-owners.for-writers", { onclick, "aria-label": `Mark ${name} as up` }, "(mark as up)"),
      );
    };
    const advice = hit ? `Re-plan what uses them: ${count(hit, "deployment")}.` : "No deployment uses them.";
    return (
      down.length > 0 &&
      h(
        "div.note.warning.stack",
        { role: "group", "aria-label": "Down" },
        h("p", h("strong", "These parts are down. "), advice),
        some(down, entry, "row"),
      )
    );
  }

  const refresh = await keepUpToDate(loading, load, show);
}

async function deleteNetwork(path) {
  if (!confirm("Delete this network? Its jobs stay, but can no longer be deployed.")) return;
  await remove(path);
  goTo("networks");
}

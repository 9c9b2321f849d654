// One drain or rebalancing, kept up to date: what it achieves, its steps, what is stuck, and the step to take now.

import { goTo } from "../address.js";
import { get, list, remove } from "../api.js";
import { comparisonTable, objectivePairs } from "../comparison.js";
import { byRequest } from "../deployments/changes.js";
import { actionButton, card, fill, h, pageHeader, refill } from "../dom.js";
import { byId, unique } from "../lists.js";
import { Marks, networkMap } from "../map.js";
import { loadsOf } from "../networks/usage.js";
import { objectivesByName } from "../objectives.js";
import { listColumn, numberColumn, pagedTable, textColumn } from "../table.js";
import { keepUpToDate } from "../timing.js";
import { nodeNames } from "../topology.js";
import { stateOf, titleOf } from "./list.js";
import { nextStep } from "./next-step.js";

const STEP_COLUMNS = [
  textColumn("Deployment", (step) => step.deployment),
  numberColumn("Step", (step) => step.id + 1),
  listColumn("Moves", ({ changes }) =>
    changes.start.map((each, at) => `${changes.stop[at].id}: ${changes.stop[at].server} → ${each.server}`),
  ),
  listColumn("Switches", ({ changes }) => [
    ...byRequest(changes.switch).map(({ name }) => name),
    ...changes.switch_services.map(({ id }) => id),
  ]),
  textColumn("State", (step) => step.state),
];
const STUCK_COLUMNS = [
  textColumn("Request", (row) => row.name),
  textColumn("Deployment", (row) => row.deployment),
  textColumn("Why", (row) => unique(row.all.map(({ detail }) => detail)).join(" "), "long"),
];

export async function showRebalancing(view, { id }) {
  const path = `rebalancings/${id}`;
  const [first, objectives] = await Promise.all([get(path), objectivesByName()]);
  const network = `topologies/${first.topology_id}`;
  const topology = await get(network);
  const [nameOf, servers] = [nodeNames(topology), byId(topology.servers)];
  const [state, trouble, now, figures] = [h("span"), h("div.slot"), h("div.stack"), h("div.wide")];
  const map = networkMap(topology, "The moves on the network");
  const steps = pagedTable("steps", STEP_COLUMNS, { onPick: showMoves, empty: "No step is needed." });
  const stuck = pagedTable("requests", STUCK_COLUMNS);
  const legend = h("p.quiet", h("span.key.trouble", "Instances leave"), h("span.key.backup", "Instances arrive"));
  const outcome = card("Before and after", h("div.columns.placement", h("div.stack", map.element, legend), figures));
  const stuckCard = card(
    "What is stuck",
    h("p.quiet", "These can't leave the drained parts, and keep running there."),
    h("div.wrapped", stuck.element),
  );
  const stepsCard = card("Steps", steps.element);
  const failed = h(
    "p.note.warning",
    { hidden: "" },
    "The deployment of the held step uses a part that is down. Undo the step on the network's page, and re-plan that deployment first.",
  );
  const loading = h("div.slot");
  let shown, loads, picked;

  const load = () =>
    Promise.all([
      get(path),
      get(`${network}/usage`),
      list("deployments", { topology_id: topology.id }),
      list("deployments", { topology_id: topology.id, uses_unavailable: true }),
    ]);

  function show([rebalancing, usage, { items }, hit]) {
    const names = new Map(items.map((each) => [each.lineage_id, each.name]));
    const nameOfLineage = (lineage) => names.get(lineage) ?? lineage;
    const { before, after, steps_done: done, pending } = rebalancing;
    const stage = ({ status, steps_done, pending }) => [status, steps_done, pending?.id].join();
    if (!shown || stage(shown) !== stage(rebalancing))
      refill(now, nextStep(rebalancing, { nameOf, nameOfLineage, trouble, refresh: () => refresh() }));
    [shown, loads] = [rebalancing, loadsOf(topology, usage)];
    fill(state, `${stateOf(rebalancing)} · ${id}`);
    failed.hidden = !hit.items.some((each) => each.id === pending?.id);
    outcome.hidden = stepsCard.hidden = !before;
    stuckCard.hidden = !rebalancing.stuck.length;
    if (!before) return;
    const order = unique([...Object.keys(rebalancing.weights ?? {}), "servers", "migrations", ...Object.keys(after)]);
    fill(
      figures,
      comparisonTable(["Before", "After"], objectivePairs(order, objectives, { migrations: 0, ...before }, after)),
    );
    const stateAt = (at) => (at < done ? "done" : at === done && pending ? "held" : "to do");
    steps.show(
      rebalancing.steps.map((step, at) => ({
        ...step,
        id: at,
        deployment: nameOfLineage(step.lineage_id),
        state: stateAt(at),
      })),
    );
    const byLineage = Map.groupBy(rebalancing.stuck, (each) => each.lineage_id);
    stuck.show(
      [...byLineage].flatMap(([lineage, own]) =>
        byRequest(own).map((row) => ({ ...row, deployment: nameOfLineage(lineage) })),
      ),
    );
    showMoves(picked);
  }

  /** Marks the sites that one step, or else all steps together, take instances from and to. */
  function showMoves(step) {
    picked = step;
    const sites = (field) =>
      (step ? [step] : shown.steps)
        .flatMap(({ changes }) => changes[field])
        .map(({ server }) => servers.get(server)?.node);
    const marks = new Marks().ring(sites("start"), "backup").ring(sites("stop"), "trouble");
    map.show(loads, marks.passed.size ? marks : undefined);
  }

  async function end() {
    const question = first.drain ? "End this drain?" : "Delete this rebalancing?";
    if (!confirm(`${question} A step that is held is undone, and those that are done stay.`)) return;
    await remove(path);
    goTo(`networks/${topology.id}`);
  }

  const tools = [
    h("a.button", { href: `#/networks/${topology.id}` }, "Its network"),
    actionButton(first.drain ? "End the drain" : "Delete", trouble, end, "for-writers"),
  ];
  fill(
    view,
    pageHeader(titleOf(first, nameOf), state, tools),
    loading,
    trouble,
    failed,
    h("section.card", { "aria-label": "The next step" }, now),
    stuckCard,
    outcome,
    stepsCard,
  );
  const refresh = await keepUpToDate(loading, load, show);
}

// What the operator is to do next in a drain or a rebalancing, by its status.

import { post, withQuery } from "../api.js";
import { CHANGE_COLUMNS, changeRows } from "../deployments/changes.js";
import { exportControls } from "../deployments/exports.js";
import { actionButton, failure, h } from "../dom.js";
import { count, number } from "../format.js";
import { pagedTable } from "../table.js";

/** `page` names nodes and lineages, has a slot for `trouble`, and can `refresh()`. */
export function nextStep(rebalancing, page) {
  if (rebalancing.status === "planning") return searching(rebalancing, page);
  if (rebalancing.error) return stopped(rebalancing);
  if (rebalancing.status === "done") return finished(rebalancing);
  return rebalancing.pending ? held(rebalancing, page) : toHold(rebalancing, page);
}

const button = (label, { trouble }, work) => h("div", actionButton(label, trouble, work, "primary", "for-writers"));

/** With `if_pending`, a press in a tab that is out of date confirms nothing. */
const advance = ({ id, pending }, { refresh }) =>
  post(withQuery(`rebalancings/${id}/advance`, { if_pending: pending?.id ?? "none" })).finally(refresh);

const searching = ({ id }, page) => [
  h("h2", { role: "status" }, "Searching for the moves"),
  h("progress", { "aria-label": "Progress" }),
  button("Stop, and keep the best so far", page, () => post(`rebalancings/${id}/cancel`).then(page.refresh)),
];

const stopped = ({ status, error }) => [
  h("h2", status === "stale" ? "The network has changed" : "The search has failed"),
  failure(new Error(error.detail)),
  h("p", "Any steps that were confirmed stay. Plan it again from the network's page, and then delete this one."),
];

function finished({ step_count: all, drain, stuck }) {
  const state = stuck.length ? "The drained parts are not empty: see what is stuck." : "The drained parts are empty.";
  return [
    h("h2", all ? "All steps are done" : "Nothing is to move"),
    drain && h("p", `${state} They get no new work until you end the drain.`),
  ];
}

function toHold(rebalancing, page) {
  const { steps_done: done, step_count: all } = rebalancing;
  return [
    h("h2", done ? `Done: ${number(done)} of ${count(all, "step")}` : `The plan has ${count(all, "step")}`),
    h("p", "Holding a step reserves its capacity beside what runs. It moves nothing yet."),
    button(`Hold step ${number(done + 1)}`, page, () => advance(rebalancing, page)),
  ];
}

function held(rebalancing, page) {
  const { pending, steps_done: done, step_count: all } = rebalancing;
  const [step, name] = [number(done + 1), page.nameOfLineage(pending.lineage_id)];
  const question = `Have you carried out step ${step}, in ${name}? Advancing frees the capacity that it leaves.`;
  const changes = pagedTable("changes", CHANGE_COLUMNS);
  changes.show(changeRows(pending.changes, page.nameOf));
  return [
    h("h2", `Step ${step} of ${number(all)} is held`),
    h("p", `Carry out these changes to ${name}, in their order, and then advance.`),
    changes.element,
    exportControls(pending.id),
    button("It is done: advance", page, () => confirm(question) && advance(rebalancing, page)),
  ];
}

// A network's drains and rebalancings, and the controls that start one.

import { goTo } from "../address.js";
import { post } from "../api.js";
import { actionButton, card, field, h, options, refill, some } from "../dom.js";
import { count, few, moment, number, words } from "../format.js";
import { given } from "../lists.js";
import { partNames } from "../topology.js";

const GOALS = {
  servers: "fewer servers",
  power: "less power",
  total_cost: "a lower cost",
  latency: "less latency",
  bandwidth: "less bandwidth",
  max_link_utilization: "an emptier fullest link",
};

export async function startRebalancing(topologyId, body) {
  const { id } = await post(`topologies/${topologyId}/rebalancings`, body);
  goTo(`rebalancings/${id}`);
}

export function titleOf({ drain, weights }, nameOf) {
  const goals = Object.keys(weights ?? {}).map((name) => (Object.hasOwn(GOALS, name) ? GOALS[name] : words(name)));
  const parts = partNames(drain, nameOf);
  return [parts.length ? `Drain of ${few(parts, 3)}` : "Rebalancing", goals.length > 0 && `for ${few(goals)}`]
    .filter(Boolean)
    .join(" ");
}

export const stateOf = ({ status, steps_done: done, step_count: steps }) =>
  steps ? `${status}, ${number(done)} of ${count(steps, "step")} done` : status;

export function rebalancingList(topologyId) {
  const [lines, trouble] = [h("div.slot"), h("div.slot")];
  const goal = h("select", options(Object.entries(GOALS)));
  const most = h("input", { type: "number", min: 0, placeholder: "any" });
  const start = () =>
    startRebalancing(
      topologyId,
      given({ weights: { [goal.value]: 1 }, max_migrations: most.value && most.valueAsNumber }),
    );

  function show(rebalancings, nameOf) {
    const line = (each) =>
      h(
        "div.line",
        h("a", { href: `#/rebalancings/${each.id}` }, titleOf(each, nameOf)),
        h("p.quiet", `${stateOf(each)} · ${moment(each.created_at)}`),
      );
    refill(lines, rebalancings.length > 0 && some(rebalancings, line, "lines", 5));
  }

  const element = card(
    "Drains and rebalancings",
    lines,
    h(
      "div.row.ends.for-owners.for-writers",
      field("Rebalance for", goal),
      field("Most migrations", most),
      actionButton("Plan the moves", trouble, start),
    ),
    h(
      "p.quiet.for-owners.for-writers",
      "Nothing moves until you have seen the steps. To empty some parts, choose them above and press Drain.",
    ),
    trouble,
  );
  return { element, show };
}

// How objectives are shown. The API gives a share as a number from 0 to 1, and the page shows and takes percent.

import { list } from "./api.js";
import { number, signed, words } from "./format.js";
import { mapValues } from "./lists.js";

const WITHOUT_UNIT = ["count", "cost", "custom"];

export const isShare = (objective) => objective?.unit === "ratio";
export const unitOf = (objective) =>
  isShare(objective) ? "%" : !objective || WITHOUT_UNIT.includes(objective.unit) ? "" : objective.unit;
export const canBeLimited = ({ name, sense }) => sense === "min" && name !== "slo_cost";

/** An objective's name, with its unit if it has one. */
export const titleOf = (name, objective) => [words(name), unitOf(objective)].filter(Boolean).join(", ");

// The rounding removes the noise that would show 0.07 as 7.000000000000001%.
export const toShown = (objective, value) => (isShare(objective) ? Number((value * 100).toPrecision(14)) : value);
export const fromShown = (objective, value) => (isShare(objective) ? Number((value / 100).toPrecision(14)) : value);

export const amountOf = (objective, value) =>
  `${number(toShown(objective, value))} ${unitOf(objective)}`.replace(" %", "%").trim();
export const changeOf = (objective, change) =>
  signed(toShown(objective, change)) + (isShare(objective) ? " points" : "");

/** The built-in objectives of chains, by name. */
export const objectivesByName = async () => new Map((await list("objectives")).items.map((each) => [each.name, each]));

/** Returns a front with its values and bounds as they are shown. */
export function shownFront(front) {
  const known = new Map(front.objectives.map((each) => [each.name, each]));
  const shown = (value, name) => value && toShown(known.get(name), value);
  return {
    objectives: front.objectives.map((each) => ({ ...each, bound: shown(each.bound, each.name) })),
    solutions: front.solutions.map((each) => ({ ...each, objectives: mapValues(each.objectives, shown) })),
  };
}

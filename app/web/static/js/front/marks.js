// How a solution is marked, alike in both charts of the front.

import { colors, tooltip } from "../charts.js";
import { number, words } from "../format.js";
import { unitOf } from "../objectives.js";

export const MARKS = {
  outside: { color: colors.faint, opacity: 0.4, width: 1, size: 6 },
  within: { color: colors.accent, opacity: 0.3, width: 1, size: 8 },
  picked: { color: colors.ink, opacity: 1, width: 2.5, size: 13 },
  first: { color: colors.chosen, opacity: 1, width: 3, size: 15 },
};

/** One series for each mark, the boldest on top. `state` has the `ranking` and the solution that is `shown`. */
export function seriesByMark(front, { ranking, shown }, valuesOf, seriesFor) {
  const ranked = new Set(ranking.map((entry) => entry.solution_id));
  const markOf = ({ id }) => {
    if (id === ranking[0]?.solution_id) return "first";
    if (id === shown) return "picked";
    return ranked.has(id) ? "within" : "outside";
  };
  return Object.entries(MARKS).map(([name, mark], layer) => ({
    id: name,
    z: 2 + layer,
    progressive: 0,
    data: front.solutions
      .filter((each) => markOf(each) === name)
      .map((each) => ({ id: each.id, value: valuesOf(each) })),
    ...seriesFor(mark),
  }));
}

export const solutionTooltip = (front) =>
  tooltip(({ data }) => {
    const { objectives: values } = front.solutions.find(({ id }) => id === data.id);
    const lines = front.objectives.map((each) => `${words(each.name)}: ${number(values[each.name])} ${unitOf(each)}`);
    return [`Solution ${data.id}`, ...lines];
  });

export function rangeOf(front, name) {
  const values = front.solutions.map((solution) => solution.objectives[name]);
  return { min: Math.min(...values), max: Math.max(...values) };
}

// A table of the figures that differ between two plans.

import { h } from "./dom.js";
import { number, signed } from "./format.js";
import { titleOf, toShown } from "./objectives.js";

/** Returns a `[label, first, second]` for each of these objectives that both sets of values have. */
export const objectivePairs = (names, objectives, ...values) =>
  names
    .filter((name) => values.every((each) => Object.hasOwn(each, name)))
    .map((name) => [
      titleOf(name, objectives.get(name)),
      ...values.map((each) => toShown(objectives.get(name), each[name])),
    ]);

export function comparisonTable(headings, pairs) {
  const differing = pairs.filter(([, first, second]) => Math.abs(first - second) > 1e-9 * Math.abs(first));
  if (!differing.length) return h("p.quiet", "Their figures are the same.");
  const cells = (tag, texts) => texts.map((text) => h(`${tag}.number`, text));
  const rows = differing.map(([label, first, second]) =>
    h("tr", h("th", { scope: "row" }, label), cells("td", [number(first), number(second), signed(second - first)])),
  );
  const head = h("tr", h("th", "What differs"), cells("th", [...headings, "Difference"]));
  return h("table.comparison", h("thead", head), h("tbody", rows));
}

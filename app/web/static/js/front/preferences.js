// The controls for weights, limits and the method.

import { fill, h, options } from "../dom.js";
import { number, unitOf, words } from "../format.js";
import { rangeOf } from "./marks.js";

const METHODS = [["topsis", "TOPSIS"], ["weighted_sum", "weighted sum"], ["weighted_product", "weighted product"], ["vikor", "VIKOR"]];
const SCALES = [["vector", "by size"], ["minmax", "by range"]];
const UNSCALED = ["weighted_product", "vikor"];
const MOST_EXPLAINED = 5;

function objectiveRow(front, objective) {
  const label = words(objective.name);
  const range = rangeOf(front, objective.name);
  const limit = (end, says) =>
    h("input", { type: "number", step: "any", placeholder: number(range[end]), "aria-label": `${label} ${says}` });
  const weight = h("input", { type: "range", min: 0, max: 10, value: 5, "aria-label": `Weight of ${label}` });
  const [min, max, figure, value] = [limit("min", "at least"), limit("max", "at most"), h("span.quiet", "5"), h("td.number")];
  const heading = h("th", { scope: "row", title: objective.description }, label, objective.sense === "max" && h("span.quiet", " ↑"));
  const element = [
    h("tr", heading, h("td", h("div.weight", weight, figure)), h("td", min), h("td", max), value),
    front.objectives.length <= MOST_EXPLAINED && h("tr.meaning", h("td.quiet", { colspan: 5 }, objective.description)),
  ];
  return { objective, element, weight, figure, ends: { min, max }, value };
}

function limitsIn({ ends }) {
  const given = Object.entries(ends).filter(([, input]) => input.value !== "");
  return given.length ? Object.fromEntries(given.map(([end, input]) => [end, input.valueAsNumber])) : undefined;
}

export function preferenceControls(front, onChange) {
  const rows = front.objectives.map((objective) => objectiveRow(front, objective));
  const byName = (valueOf) => Object.fromEntries(rows.map((row) => [row.objective.name, valueOf(row)]));
  const method = h("select", { "aria-label": "Method" }, options(METHODS));
  const scale = h("select", { "aria-label": "Normalisation", title: "How objectives are made comparable" }, options(SCALES));
  const headings = [h("th", "Objective"), h("th", "Weight"), h("th", "At least"), h("th", "At most"), h("th.number", "Shown")];
  const element = h(
    "form.card.stack",
    { oninput: changed, onreset: () => setTimeout(changed), onsubmit: (event) => event.preventDefault() },
    h("div.row", h("h2.grow", "What matters"), method, scale, h("button.link", { type: "reset" }, "Reset")),
    h("table.preferences", h("thead", h("tr", headings)), h("tbody", rows.map((row) => row.element))),
  );

  function changed() {
    for (const { weight, figure } of rows) fill(figure, weight.value);
    scale.disabled = UNSCALED.includes(method.value);
    onChange();
  }

  return {
    element,
    /** The body of a ranking or a selection. */
    read: () => ({
      method: method.value,
      normalization: scale.disabled ? undefined : scale.value,
      weights: byName((row) => row.weight.valueAsNumber),
      limits: byName(limitsIn),
    }),
    setLimit(name, interval) {
      const { ends } = rows.find((row) => row.objective.name === name);
      [ends.min.value, ends.max.value] = [Math.min(...interval), Math.max(...interval)].map((end) => Number(end.toPrecision(6)));
      changed();
    },
    showValues(solution) {
      for (const { objective, value } of rows) {
        fill(value, solution ? [number(solution.objectives[objective.name]), h("span.quiet", ` ${unitOf(objective)}`)] : "–");
      }
    },
  };
}

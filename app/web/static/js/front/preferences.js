// The controls for weights, limits and the method.

import { fill, h, options } from "../dom.js";
import { number, roundsTo, words } from "../format.js";
import { given } from "../lists.js";
import { fromShown, isShare, unitOf } from "../objectives.js";
import { rangeOf } from "./marks.js";

const METHODS = [
  ["topsis", "TOPSIS"],
  ["weighted_sum", "weighted sum"],
  ["weighted_product", "weighted product"],
  ["vikor", "VIKOR"],
];
const SCALES = [
  ["vector", "by size"],
  ["minmax", "by range"],
];
const UNSCALED = ["weighted_product", "vikor"];
const MOST_EXPLAINED = 5;
const MOST_WEIGHT = 10;
const AT_THE_END = 0.02; // a drag that stops within this share of an axis from its end is meant to reach it

/** Where each slider starts: at the job's weights, scaled down or up to the slider if need be, or else midway. */
function startingWeights(front, ofJob) {
  if (!ofJob) return front.objectives.map(() => MOST_WEIGHT / 2);
  const weights = front.objectives.map(({ name }) => (Object.hasOwn(ofJob, name) ? ofJob[name] : 0));
  const fits = weights.every((weight) => Number.isInteger(weight) && weight <= MOST_WEIGHT);
  return fits ? weights : weights.map((weight) => (weight / Math.max(...weights)) * MOST_WEIGHT);
}

function objectiveRow(front, objective, start) {
  const label = words(objective.name);
  const range = rangeOf(front, objective.name);
  const limit = (end, says) =>
    h("input", {
      type: "number",
      name: `${end}.${objective.name}`,
      step: "any",
      placeholder: number(range[end]),
      "aria-label": `${label} ${says}`,
    });
  const step = Number.isInteger(start) ? 1 : "any";
  const weight = h("input", {
    type: "range",
    name: `weight.${objective.name}`,
    min: 0,
    max: MOST_WEIGHT,
    step,
    value: start,
    "aria-label": `Weight of ${label}`,
  });
  const [min, max, figure, value] = [
    limit("min", "at least"),
    limit("max", "at most"),
    h("span.quiet", number(start)),
    h("td.number"),
  ];
  const heading = h(
    "th",
    { scope: "row", title: objective.description },
    label,
    isShare(objective) && ", %",
    objective.sense === "max" && h("span.quiet", " ↑"),
  );
  const element = [
    h("tr", heading, h("td", h("div.weight", weight, figure)), h("td", min), h("td", max), value),
    front.objectives.length <= MOST_EXPLAINED && h("tr.meaning", h("td.quiet", { colspan: 5 }, objective.description)),
  ];
  return { objective, range, element, weight, start: weight.value, figure, ends: { min, max }, value };
}

/** Returns a row's limits for the API. They also let in the solutions whose values are shown as the typed numbers. */
function limitsIn(front, { objective, ends }) {
  const values = front.solutions.map(({ objectives }) => objectives[objective.name]);
  const limit = (end) => {
    if (ends[end].value === "") return undefined;
    const typed = ends[end].valueAsNumber;
    return fromShown(objective, Math[end](typed, ...values.filter((value) => roundsTo(value, typed))));
  };
  const limits = given({ min: limit("min"), max: limit("max") });
  return Object.keys(limits).length ? limits : undefined;
}

/** `kept` has the values of the controls that an earlier visit changed, by their names. */
export function preferenceControls(front, jobWeights, kept, onChange) {
  const starts = startingWeights(front, jobWeights);
  const rows = front.objectives.map((objective, index) => objectiveRow(front, objective, starts[index]));
  const isWeighed = () => rows.some(({ weight, start }) => weight.value !== start);
  const byName = (valueOf) => Object.fromEntries(rows.map((row) => [row.objective.name, valueOf(row)]));
  const method = h("select", { name: "method", "aria-label": "Method" }, options(METHODS));
  const scale = h(
    "select",
    { name: "scale", "aria-label": "Normalisation", title: "How objectives are made comparable" },
    options(SCALES),
  );
  const headings = [
    h("th", "Objective"),
    h("th", "Weight"),
    h("th", "At least"),
    h("th", "At most"),
    h("th.number", "Shown"),
  ];
  const element = h(
    "form.card.stack",
    { oninput: changed, onreset: () => setTimeout(changed), onsubmit: (event) => event.preventDefault() },
    h("div.row", h("h2.grow", "What matters"), method, scale, h("button.link", { type: "reset" }, "Reset")),
    h(
      "div.wide",
      h(
        "table.preferences",
        h("thead", h("tr", headings)),
        h(
          "tbody",
          rows.map((row) => row.element),
        ),
      ),
    ),
  );

  const defaults = new Map([...element.querySelectorAll("[name]")].map((control) => [control, control.value]));
  for (const control of defaults.keys()) control.value = kept.get(control.name) ?? control.value;
  showControls();

  function showControls() {
    for (const { weight, figure } of rows) fill(figure, number(weight.valueAsNumber));
    scale.disabled = UNSCALED.includes(method.value);
  }

  function changed() {
    showControls();
    onChange();
  }

  return {
    element,
    /** The values of the controls that the user has changed, by their names. */
    changes: () =>
      Object.fromEntries(
        [...defaults].filter(([control, value]) => control.value !== value).map(([{ name, value }]) => [name, value]),
      ),
    /** The body of a ranking or a selection. Until a slider moves, the weights are left to the service. */
    read: () => ({
      method: method.value,
      normalization: scale.disabled ? undefined : scale.value,
      weights: isWeighed() ? byName((row) => row.weight.valueAsNumber) : undefined,
      limits: byName((row) => limitsIn(front, row)),
    }),
    weights: () => byName((row) => row.weight.valueAsNumber),
    setLimit(name, interval) {
      const { ends, range } = rows.find((row) => row.objective.name === name);
      const margin = AT_THE_END * (range.max - range.min);
      const [low, high] = [Math.min(...interval), Math.max(...interval)];
      ends.min.value = low <= range.min + margin ? "" : Number(low.toPrecision(6));
      ends.max.value = high >= range.max - margin ? "" : Number(high.toPrecision(6));
      changed();
    },
    showValues(solution) {
      for (const { objective, value } of rows) {
        fill(
          value,
          solution ? [number(solution.objectives[objective.name]), h("span.quiet", ` ${unitOf(objective)}`)] : "–",
        );
      }
    },
  };
}

// The part of the form that says what is wanted: objectives, weights, ceilings, a price, headroom and routing.

import { field, fill, h, options } from "../dom.js";
import { words } from "../format.js";
import { headroomPercent } from "../jobs/settings.js";
import { given, mapValues, unique } from "../lists.js";
import { canBeLimited, fromShown, isShare, titleOf, toShown } from "../objectives.js";
import { OF_REPLANS } from "./earlier-job.js";

const PRICE = "price";
const DEFAULTS = { solver: { objectives: ["latency", "instances"] } };
const OFFERED = "max_latency"; // a row without a weight, to show that a ceiling needs none
const HEADROOM = { max_link_utilization: "Link headroom, %", max_server_utilization: "Server headroom, %" };

const amount = (label, attributes) =>
  h("input", { type: "number", min: 0, step: "any", "aria-label": label, ...attributes });
const valueOf = (input) => (input.value === "" ? undefined : input.valueAsNumber);

/** Reads a percentage. One below 1 is more likely meant as a share of 1, so it is taken only at the second asking. */
function percentIn(input, label) {
  const value = valueOf(input);
  if (!(value > 0 && value < 1) || input.value === input.defaultValue) return value;
  input.defaultValue = input.value;
  const meant = toShown({ unit: "ratio" }, value);
  throw new Error(`${label} is in percent. For ${meant}%, type ${meant}. If you do mean ${value}%, press Start again.`);
}

/** `builtIn` has the objectives by name. The fields start as in the body of an `earlier` job. */
export function goalFields(builtIn, earlier) {
  const {
    solver,
    limits = {},
    rules = {},
    custom_objectives: { [PRICE]: prices = {}, ...sums } = {},
  } = earlier ?? DEFAULTS;
  const objectives = new Map([
    ...[...builtIn].filter(([name]) => earlier?.replaces || !OF_REPLANS.includes(name)),
    ...Object.keys(sums).map((name) => [
      name,
      { name, sense: "min", unit: "custom", description: "A sum of the earlier job." },
    ]),
  ]);
  const own = (fields, name) => (Object.hasOwn(fields, name) ? fields[name] : undefined);
  const weightOf = (name) =>
    solver.weights ? own(solver.weights, name) : solver.objectives.includes(name) ? 1 : undefined;
  const rows = new Map();
  const body = h("tbody");
  const adder = h("select", { "aria-label": "Objective to add" });
  const priceWeight = amount(`Weight of the ${PRICE}`, { value: Object.keys(prices).length ? weightOf(PRICE) : 1 });
  const priceCeiling = amount(`Ceiling of the ${PRICE}`, { placeholder: "none", value: limits[PRICE]?.max });
  const priceRow = h(
    "tr",
    h("th", { scope: "row" }, "your price"),
    h("td", priceWeight),
    h("td", priceCeiling),
    h("td"),
    h("td"),
  );
  const headroom = mapValues(HEADROOM, (_, rule) =>
    h("input", {
      type: "number",
      min: 0,
      max: 99,
      step: "any",
      placeholder: "0",
      value: rules[rule] && headroomPercent(rules[rule]),
    }),
  );
  const followsIgp = h("input", { type: "checkbox", checked: rules.routing === "igp" ? "" : null });

  function add(name, startingWeight) {
    const objective = objectives.get(name);
    const label = words(name);
    const [most, factor] = [own(limits, name)?.max, own(prices, name)];
    const weight = amount(`Weight of ${label}`, { value: startingWeight });
    const ceiling = amount(`Ceiling of ${label}`, {
      placeholder: "none",
      value: most && toShown(objective, most),
      max: isShare(objective) ? 100 : null,
      disabled: canBeLimited(objective) ? null : "",
    });
    // A price for each percent is a hundredth of that for the whole.
    const price = amount(`Price of ${label}`, {
      placeholder: "none",
      value: factor && fromShown(objective, factor),
      disabled: objective.sense === "min" ? null : "",
    });
    const drop = h(
      "button.link",
      { type: "button", "aria-label": `Remove ${label}`, onclick: () => remove(name) },
      "×",
    );
    const element = [
      h(
        "tr",
        h("th", { scope: "row" }, titleOf(name, objective)),
        [weight, ceiling, price, drop].map((each) => h("td", each)),
      ),
      h("tr", h("td.quiet", { colspan: 5 }, objective.description)),
    ];
    rows.set(name, { objective, weight, ceiling, price, element });
    refresh();
  }

  function remove(name) {
    rows.delete(name);
    refresh();
    adder.focus();
  }

  function refresh() {
    fill(
      body,
      [...rows.values()].map((row) => row.element),
      priceRow,
    );
    fill(adder, options([...objectives.keys()].filter((name) => !rows.has(name)).map((name) => [name, words(name)])));
    showPrice();
  }

  const column = (read) => given(Object.fromEntries([...rows].map(([name, row]) => [name, read(row)])));
  const priceColumn = () => column(({ objective, price }) => valueOf(price) && toShown(objective, valueOf(price)));
  const showPrice = () => (priceRow.hidden = !Object.keys(priceColumn()).length);

  function ceilingIn({ objective, ceiling }) {
    const value = isShare(objective) ? percentIn(ceiling, ceiling.ariaLabel) : valueOf(ceiling);
    return value && fromShown(objective, value);
  }

  /** The fields of a job. An objective with no weight is only limited, or priced. */
  function read() {
    const isPriced = !priceRow.hidden;
    const weights = { ...column((row) => valueOf(row.weight)), ...(isPriced && { [PRICE]: valueOf(priceWeight) }) };
    const weighed = Object.entries(weights).filter(([, weight]) => weight);
    const ceilings = given({ ...column(ceilingIn), ...(isPriced && { [PRICE]: valueOf(priceCeiling) }) });
    const usable = mapValues(headroom, (input, rule) =>
      percentIn(input, HEADROOM[rule].replace(", %", "")) ? (100 - valueOf(input)) / 100 : null,
    );
    if (!weighed.length) throw new Error("Give at least one objective a weight above 0.");
    return {
      custom_objectives: { ...sums, ...(isPriced && { [PRICE]: priceColumn() }) },
      limits: mapValues(ceilings, (max) => ({ max })),
      rules: given({ ...rules, ...usable, routing: followsIgp.checked ? "igp" : null }),
      solver: { objectives: weighed.map(([name]) => name), weights: Object.fromEntries(weighed) },
    };
  }

  const names = unique([
    ...solver.objectives,
    ...Object.keys(limits),
    ...Object.keys(prices),
    ...(earlier ? [] : [OFFERED]),
  ]);
  for (const name of names.filter((each) => objectives.has(each))) add(name, weightOf(name));
  const headings = [h("th", "Objective"), h("th", "Weight"), h("th", "Ceiling"), h("th", "Price per unit"), h("td")];
  const element = [
    h("table.goals", { oninput: showPrice }, h("thead", h("tr", headings)), body),
    h("div.row", adder, h("button", { type: "button", onclick: () => adder.value && add(adder.value, 1) }, "Add")),
    h(
      "p.quiet",
      "A ceiling is hard: requests that would pass it are rejected. Prices add up to an objective of your own.",
    ),
    h(
      "div.columns.pair",
      Object.entries(HEADROOM).map(([rule, label]) => field(label, headroom[rule])),
    ),
    h("label.row", followsIgp, "Route as the IGP does"),
  ];
  return { element, read };
}

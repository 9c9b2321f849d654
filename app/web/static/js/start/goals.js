// The part of the form that says what is wanted: objectives, weights, ceilings, headroom and a price.

import { field, fill, h, options } from "../dom.js";
import { unitOf, words } from "../format.js";
import { canBeLimited } from "../front/search-here.js";
import { given } from "../lists.js";

const PRICE = "price";
const STARTING = { latency: 1, instances: 1, max_latency: "" }; // weights

const amount = (label, attributes) => h("input", { type: "number", min: 0, step: "any", "aria-label": label, ...attributes });
const valueOf = (input) => (input.value === "" ? undefined : input.valueAsNumber);

export function goalFields(objectives) {
  const rows = new Map();
  const body = h("tbody");
  const adder = h("select", { "aria-label": "Objective to add" });
  const priceWeight = amount(`Weight of the ${PRICE}`, { value: 1 });
  const priceCeiling = amount(`Ceiling of the ${PRICE}`, { placeholder: "none" });
  const priceRow = h(
    "tr",
    { hidden: "" },
    h("th", { scope: "row" }, "your price"),
    h("td", priceWeight),
    h("td", priceCeiling),
    h("td"),
    h("td"),
  );
  const [links, servers] = ["link", "server"].map(() =>
    h("input", { type: "number", min: 0, max: 99, step: "any", placeholder: "0" }),
  );

  function add(name, startingWeight = 1) {
    const objective = objectives.find((each) => each.name === name);
    const label = words(name);
    const limited = canBeLimited(objective) ? {} : { disabled: "" };
    const weight = amount(`Weight of ${label}`, { value: startingWeight });
    const ceiling = amount(`Ceiling of ${label}`, { placeholder: unitOf(objective) || "none", ...limited });
    const price = amount(`Price of ${label}`, { placeholder: "none", ...(objective.sense === "min" ? {} : { disabled: "" }) });
    const drop = h("button.link", { type: "button", "aria-label": `Remove ${label}`, onclick: () => remove(name) }, "×");
    const element = [
      h(
        "tr",
        h("th", { scope: "row" }, label),
        [weight, ceiling, price, drop].map((each) => h("td", each)),
      ),
      h("tr", h("td.quiet", { colspan: 5 }, objective.description)),
    ];
    rows.set(name, { weight, ceiling, price, element });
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
    fill(adder, options(objectives.filter(({ name }) => !rows.has(name)).map(({ name }) => [name, words(name)])));
    showPrice();
  }

  const column = (name) => given(Object.fromEntries([...rows].map(([objective, row]) => [objective, valueOf(row[name])])));
  const showPrice = () => (priceRow.hidden = !Object.keys(column("price")).length);

  /** The fields of a job. An objective with no weight is only limited, or priced. */
  function read() {
    const isPriced = !priceRow.hidden;
    const weighed = Object.entries({ ...column("weight"), ...(isPriced && { [PRICE]: valueOf(priceWeight) }) }).filter(
      ([, weight]) => weight,
    );
    const ceilings = given({ ...column("ceiling"), ...(isPriced && { [PRICE]: valueOf(priceCeiling) }) });
    const usable = (input) => (valueOf(input) ? 1 - valueOf(input) / 100 : undefined);
    if (!weighed.length) throw new Error("Give at least one objective a weight above 0.");
    return {
      custom_objectives: isPriced ? { [PRICE]: column("price") } : {},
      limits: Object.fromEntries(Object.entries(ceilings).map(([name, max]) => [name, { max }])),
      rules: given({ max_link_utilization: usable(links), max_server_utilization: usable(servers) }),
      solver: { objectives: weighed.map(([name]) => name), weights: Object.fromEntries(weighed) },
    };
  }

  for (const [name, weight] of Object.entries(STARTING)) add(name, weight);
  const headings = [h("th", "Objective"), h("th", "Weight"), h("th", "Ceiling"), h("th", "Price per unit"), h("td")];
  const element = [
    h("table.goals", { oninput: showPrice }, h("thead", h("tr", headings)), body),
    h("div.row", adder, h("button", { type: "button", onclick: () => adder.value && add(adder.value) }, "Add")),
    h("p.quiet", "A ceiling is hard: requests that would pass it are rejected. Prices add up to an objective of your own."),
    h("div.columns.pair", field("Link headroom, %", links), field("Server headroom, %", servers)),
  ];
  return { element, read };
}

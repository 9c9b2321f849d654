// Starting a job: from an example, or from files.

import { get, list } from "../api.js";
import { action, fill, h, options } from "../dom.js";
import { KINDS } from "../jobs.js";
import { startFiles, startJobFile } from "./files.js";
import { relative, submit } from "./submit.js";

const PROFILES = [["", "default"], ["lange", "lange"], ["benitez", "benitez"], ["vieira", "vieira"]];

export async function showStart(view) {
  const trouble = h("div.slot");
  const groups = await Promise.all(Object.keys(KINDS).map((kind) => examples(kind, trouble)));
  const lead = "Search for the best trade-offs, weigh what matters to you, and see the plan that suits it.";
  fill(
    view,
    h("header", h("h1", "New job"), h("p.quiet", lead)),
    h(
      "div.columns.start",
      h("section.card.stack", h("h2", "Run an example"), trouble, groups),
      h("div.stack", networkForm(), jobForm()),
    ),
  );
}

async function examples(kind, trouble) {
  const { items } = await list("examples", { kind });
  const button = ({ name, description, path }) => {
    const start = async () => submit(await get(`examples/${encodeURIComponent(name)}`), name, { path: relative(path) });
    return h("button", { onclick: action(trouble, start) }, h("strong", name), h("span.quiet", description));
  };
  return [h("h3.quiet", KINDS[kind]), h("div.examples", items.map(button))];
}

const field = (label, control, hint) => h("div.field", h("label.field", label, control), hint && h("p.quiet", hint));

function form(heading, fields, verb, start) {
  const trouble = h("div.slot");
  const button = h("button.primary", verb);
  return h("form.card.stack", { onsubmit: action(trouble, start) }, h("h2", heading), fields, trouble, button);
}

function networkForm() {
  const network = h("input", { type: "file", required: "" });
  const requests = h("input", { type: "file", onchange: () => (traffic.disabled = requests.files.length > 0) });
  const catalog = h("input", { type: "file", accept: ".json" });
  const traffic = h("input", { type: "number", min: 1, value: 100, required: "" });
  const profile = h("select", options(PROFILES));
  const seconds = h("input", { type: "number", min: 0.1, step: "any", value: 10, required: "" });
  const fields = [
    field("Network", network, "GraphML, GML, SNDlib, CSV, JSON or YAML."),
    field("Requests", requests, "CSV, SNDlib, JSON or YAML. Optional."),
    h("div.columns.pair", field("Or generate", traffic), field("Chain profile", profile)),
    field("VNF catalogue", catalog, "JSON. Optional."),
    field("Seconds to search", seconds),
  ];
  return form("Use your own network", fields, "Start", () =>
    startFiles({
      network: network.files[0],
      requests: requests.files[0],
      catalog: catalog.files[0],
      profile: profile.value,
      traffic: traffic.valueAsNumber,
      seconds: seconds.valueAsNumber,
    }),
  );
}

function jobForm() {
  const file = h("input", { type: "file", accept: ".json", required: "" });
  const fields = field("Job file", file, "JSON, as the API takes it, of any kind.");
  return form("Or a whole job", fields, "Submit", () => startJobFile(file.files[0]));
}

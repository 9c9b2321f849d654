// The part of a form that reads a network from files or from topohub.

import { field, h } from "../dom.js";
import { fileField, optionFields, parametersOf } from "../fields.js";
import { given } from "../lists.js";
import { imported } from "./read-files.js";

const ASSUMED = {
  link_capacity_mbps: "Link capacity, Mbps",
  link_delay_ms: "Link delay, ms",
  server_cpu: "Server cores",
  server_ram: "Server memory, GB",
};
const FORMATS =
  "A workbook, CSV, GraphML, GML, SNDlib, containerlab, JSON or a cluster's nodes. Add a table of nodes if you have one.";

/** `store()` imports the network. It gives the `topology`, and the `files` and the `encoding` that it was read with. */
export function networkFields({ paths }) {
  const operation = paths["/v1/topologies/import"].post;
  const files = fileField("Network files", FORMATS, { multiple: "" });
  const topohub = h("input", { type: "text", placeholder: "sndlib/germany50", spellcheck: "false" });
  const defaultOf = (name) => operation.parameters.find((parameter) => parameter.name === name).schema.default;
  const assumed = Object.keys(ASSUMED).map((name) =>
    h("input", { type: "number", min: 0, step: "any", name, placeholder: defaultOf(name) }),
  );
  const options = optionFields("Options for the network", parametersOf(operation, "topohub", ...Object.keys(ASSUMED)));

  async function store() {
    const [chosen, name] = [await files.read(), topohub.value.trim()];
    if (!chosen.length && !name) throw new Error("Choose a network file, or give a topohub name.");
    const defaults = given(Object.fromEntries(assumed.map((input) => [input.name, input.value])));
    const query = { name: name || chosen[0].name, topohub: name, ...defaults, ...options.read() };
    return { topology: await imported("topologies", chosen, query), files: chosen, encoding: query.encoding };
  }

  const element = h(
    "div.stack",
    files.element,
    field("Or a topohub name", topohub),
    h("p.quiet", "Where the files don't say, this is assumed:"),
    h(
      "div.columns.pair",
      assumed.map((input) => field(ASSUMED[input.name], input)),
    ),
    options.element,
  );
  return { element, store };
}

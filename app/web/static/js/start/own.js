// The form for a job from the user's own files.

import { download, field, fill, form, h, options } from "../dom.js";
import { given } from "../lists.js";
import { startFiles } from "./files.js";
import { goalFields } from "./goals.js";

const PROFILES = {
  lange: "Chains of up to four of firewall, proxy, IDS and NAT, about 6.5 Mbps each, with hard delay bounds.",
  benitez: "Chains of two to four steps that take cpu and ram, 2 to 5 Mbps each, with a penalty for being late.",
  vieira: "Video, web, voice and gaming flows of up to 4 Mbps, each through five VNFs within 60 to 500 ms.",
};
const ASSUMED = {
  link_capacity_mbps: "Link capacity, Mbps",
  link_delay_ms: "Link delay, ms",
  server_cpu: "Server cores",
  server_ram: "Server memory, GB",
};
const SAMPLE = `id,from,to,bandwidth (Mbps),chain,max delay (ms),protection
web,Berlin,Hamburg,200,firewall > nat,20,
voice,Hamburg,Berlin,10,firewall,10,link
`;

const files = (attributes) => h("input", { type: "file", ...attributes });
const group = (legend, ...fields) => h("fieldset.stack", h("legend", legend), fields);

/** `importing` has the parameters of the call that imports a topology, with their defaults. */
export function ownNetworkForm(objectives, importing) {
  const network = files({ multiple: "" });
  const topohub = h("input", { type: "text", placeholder: "sndlib/germany50", spellcheck: "false" });
  const requests = files({ onchange: refresh });
  const descriptors = files({ multiple: "", onchange: refresh });
  const catalog = files({ accept: ".json" });
  const traffic = h("input", { type: "number", min: 1, placeholder: 100 });
  const profile = h(
    "select",
    { onchange: refresh },
    options([["", "default"], ...Object.keys(PROFILES).map((name) => [name, name])]),
  );
  const aboutProfile = h("p.quiet");
  const name = h("input", { type: "text", maxlength: 200, placeholder: "the network's" });
  const seconds = h("input", { type: "number", min: 0.1, step: "any", value: 10, required: "" });
  const defaultOf = (option) => importing.find((parameter) => parameter.name === option).schema.default;
  const assumed = Object.keys(ASSUMED).map((option) =>
    h("input", { type: "number", min: 0, step: "any", name: option, placeholder: defaultOf(option) }),
  );
  const spelling = [
    ["encoding", "detected"],
    ["columns", "source=Von,target=Nach"],
  ].map(([option, placeholder]) => h("input", { type: "text", name: option, placeholder }));
  const goals = goalFields(objectives);
  const saveSample = () => download("requests.csv", new Blob([SAMPLE], { type: "text/csv" }));

  function refresh() {
    traffic.disabled = requests.files.length > 0;
    const unset = requests.files.length
      ? "Requests with no chain pass through no VNF."
      : `Traffic is drawn after lange. ${PROFILES.lange}`;
    fill(aboutProfile, PROFILES[profile.value] ?? unset);
  }

  refresh();
  const fields = h(
    "div.columns.own",
    group(
      "1. The network",
      field(
        "Network files",
        network,
        "A workbook, CSV, GraphML, GML, SNDlib, containerlab, JSON or a cluster's nodes. Add a table of nodes if you have one.",
      ),
      field("Or a topohub name", topohub),
      h("p.quiet", "Where the files don't say, this is assumed:"),
      h(
        "div.columns.pair",
        assumed.map((input) => field(ASSUMED[input.name], input)),
      ),
      h(
        "details",
        h("summary", "If it is misread"),
        h("div.columns.pair", field("Encoding", spelling[0]), field("Columns", spelling[1])),
      ),
    ),
    group(
      "2. What is to run",
      field("Requests file", requests, [
        "A table or a traffic matrix. A workbook's own sheet is used without one. ",
        h("button.link", { type: "button", onclick: saveSample }, "Sample file"),
      ]),
      h("div.columns.pair", field("Or generate", traffic), field("Chain profile", profile)),
      aboutProfile,
      field("Service descriptors", descriptors, "OSM or TOSCA, as YAML or packages."),
      field("VNF catalogue", catalog, "JSON. Without one, a type takes 1 core."),
    ),
    group("3. What you want", goals.element, h("div.columns.pair", field("Job name", name), field("Seconds to search", seconds))),
  );
  return form("Use your own network", fields, "Start", () =>
    startFiles({
      network: [...network.files],
      topohub: topohub.value.trim(),
      reading: given(Object.fromEntries([...assumed, ...spelling].map((input) => [input.name, input.value.trim()]))),
      requests: requests.files[0],
      descriptors: [...descriptors.files],
      catalog: catalog.files[0],
      profile: profile.value,
      traffic: traffic.disabled || traffic.value === "" ? undefined : traffic.valueAsNumber,
      goals: goals.read(),
      name: name.value.trim(),
      seconds: seconds.valueAsNumber,
    }),
  );
}

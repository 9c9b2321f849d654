// Exporting a deployment's instances to an orchestrator, or its routes to routers and switches.

import { get, getSpec, withQuery } from "../api.js";
import { actionButton, download, downloadJson, field, fill, h, options, showFailure, withCode } from "../dom.js";
import { optionFields, parametersOf } from "../fields.js";
import { count, few } from "../format.js";
import { given } from "../lists.js";

const FORMATS = {
  kubernetes: { name: "Kubernetes", options: ["qos", "namespace", "cluster_label"], deliver: forKubernetes },
  osm: { name: "OSM", options: [], deliver: forOsm },
  segment_routing: { name: "segment routing", options: ["max_depth"], deliver: forSegmentRouting },
  openflow: { name: "OpenFlow", options: [], deliver: forOpenFlow },
};
const COMMANDS = {
  make_room: "First stop the old pods whose room the new ones need",
  start: "Start the new pods",
  stop_the_rest: "Once the routes are switched, stop the pods that are no longer planned",
  release: "When you release the deployment, stop all its pods",
};

export function exportControls(id) {
  const [settings, result] = [h("div.slot"), h("div.slot.stack", { role: "status" })];
  let fields;
  getSpec().then(
    ({ paths }) => {
      fields = optionFields(
        "Options for exports",
        parametersOf(paths["/v1/deployments/{deployment_id}/export"].get, "format"),
      );
      fill(settings, fields.element);
    },
    (error) => showFailure(result, error),
  );

  async function exportAs(format) {
    const typed = fields?.read() ?? {};
    const query = given(Object.fromEntries(FORMATS[format].options.map((name) => [name, typed[name]])));
    const exported = await get(withQuery(`deployments/${id}/export`, { format, ...query }));
    const warnings = exported.warnings.map(({ detail, ids }) =>
      h("p", withCode(detail), " ", h("span.quiet", few(ids))),
    );
    fill(
      result,
      FORMATS[format].deliver(exported, `${id}-${format}`),
      warnings.length > 0 && [h("h3", "Before you use this export"), warnings],
    );
  }

  const buttons = Object.entries(FORMATS).map(([format, { name }]) =>
    actionButton(`Export for ${name}`, result, () => exportAs(format)),
  );
  return [h("div.row", buttons), settings, result];
}

const listing = (text) => h("pre", { tabindex: 0 }, text);

// Each of the functions below saves an export under a file name, and returns what to do with it.

function forKubernetes(exported, name) {
  if (!exported.clusters) return withCommands(exported, `${name}.json`);
  return exported.clusters.map((cluster, at) => [
    h("h3", `On the cluster ${cluster.cluster}`),
    withCommands(cluster, `${name}-${at + 1}.json`),
  ]);
}

function withCommands({ manifest, commands }, file) {
  downloadJson(file, manifest);
  const steps = Object.entries(COMMANDS).filter(([step]) => commands[step]);
  const lines = steps.map(([step, what]) => [
    h("p", `${what} (`, h("code", step), "):"),
    listing(commands[step].replace("-f -", `-f ${file}`)),
  ]);
  return [h("p", `The manifest is saved as ${file}.`), lines];
}

function forOsm({ services, terminate }, name) {
  downloadJson(`${name}.json`, services);
  const old = terminate.map((each) => each.ns_name).join(", ");
  return [
    h("p", `${name}.json is saved, with ${count(services.length, "service")} to instantiate.`),
    old && h("p", `Instantiate all but the unchanged, and then terminate: ${old}`),
  ];
}

function forSegmentRouting(exported, name) {
  downloadJson(`${name}.json`, exported);
  const texts = exported.configurations.map(({ node, frr }) => [node, frr]);
  return [
    h("p", `${name}.json is saved, with ${count(exported.policies.length, "segment list")}.`),
    textByNode("FRR's configuration on", texts, `${name}.conf`),
  ];
}

function forOpenFlow(exported, name) {
  downloadJson(`${name}.json`, exported);
  const texts = exported.switches
    .filter(({ flows }) => flows.length)
    .map(({ node, flows }) => [node, `${flows.join("\n")}\n`]);
  const rules = exported.switches.reduce((sum, { flows }) => sum + flows.length, 0);
  return [
    h("p", `${name}.json is saved, with ${count(rules, "rule")} and the ports of each switch.`),
    textByNode("The rules of", texts, `${name}.flows`),
    rules > 0 && [h("p", "Load a switch's rules with:"), listing("ovs-ofctl -O OpenFlow13 add-flows BRIDGE FILE")],
  ];
}

/** Shows one of several `[node, text]` at a time. */
function textByNode(label, texts, file) {
  if (!texts.length) return undefined;
  const shown = listing(texts[0][1]);
  const nodes = h(
    "select",
    { onchange: () => fill(shown, texts[nodes.value][1]) },
    options(texts.map(([node], at) => [at, node])),
  );
  const save = () => download(`${texts[nodes.value][0]}-${file}`, new Blob([shown.textContent]));
  return [h("div.row.ends", field(label, nodes), h("button", { onclick: save }, "Save as a file")), shown];
}

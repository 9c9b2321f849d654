// The form for a job on the user's own network, which may continue from an earlier job.

import { get, post } from "../api.js";
import { field, fill, form, h, options } from "../dom.js";
import { count, moment } from "../format.js";
import { trimmedIfFirstPlan } from "./earlier-job.js";
import { goalFields } from "./goals.js";
import { networkFields } from "./network.js";
import { asNotes, orDiscard, submit } from "./submit.js";
import { workloadFields } from "./workload.js";

const DEFAULT_SECONDS = 10;
const OWN_NETWORK = "own"; // the value for the network of an earlier job, if that is not stored
const ANOTHER_WORKLOAD =
  "It can be deployed beside the earlier job. Only the parts that are marked down on the network are avoided.";

const group = (legend, ...fields) => h("fieldset.stack", h("legend", legend), fields);
const labelOf = ({ id, name, node_count: nodes, created_at: since }) =>
  [name ?? id, nodes && count(nodes, "node"), moment(since)].filter(Boolean).join(", ");

/**
 * `networkId` is the stored network to start with. `earlier` is the body of the job to continue from, with its name,
 * and `refusal` is the error, if any, that forbids another plan of its workload.
 */
export function ownNetworkForm({ spec, objectives, networks, networkId, earlier, refusal }) {
  const network = networkFields(spec);
  const choices = [
    ["", "None: read the files below"],
    ...(earlier?.topology ? [[OWN_NETWORK, "That of the earlier job"]] : []),
    ...networks.map((each) => [each.id, labelOf(each)]),
  ];
  const stored = h("select", { onchange: refresh }, options(choices));
  const workload = workloadFields(spec, earlier);
  const goals = goalFields(objectives, earlier);
  const name = h("input", { type: "text", maxlength: 200, placeholder: "the network's", value: earlier?.name });
  const seconds = h("input", {
    type: "number",
    min: 0.1,
    step: "any",
    value: earlier?.solver.time_limit_s ?? DEFAULT_SECONDS,
    required: "",
  });
  const keeps = h("input", { type: "checkbox", checked: earlier?.keep_existing ? "" : null });
  const keepsRow = h("label.row", keeps, "Move only what has to");
  const same = h("input", { type: "checkbox", checked: "", onchange: refresh });
  const sameRow = h("label.row", same, "This is the earlier job's workload");
  const aboutSame = h("p.quiet");
  const isSameNetwork = () => stored.value === (earlier?.topology_id ?? OWN_NETWORK);
  const isSameWorkload = () => Boolean(earlier?.variant_of) && isSameNetwork() && same.checked;

  function refresh() {
    network.element.hidden = stored.value !== "";
    sameRow.hidden = aboutSame.hidden = !(earlier?.variant_of && isSameNetwork());
    keepsRow.hidden = !(isSameWorkload() && earlier.replaces);
    fill(aboutSame, isSameWorkload() ? aboutSameWorkload(earlier, refusal) : ANOTHER_WORKLOAD);
  }

  async function start() {
    if (refusal && isSameWorkload()) throw refusal;
    const wanted = goals.read();
    if (stored.value && stored.value !== OWN_NETWORK)
      return startOn({ topology: await get(`topologies/${stored.value}`) }, wanted);
    const read = stored.value ? { topology: await post("topologies", earlier.topology) } : await network.store();
    return orDiscard(read.topology.id, () => startOn(read, wanted));
  }

  async function startOn(read, wanted) {
    const { topology } = read;
    const { notes, ...lists } = await workload.read(read);
    const body = {
      ...earlier,
      ...(!isSameNetwork() && { unavailable: undefined }),
      ...(!isSameWorkload() && { replaces: undefined, variant_of: undefined, keep_unavailable: undefined }),
      ...lists,
      ...wanted,
      keep_existing: keeps.checked,
      topology: undefined,
      topology_id: topology.id,
      notes: asNotes([...notes, ...(topology.warnings ?? []).map((warning) => warning.detail)]),
      solver: { admission: earlier?.solver.admission, ...wanted.solver, time_limit_s: seconds.valueAsNumber },
    };
    await submit(trimmedIfFirstPlan(body), name.value.trim() || topology.name || topology.id);
  }

  stored.value = earlier?.topology ? OWN_NETWORK : (networkId ?? "");
  refresh();
  const fields = h(
    "div.columns.own",
    group(
      "1. The network",
      field("A stored network", stored, "A job on it gets the capacity that its deployments leave."),
      network.element,
    ),
    group("2. What is to run", earlier && h("p.note", keptFrom(earlier)), sameRow, aboutSame, workload.element),
    group(
      "3. What you want",
      goals.element,
      keepsRow,
      h("div.columns.pair", field("Job name", name), field("Seconds to search", seconds)),
    ),
  );
  return form("Use your own network", fields, "Start", start);
}

function keptFrom({ requests = [], network_services: services = [] }) {
  const kept = count(requests.length + services.length, "request");
  return `The earlier job's ${kept} and VNF types are kept, unless you give others.`;
}

function aboutSameWorkload({ replaces }, refusal) {
  if (refusal) return [refusal.message, " ", refusal.link.cloneNode(true)];
  return replaces ? `So this is a re-plan of ${replaces}.` : "So only one of the two jobs can be deployed at a time.";
}

// Reserving a job's placement, exporting it and releasing it.

import { get, list, post, remove } from "../api.js";
import { action, download, failure, fill, h, notices } from "../dom.js";
import { few } from "../format.js";

const FORMATS = { kubernetes: "Kubernetes", osm: "OSM" };

export function deployControls(job, select, messages) {
  if (!job.topology_id) {
    return { button: h("span.quiet", "It can't be deployed, as its network is not stored.") };
  }
  const panel = h("div.slot.stack");
  const button = h("button.primary", { hidden: "", onclick: action(messages, deploy) }, "Deploy");
  refresh().catch((error) => fill(panel, failure(error)));

  async function refresh() {
    const { items } = await list("deployments", { topology_id: job.topology_id });
    const own = items.filter((deployment) => deployment.job_id === job.id);
    fill(panel, await Promise.all(own.map(row)));
    button.hidden = own.length > 0; // a second one would claim the capacity twice
  }

  async function deploy() {
    await post("deployments", { selection_id: (await select()).id });
    await refresh();
    panel.querySelector("button")?.focus();
  }

  async function release(id) {
    if (!confirm("Release this deployment? Its capacity becomes free for others.")) return;
    await remove(`deployments/${id}`);
    await refresh();
    button.focus();
  }

  async function exportAs(id, format) {
    const { manifest, services, terminate, warnings } = await get(`deployments/${id}/export?format=${format}`);
    download(`${id}-${format}.json`, new Blob([JSON.stringify(manifest ?? services, null, 2)], { type: "application/json" }));
    const notes = warnings.map(({ detail, ids }) => h("p", detail, " ", h("span.quiet", few(ids))));
    if (terminate?.length)
      notes.unshift(
        h("p", `Instantiate all but the unchanged, and then terminate: ${terminate.map((each) => each.ns_name).join(", ")}`),
      );
    if (notes.length) fill(messages, h("div.note", { role: "status" }, h("h3", "Before you use this export"), notes));
  }

  async function row({ id, selection_id: selectionId }) {
    const [selection, { warnings }] = await Promise.all([get(`selections/${selectionId}`), get(`deployments/${id}`)]);
    const tool = (label, work) => h("button", { onclick: action(messages, work) }, label);
    const summary = h(
      "div.note.row",
      h("p.grow", `Solution ${selection.solution_id} is deployed as ${id}.`),
      Object.entries(FORMATS).map(([format, name]) => tool(`Export for ${name}`, () => exportAs(id, format))),
      tool("Release", () => release(id)),
    );
    return [summary, notices(warnings)];
  }

  return { button, panel };
}

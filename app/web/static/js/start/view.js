// Starting a job: from an example, or from files.

import { get, getSpec, list } from "../api.js";
import { action, fill, form, h, pageHeader } from "../dom.js";
import { fileField } from "../fields.js";
import { KINDS, nameOf } from "../jobs/describe.js";
import { objectivesByName } from "../objectives.js";
import { continuationOf } from "./earlier-job.js";
import { ownNetworkForm } from "./own.js";
import { jsonIn, reading } from "./read-files.js";
import { pathFor, relative, submit } from "./submit.js";

const MOST_NETWORKS = 200;

/** The `query` may name the stored `network` to plan on, or the `job` to continue from. */
export async function showStart(view, { query }) {
  const trouble = h("div.slot");
  const [spec, objectives, { items: networks }, { earlier, refusal }, ...groups] = await Promise.all([
    getSpec(),
    objectivesByName(),
    list("topologies", {}, MOST_NETWORKS),
    query.has("job") ? earlierJob(query.get("job")) : {},
    ...Object.keys(KINDS).map((kind) => examples(kind, trouble)),
  ]);
  const networkId = earlier?.topology_id ?? query.get("network");
  if (networkId && !networks.some(({ id }) => id === networkId))
    networks.push(await get(`topologies/${encodeURIComponent(networkId)}`));
  fill(
    view,
    pageHeader(
      "New job",
      "Say what the network is and what is to run on it. You get the best trade-offs, and a plan for each.",
    ),
    ownNetworkForm({ spec, objectives, networks, networkId, earlier, refusal }),
    h("section.card.stack.for-writers", h("h2", "Or run an example"), trouble, groups),
    jobForm(),
  );
}

async function earlierJob(id) {
  const path = `jobs/${encodeURIComponent(id)}`;
  const [job, problem] = await Promise.all([get(path), get(`${path}/problem`)]);
  const { body, refusal } = await continuationOf(job, problem);
  return { earlier: { ...body, name: nameOf(job) }, refusal };
}

async function examples(kind, trouble) {
  const { items } = await list("examples", { kind });
  const button = ({ name, description, path }) => {
    const start = async () => submit(await get(`examples/${encodeURIComponent(name)}`), name, { path: relative(path) });
    return h("button", { onclick: action(trouble, start) }, h("strong", name), h("span.quiet", description));
  };
  return [h("h3.quiet", KINDS[kind]), h("div.examples", items.map(button))];
}

function jobForm() {
  const field = fileField("Job file", "JSON, as the API takes it, of any kind.", { accept: ".json", required: "" });
  return form("Or a whole job", field.element, "Submit", async () => {
    const files = await field.read();
    await reading(files, async () => {
      const body = await jsonIn(files[0]);
      await submit(body, body.name ?? files[0].name, { path: await pathFor(body) });
    });
  });
}

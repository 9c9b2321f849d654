// Submitting a job, whatever it came from.

import { goTo } from "../address.js";
import { getSpec, post, remove } from "../api.js";
import { unique } from "../lists.js";

const CHAINS = "jobs";
const [LONGEST_NAME, LONGEST_NOTE, MOST_NOTES] = [200, 2000, 100];

const cut = (text, length) => [...text].slice(0, length).join("");

/** Returns sentences as the `notes` of a job. */
export const asNotes = (sentences) =>
  unique(sentences)
    .slice(0, MOST_NOTES)
    .map((note) => cut(note, LONGEST_NOTE));

/** A path of the API, as the calls of `api.js` take it. */
export const relative = (path) => path.replace("/v1/", "");

/** Where to submit a body of any kind: to the call whose request declares the most of its fields. */
export async function pathFor(body) {
  const { paths, components } = await getSpec();
  const submissions = Object.entries(paths).filter(([path, { post }]) => post?.responses[202] && !path.includes("{"));
  const counts = submissions.map(([, { post }]) => {
    const name = post.requestBody.content["application/json"].schema.$ref.split("/").pop();
    return Object.keys(components.schemas[name].properties).filter((field) => field in body).length;
  });
  return relative(submissions[counts.indexOf(Math.max(...counts))][0]);
}

/** Runs `work`, and removes a stored topology again if that fails. */
export async function orDiscard(topologyId, work) {
  try {
    return await work();
  } catch (error) {
    await remove(`topologies/${topologyId}`).catch(() => {}); // the first error is the one to tell
    throw error;
  }
}

/** Submits a job, and opens it with a `query`. Its network is stored first, as only then can it be deployed. */
export async function submit(body, name, { path = CHAINS, query } = {}) {
  const { topology, ...rest } = body;
  if (path === CHAINS && topology && !rest.topology_id) {
    const { id } = await post("topologies", { ...topology, name: topology.name ?? name });
    return orDiscard(id, () => submit({ ...rest, topology_id: id }, name, { query }));
  }
  const job = await post(path, { ...body, name: cut(name, LONGEST_NAME) });
  goTo(`jobs/${job.id}`, query);
}

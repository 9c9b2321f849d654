// Submitting a job, whatever it came from.

import { getSpec, post, remove } from "../api.js";
import { remember } from "../jobs.js";

const CHAINS = "jobs";
const LONGEST_NAME = 200;

/** A path of the API, as the calls of `api.js` take it. */
export const relative = (path) => path.replace("/v1/", "");

/** Where to submit a body of any kind: to the call whose request declares the most of its fields. */
export async function pathFor(body) {
  const { paths, components } = await getSpec();
  const submissions = Object.entries(paths).filter(([, { post }]) => post?.responses[202]);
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

/** Submits the job and opens it. A network is stored first, as only then can a placement be deployed on it. */
export async function submit(body, name, { path = CHAINS, warnings = [] } = {}) {
  const { topology, ...rest } = body;
  if (path === CHAINS && topology && !rest.topology_id) {
    const { id } = await post("topologies", { ...topology, name: topology.name ?? name });
    return orDiscard(id, () => submit({ ...rest, topology_id: id }, name, { warnings }));
  }
  const job = await post(path, { ...body, name: [...name].slice(0, LONGEST_NAME).join("") });
  remember(job, warnings);
  location.hash = `#/jobs/${job.id}`;
}

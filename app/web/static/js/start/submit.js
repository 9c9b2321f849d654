// Submitting a job, whatever it came from.

import { post, remove } from "../api.js";
import { remember } from "../jobs.js";

function pathFor(body) {
  if (body.fabric || body.services) return "datacenter-jobs";
  return body.vms ? "schedule-jobs" : "jobs";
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
export async function submit(body, name, warnings = []) {
  const { topology, ...rest } = body;
  if (pathFor(body) === "jobs" && topology && !rest.topology_id) {
    const { id } = await post("topologies", topology);
    return orDiscard(id, () => submit({ ...rest, topology_id: id }, name, warnings));
  }
  const job = await post(pathFor(body), body);
  remember(job, name, warnings);
  location.hash = `#/jobs/${job.id}`;
}

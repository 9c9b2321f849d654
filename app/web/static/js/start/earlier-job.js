// The body of a job that continues from an earlier one.

import { getIfAny, list } from "../api.js";
import { h } from "../dom.js";
import { notesOf } from "../jobs/describe.js";
import { given } from "../lists.js";
import { asNotes } from "./submit.js";

const OF_THE_PROBLEM = [
  "vnfs",
  "requests",
  "network_services",
  "placement_groups",
  "idle_prices",
  "rules",
  "custom_objectives",
  "limits",
];
const OF_THE_SOLVER = ["objectives", "weights", "admission", "time_limit_s", "max_evaluations", "max_front_size"];

/** The objectives that only a re-plan has. */
export const OF_REPLANS = ["migrations", "reassignments"];

const picked = (fields, names) => given(Object.fromEntries(names.map((name) => [name, fields[name]])));

/** Returns a body with the problem of a job. If its workload runs it is a re-plan, which reserves nothing twice. */
export async function bodyLike(job, problem) {
  const body = {
    ...picked(problem, OF_THE_PROBLEM),
    notes: asNotes(notesOf(job)),
    solver: picked(job.solver, OF_THE_SOLVER),
  };
  const isStored = job.topology_id && (await getIfAny(`topologies/${job.topology_id}`));
  if (!isStored) return asFirstPlan({ ...body, ...picked(problem, ["topology", "unavailable"]) });
  // The service knows which of the parts that the job took as down have been marked up since.
  const variant = { ...body, topology_id: job.topology_id, variant_of: job.id, keep_unavailable: true };
  const replaces = await deploymentToReplace(job);
  return replaces ? { ...variant, ...picked(problem, ["keep_existing", "preempt"]), replaces } : asFirstPlan(variant);
}

/** Returns the deployment that runs a job or that it re-plans. One from a later job is refused, as its changes would be lost. */
async function deploymentToReplace(job) {
  const active = (await list("deployments", { job_id: job.id })).items.filter(({ status }) => status === "active");
  const own = active.find((each) => each.job_id === job.id || each.id === job.replaces);
  if (own || !active.length) return own?.id;
  const link = h("a", { href: `#/jobs/${active[0].job_id}` }, "Continue from the job that runs");
  throw Object.assign(
    new Error("This workload now runs from another job, whose changes a plan from this one would undo."),
    { link },
  );
}

/** Returns a body without what only a re-plan may have. */
export function asFirstPlan(body) {
  const isKept = (name) => !OF_REPLANS.includes(name);
  const kept = (fields) => fields && Object.fromEntries(Object.entries(fields).filter(([name]) => isKept(name)));
  const solver = {
    ...body.solver,
    objectives: body.solver.objectives?.filter(isKept),
    weights: kept(body.solver.weights),
  };
  return given({
    ...body,
    replaces: null,
    keep_existing: null,
    preempt: null,
    limits: kept(body.limits),
    solver,
  });
}

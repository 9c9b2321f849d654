// The body of a job that continues from an earlier one.

import { getIfAny, list } from "../api.js";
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
  "unavailable",
];
const OF_THE_SOLVER = ["objectives", "weights", "admission", "time_limit_s", "max_evaluations", "max_front_size"];

/** The objectives that only a re-plan has. */
export const OF_REPLANS = ["migrations", "reassignments"];

const picked = (fields, names) => given(Object.fromEntries(names.map((name) => [name, fields[name]])));

/** Returns a body with the problem of a job. If the job is deployed it is a re-plan, which reserves nothing twice. */
export async function bodyLike(job, problem) {
  const body = {
    ...picked(problem, OF_THE_PROBLEM),
    notes: asNotes(notesOf(job)),
    solver: picked(job.solver, OF_THE_SOLVER),
  };
  if (!(job.topology_id && (await getIfAny(`topologies/${job.topology_id}`))))
    return asFirstPlan({ ...body, topology: problem.topology });
  const { items } = await list("deployments", { job_id: job.id });
  const running = items.find(({ status }) => status === "active");
  const replaces = running?.id ?? job.replaces;
  const replan = replaces && { replaces, ...picked(problem, ["keep_existing", "preempt"]) };
  // The service knows which of a deployment's parts have been marked up since.
  const outage = running && { unavailable: undefined, keep_unavailable: true };
  return { ...body, topology_id: job.topology_id, ...replan, ...outage };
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
    keep_unavailable: null,
    preempt: null,
    limits: kept(body.limits),
    solver,
  });
}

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

/**
 * Returns a `body` with the problem of a job. If its workload runs it is a re-plan, which reserves nothing twice.
 * If it runs from a later job, whose changes would be lost, the body comes with an error as its `refusal`.
 */
export async function continuationOf(job, problem) {
  const body = {
    ...picked(problem, OF_THE_PROBLEM),
    notes: asNotes(notesOf(job)),
    solver: picked(job.solver, OF_THE_SOLVER),
  };
  const isStored = job.topology_id && (await getIfAny(`topologies/${job.topology_id}`));
  if (!isStored) return { body: trimmedIfFirstPlan({ ...body, ...picked(problem, ["topology", "unavailable"]) }) };
  const active = (await list("deployments", { job_id: job.id })).items.filter(({ status }) => status === "active");
  const own = active.find((each) => each.job_id === job.id || each.id === job.replaces);
  return {
    body: trimmedIfFirstPlan({
      ...body,
      ...picked(problem, ["keep_existing", "preempt"]),
      topology_id: job.topology_id,
      replaces: own?.id,
      variant_of: job.id,
      keep_unavailable: true, // the service knows which of the job's parts have been marked up since
    }),
    refusal: own || !active.length ? undefined : runsFromAnother(active[0].job_id),
  };
}

function runsFromAnother(jobId) {
  const error = new Error("This workload now runs from another job, whose changes a plan from this one would undo.");
  return Object.assign(error, { link: h("a", { href: `#/jobs/${jobId}` }, "Continue from the job that runs") });
}

/** Returns a body without what only a re-plan may have, unless it is one. */
export function trimmedIfFirstPlan(body) {
  if (body.replaces) return body;
  const isKept = (name) => !OF_REPLANS.includes(name);
  const kept = (fields) => fields && Object.fromEntries(Object.entries(fields).filter(([name]) => isKept(name)));
  const solver = {
    ...body.solver,
    objectives: body.solver.objectives?.filter(isKept),
    weights: kept(body.solver.weights),
  };
  return given({
    ...body,
    keep_existing: null,
    preempt: null,
    limits: kept(body.limits),
    solver,
  });
}

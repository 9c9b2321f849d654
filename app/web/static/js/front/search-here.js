// A new job on the same problem, aimed by the sliders' weights and limits.

import { actionButton, fill, h } from "../dom.js";
import { few, words } from "../format.js";
import { nameOf } from "../jobs/describe.js";
import { canBeLimited } from "../objectives.js";
import { continuationOf, trimmedIfFirstPlan } from "../start/earlier-job.js";
import { submit } from "../start/submit.js";

const SUFFIX = ", aimed";
const HINT =
  "Starts a job that aims at these weights, with “at most” as hard ceilings. If this job is deployed, that is a re-plan.";

/** `update()` follows a change to the `controls`. */
export function searchHere({ job, problem }, front, controls, trouble) {
  const warning = h("div.slot");

  /** Sorts the limits into those that a job can take, and the names of the controls that hold the others. */
  function sortedLimits() {
    const { limits } = controls.read();
    const ends = front.objectives.flatMap((objective) =>
      Object.entries(limits[objective.name] ?? {}).map(([end, value]) => ({ objective, end, value })),
    );
    const { ceilings = [], filters = [] } = Object.groupBy(ends, ({ objective, end }) =>
      end === "max" && canBeLimited(objective) ? "ceilings" : "filters",
    );
    return { ceilings, filters };
  }

  function update() {
    const names = sortedLimits().filters.map(
      ({ objective, end }) => `${words(objective.name)} at ${end === "min" ? "least" : "most"}`,
    );
    const text = `A search can't keep to “${few(names)}”. That will only filter the new job's front, which may have nothing within it.`;
    fill(warning, names.length > 0 && h("p.note.warning", text));
  }

  async function search() {
    const { ceilings, filters } = sortedLimits();
    const { body, refusal } = await continuationOf(job, problem);
    if (refusal) throw refusal;
    const limits = {
      ...body.limits,
      ...Object.fromEntries(ceilings.map(({ objective, value }) => [objective.name, { max: value }])),
    };
    const [typed, names] = [controls.changes(), filters.map(({ objective, end }) => `${end}.${objective.name}`)];
    const query = Object.fromEntries(names.map((name) => [name, typed[name]]));
    await submit(
      trimmedIfFirstPlan({ ...body, limits, solver: { ...body.solver, weights: controls.weights() } }),
      nameOf(job).replace(SUFFIX, "") + SUFFIX,
      { query },
    );
  }

  return {
    element: [warning, h("div.row.for-writers", actionButton("Search here", trouble, search), h("p.quiet.grow", HINT))],
    update,
  };
}

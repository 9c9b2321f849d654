// The plan beside another, of this job or of a recent one.

import { get, list, post } from "../../api.js";
import { comparisonTable, objectivePairs } from "../../comparison.js";
import { failure, fill, h, options } from "../../dom.js";
import { count, few, moment } from "../../format.js";
import { nameOf as nameOfJob } from "../../jobs/describe.js";
import { unique } from "../../lists.js";
import { Marks } from "../../map.js";

const RECENT_JOBS = 30;
const FIGURES = {
  served: "Requests served",
  sites_used: "Sites used",
  mean_delay_ms: "Mean delay, ms",
  worst_delay_ms: "Worst delay, ms",
};

export function comparePanel({ job, objectives, nameOf, showOverview }) {
  const jobs = h("select", { onchange: () => choose(listSolutions) });
  const solutions = h("select", { onchange: () => choose(compare) });
  const result = h("div.stack");
  const choosers = h(
    "div.row.choosers",
    h("label.row", "With the job", jobs),
    h("label.row", "and its solution", solutions),
  );
  let plan;
  let [asked, chosen] = [0, 0];

  const guarded = (work) => work().catch((error) => void fill(result, failure(error)));
  const chosenPath = () => `jobs/${jobs.value}/solutions/${encodeURIComponent(solutions.value)}`;

  /** An answer is dropped if the user has chosen again, or left the tab, before it came. */
  async function choose(work) {
    const turn = ++chosen;
    const overview = await guarded(work);
    if (turn === chosen && result.isConnected) showOverview(overview);
  }

  async function listJobs() {
    const { items } = await list("jobs", { status: "succeeded" }, RECENT_JOBS);
    const others = items.filter((each) => each.kind === job.kind && each.id !== job.id);
    fill(
      jobs,
      options([
        [job.id, "this one"],
        ...others.map((each) => [each.id, `${nameOfJob(each)}, ${moment(each.created_at)}`]),
      ]),
    );
    return listSolutions();
  }

  async function listSolutions() {
    const other = jobs.value;
    const { ranking } = await post(`jobs/${other}/rankings`, {});
    if (other !== jobs.value) return;
    fill(solutions, options(ranking.map(({ solution_id: id }) => [id, id])));
    return compare();
  }

  async function compare() {
    if (chosenPath() === plan.path) solutions.selectedIndex = (solutions.selectedIndex + 1) % solutions.length;
    if (chosenPath() === plan.path)
      return void fill(result, h("p.quiet", "This job has no other solution. Choose another job."));
    const turn = ++asked;
    const other = await get(`${chosenPath()}/plan`);
    if (turn !== asked) return;
    fill(result, figures(plan, other, job, objectives));
    return differences(plan, other, nameOf);
  }

  function show(next) {
    plan = next;
    return guarded(solutions.length ? compare : listJobs);
  }

  return { title: "Compare", element: [choosers, result], show };
}

/** The job's own objectives come first. What is the same in both is left out. */
function figures(plan, other, job, objectives) {
  const names = unique([...job.solver.objectives, ...Object.keys(plan.objectives)]);
  const pairs = [
    ...Object.entries(FIGURES).map(([name, label]) => [label, plan.summary[name] ?? 0, other.summary[name] ?? 0]),
    ...objectivePairs(names, objectives, plan.objectives, other.objectives),
  ];
  return comparisonTable(["This plan", "The other"], pairs);
}

function differences(plan, other, nameOf) {
  const both = (idsIn) => [plan, other].map((each) => new Set(idsIn(each)));
  const only = ([ours, theirs]) => [
    [...ours].filter((id) => !theirs.has(id)),
    [...theirs].filter((id) => !ours.has(id)),
  ];
  const sites = only(both((each) => each.sites.filter((site) => site.instances).map((site) => site.id)));
  const served = only(both((each) => each.requests.filter((request) => request.route).map((request) => request.id)));
  const rerouted = other.requests.filter(({ id, route }) => {
    const ours = plan.ids.requests.get(id)?.route;
    return ours && route && JSON.stringify(ours.links) !== JSON.stringify(route.links);
  });
  const line = (key, label, ids) => ids.length > 0 && h("p", h(key, `${label}: `), few(ids, 12));
  const element = [
    h("h3", "This plan and the other"),
    line("span.key.route", "Only this one uses", sites[0].map(nameOf)),
    line("span.key.backup", "Only the other uses", sites[1].map(nameOf)),
    !sites.flat().length && h("p", "They use the same sites."),
    line("span", "Only this one serves", served[0]),
    line("span", "Only the other serves", served[1]),
    h("p", `Routed another way: ${count(rerouted.length, "request")}.`),
  ];
  return {
    marks: sites.flat().length ? new Marks().ring(sites[0], "route").ring(sites[1], "backup") : undefined,
    element,
  };
}

// The plan beside another, of this job or of a recent one.

import { get, list, post } from "../../api.js";
import { failure, fill, h, options } from "../../dom.js";
import { count, few, moment, number, signed, words } from "../../format.js";
import { nameOf } from "../../jobs.js";
import { unique } from "../../lists.js";
import { Marks } from "../../map.js";

const RECENT_JOBS = 30;
const FIGURES = {
  served: "Requests served",
  sites_used: "Sites used",
  mean_delay_ms: "Mean delay, ms",
  worst_delay_ms: "Worst delay, ms",
};

export function comparePanel({ job, tell }) {
  const jobs = h("select", { onchange: () => guarded(listSolutions).then(tell) });
  const solutions = h("select", { onchange: () => guarded(compare).then(tell) });
  const result = h("div.stack");
  const choosers = h("div.row.choosers", h("label.row", "With the job", jobs), h("label.row", "and its solution", solutions));
  let plan;
  let asked = 0;

  const guarded = (work) => work().catch((error) => void fill(result, failure(error)));
  const chosenPath = () => `jobs/${jobs.value}/solutions/${encodeURIComponent(solutions.value)}`;

  async function listJobs() {
    const { items } = await list("jobs", { status: "succeeded" }, RECENT_JOBS);
    const others = items.filter((each) => each.kind === job.kind && each.id !== job.id);
    fill(
      jobs,
      options([[job.id, "this one"], ...others.map((each) => [each.id, `${nameOf(each)}, ${moment(each.created_at)}`])]),
    );
    return listSolutions();
  }

  async function listSolutions() {
    const { ranking } = await post(`jobs/${jobs.value}/rankings`, {});
    fill(solutions, options(ranking.map(({ solution_id: id }) => [id, id])));
    return compare();
  }

  async function compare() {
    if (chosenPath() === plan.path) solutions.selectedIndex = (solutions.selectedIndex + 1) % solutions.length;
    if (chosenPath() === plan.path) return void fill(result, h("p.quiet", "This job has no other solution. Choose another job."));
    const turn = ++asked;
    const other = await get(`${chosenPath()}/plan`);
    if (turn !== asked) return;
    fill(result, figures(plan, other, job));
    return differences(plan, other);
  }

  function show(next) {
    plan = next;
    return guarded(solutions.length ? compare : listJobs);
  }

  return { title: "Compare", element: [choosers, result], show };
}

/** The job's own objectives come first. What is the same in both is left out. */
function figures(plan, other, job) {
  const names = unique([...job.solver.objectives, ...Object.keys(plan.objectives)]).filter((name) =>
    Object.hasOwn(other.objectives, name),
  );
  const pairs = [
    ...Object.entries(FIGURES).map(([name, label]) => [label, plan.summary[name] ?? 0, other.summary[name] ?? 0]),
    ...names.map((name) => [words(name), plan.objectives[name], other.objectives[name]]),
  ];
  const rows = pairs
    .filter(([, ours, theirs]) => Math.abs(ours - theirs) > 1e-9 * Math.abs(ours))
    .map(([label, ours, theirs]) =>
      h(
        "tr",
        h("th", { scope: "row" }, label),
        [number(ours), number(theirs), signed(theirs - ours)].map((text) => h("td.number", text)),
      ),
    );
  const headings = [h("th", "What differs"), ["This plan", "The other", "Difference"].map((text) => h("th.number", text))];
  return rows.length
    ? h("table.comparison", h("thead", h("tr", headings)), h("tbody", rows))
    : h("p.quiet", "Their figures are the same.");
}

function differences(plan, other) {
  const both = (idsIn) => [plan, other].map((each) => new Set(idsIn(each)));
  const only = ([ours, theirs]) => [[...ours].filter((id) => !theirs.has(id)), [...theirs].filter((id) => !ours.has(id))];
  const sites = only(both((each) => each.sites.filter((site) => site.instances).map((site) => site.id)));
  const served = only(both((each) => each.requests.filter((request) => request.route).map((request) => request.id)));
  const rerouted = other.requests.filter(({ id, route }) => {
    const ours = plan.ids.requests.get(id)?.route;
    return ours && route && JSON.stringify(ours.links) !== JSON.stringify(route.links);
  });
  const line = (key, label, ids) => ids.length > 0 && h("p", h(key, `${label}: `), few(ids, 12));
  const element = [
    h("h3", "This plan and the other"),
    line("span.key.route", "Only this one uses", sites[0]),
    line("span.key.backup", "Only the other uses", sites[1]),
    !sites.flat().length && h("p", "They use the same sites."),
    line("span", "Only this one serves", served[0]),
    line("span", "Only the other serves", served[1]),
    h("p", `Routed another way: ${count(rerouted.length, "request")}.`),
  ];
  return { marks: sites.flat().length ? new Marks().ring(sites[0], "route").ring(sites[1], "backup") : undefined, element };
}

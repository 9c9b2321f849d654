// One job: its progress while it runs, and then its front.

import { get, getFile, getPatiently, post, remove } from "./api.js";
import { action, download, failure, fill, h, notices, withCode } from "./dom.js";
import { count, number, percent, words } from "./format.js";
import { showFront } from "./front/view.js";
import { refreshJobs } from "./job-list.js";
import { forget, hasEnded, nameOf, sizeOf, warningsOf } from "./jobs.js";

const POLL_S = 0.5;
const ADVICE = {
  no_placement_within_limits: "Raise or drop a ceiling, and start it again.",
  out_of_memory: "Try a smaller problem, or have the service's memory cap raised.",
  deadline_exceeded: "Try a smaller problem, or a shorter search.",
  worker_lost: "Its worker stopped each time that it ran. Start it again once the workers are well.",
  solver_error: "This is a fault of chainplace. The worker's log has the cause.",
};

export async function showJob(view, id, leaving) {
  let job = await get(`jobs/${id}`);
  const [summary, tools, trouble, body] = [h("p.quiet"), h("div.row"), h("div.slot"), h("div.stack")];
  const title = h("div.grow", h("h1", nameOf(job)), summary);
  fill(view, h("header.row", title, tools), trouble, warnings(job), notices(job.warnings), body);
  fill(summary, describe(job));
  if (!hasEnded(job)) {
    fill(tools, h("button", { onclick: action(trouble, () => post(`jobs/${id}/cancel`)) }, "Cancel"));
    job = await follow(job, body, summary, leaving).finally(() => fill(body));
    if (leaving.aborted) return;
    refreshJobs();
  }
  const network = job.topology_id && h("a.button", { href: `#/networks/${job.topology_id}` }, "Its network");
  fill(tools, network, h("button", { onclick: action(trouble, () => deleteJob(job)) }, "Delete"));
  if (job.error)
    return fill(body, nothing("The job failed", [failure(new Error(job.error.detail)), h("p.quiet", ADVICE[job.error.code])]));
  const front = await frontOf(job);
  if (!front) return fill(body, nothing("There is no front", h("p.quiet", "The job was cancelled before it found one.")));
  const saveCsv = async () => download(`${id}.csv`, await getFile(`jobs/${id}/front.csv`));
  tools.prepend(h("button", { onclick: action(trouble, saveCsv) }, "Front as CSV"));
  await showFront(body, job, front);
}

async function follow(job, body, summary, leaving) {
  const [heading, bar, figures] = [h("h2", { role: "status" }), h("progress", { "aria-label": "Progress" }), h("p.quiet")];
  fill(body, h("section.card.stack.empty", heading, bar, figures));
  while (!hasEnded(job) && !leaving.aborted) {
    const { fraction, evaluations, front_size: size, compiling } = job.progress;
    const work = compiling ? `Compiling, once after an install: ${compiling.done} of ${compiling.total}` : "Searching";
    const stage = job.cancel_requested ? "Stopping" : job.status === "queued" ? "Waiting for a worker" : work;
    if (heading.textContent !== stage) fill(heading, stage);
    bar.value = fraction;
    fill(figures, `${percent(fraction)} · ${count(evaluations, "evaluation")} · ${count(size, "solution")} so far`);
    job = (await getPatiently(`jobs/${job.id}?wait=${POLL_S}`, leaving)) ?? job;
    fill(summary, describe(job));
  }
  return job;
}

function describe(job) {
  const seconds = job.started_at && job.finished_at && (new Date(job.finished_at) - new Date(job.started_at)) / 1000;
  const parts = [
    sizeOf(job),
    job.solver.algorithm,
    seconds && `${count(job.progress.evaluations, "evaluation")} in ${number(Number(seconds.toFixed(1)))} s`,
    job.optimality?.detail,
    job.id,
  ];
  return [h(`span.status.${job.status}`, words(job.status)), parts.filter(Boolean).map((part) => ` · ${part}`)];
}

function warnings(job) {
  const all = warningsOf(job);
  const summary = h("summary", `Starting it took ${count(all.length, "assumption")}`);
  return (
    all.length > 0 &&
    h(
      "details.note",
      summary,
      all.map((warning) => h("p", withCode(warning))),
    )
  );
}

const nothing = (heading, reason) => h("section.card.stack.empty", h("h2", heading), reason);

const frontOf = (job) =>
  get(`jobs/${job.id}/front`).catch((error) => {
    if (error.code !== "no_front") throw error;
  });

async function deleteJob(job) {
  if (!confirm("Delete this job, with its front and selections?")) return;
  await remove(`jobs/${job.id}`);
  forget(job);
  location.hash = "#/";
}

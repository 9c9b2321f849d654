// One job: its progress while it runs, and then its front.

import { addressOf, goTo } from "../address.js";
import { get, getFile, getPatiently, post, remove } from "../api.js";
import { actionButton, download, failure, fill, h, pageHeader } from "../dom.js";
import { count, number, percent, words } from "../format.js";
import { showFront } from "../front/view.js";
import { objectivesByName } from "../objectives.js";
import { hasEnded, nameOf, sizeOf } from "./describe.js";
import { refreshJobs } from "./list.js";
import { jobNotices, jobSettings } from "./settings.js";

const POLL_S = 0.5;
const ADVICE = {
  no_placement_within_limits: "Open it in the form, raise or drop a ceiling, and start it again.",
  out_of_memory: "Try a smaller problem, or have the service's memory cap raised.",
  deadline_exceeded: "Try a smaller problem, or a shorter search.",
  worker_lost: "Its worker stopped each time that it ran. Start it again once the workers are well.",
  solver_error: "This is a fault of chainplace. The worker's log has the cause.",
};

export async function showJob(view, { id, query }) {
  let job = await get(`jobs/${id}`);
  const [summary, tools, trouble, settings, body] = [
    h("span"),
    h("div.row"),
    h("div.slot"),
    h("div.slot"),
    h("div.stack"),
  ];
  fill(view, pageHeader(nameOf(job), summary, tools), trouble, settings, jobNotices(job), body);
  fill(summary, describe(job));
  if (!hasEnded(job))
    fill(
      tools,
      actionButton("Cancel", trouble, () => post(`jobs/${id}/cancel`), "for-writers"),
    );
  const [problem, objectives] = await Promise.all([get(`jobs/${id}/problem`), objectivesByName()]);
  if (job.kind === "chains") fill(settings, jobSettings(job, problem, objectives));
  if (!hasEnded(job)) {
    job = await follow(job, body, summary).finally(() => fill(body));
    if (!view.isConnected) return;
    refreshJobs();
  }
  fill(
    tools,
    job.kind === "chains" && h("a.button.for-writers", { href: addressOf("", { job: id }) }, "Open in the form"),
    job.topology_id && h("a.button", { href: `#/networks/${job.topology_id}` }, "Its network"),
    actionButton("Delete", trouble, () => deleteJob(job), "for-writers"),
  );
  if (job.error)
    return fill(
      body,
      nothing("The job failed", [failure(new Error(job.error.detail)), h("p.quiet", ADVICE[job.error.code])]),
    );
  const front = await frontOf(job);
  if (!front)
    return fill(body, nothing("There is no front", h("p.quiet", "The job was cancelled before it found one.")));
  tools.prepend(
    actionButton("Front as CSV", trouble, async () => download(`${id}.csv`, await getFile(`jobs/${id}/front.csv`))),
  );
  if (view.isConnected) await showFront(body, { job, problem, objectives }, front, query);
}

async function follow(job, body, summary) {
  const [heading, bar, figures] = [
    h("h2", { role: "status" }),
    h("progress", { "aria-label": "Progress" }),
    h("p.quiet"),
  ];
  fill(body, h("section.card.stack.empty", heading, bar, figures));
  while (!hasEnded(job) && body.isConnected) {
    const { fraction, evaluations, front_size: size, compiling } = job.progress;
    const work = compiling ? `Compiling, once after an install: ${compiling.done} of ${compiling.total}` : "Searching";
    const stage = job.cancel_requested ? "Stopping" : job.status === "queued" ? "Waiting for a worker" : work;
    if (heading.textContent !== stage) fill(heading, stage);
    bar.value = fraction;
    fill(figures, `${percent(fraction)} · ${count(evaluations, "evaluation")} · ${count(size, "solution")} so far`);
    job = (await getPatiently(`jobs/${job.id}?wait=${POLL_S}`, body)) ?? job;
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

const nothing = (heading, reason) => h("section.card.stack.empty", h("h2", heading), reason);

const frontOf = (job) =>
  get(`jobs/${job.id}/front`).catch((error) => {
    if (error.code !== "no_front") throw error;
  });

async function deleteJob(job) {
  if (!confirm("Delete this job, with its front and selections?")) return;
  await remove(`jobs/${job.id}`);
  goTo("");
}

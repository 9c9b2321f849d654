// The list of jobs, kept live.

import { address } from "../address.js";
import { list } from "../api.js";
import { fill, h, showFailure } from "../dom.js";
import { moment } from "../format.js";
import { coalesced } from "../timing.js";
import { hasEnded, nameOf, sizeOf } from "./describe.js";

const PAGE = 30;
const BUSY_MS = 1000;
const IDLE_MS = 5000;

const rows = h("ul");
const foot = h("div");
const older = h("button.link", { onclick: showOlder }, "Show older jobs");
let rowsById = new Map();
let wanted = PAGE;
let timer;

fill(document.querySelector("#jobs"), rows, foot);

export const refreshJobs = coalesced(async () => {
  clearTimeout(timer);
  let isBusy = false;
  try {
    const { items, hasMore } = await list("jobs", {}, wanted);
    isBusy = !items.every(hasEnded);
    show(items);
    if (!hasMore) fill(foot, !items.length && h("p.quiet", "No jobs yet."));
    else if (!older.isConnected) fill(foot, older);
  } catch (error) {
    isBusy = error.code === "unreachable"; // which the banner says, until an answer comes
    if (!isBusy) showFailure(foot, error);
  }
  timer = setTimeout(refreshJobs, isBusy ? BUSY_MS : IDLE_MS);
});

function showOlder() {
  wanted += PAGE;
  refreshJobs();
}

/** Rows stay in place, so that a refresh never takes the keyboard's focus. */
function show(jobs) {
  const next = new Map(
    jobs.map((job) => [job.id, rowsById.get(job.id) ?? h("li", h("a", { href: `#/jobs/${job.id}` }))]),
  );
  for (const [id, row] of rowsById) if (!next.has(id)) row.remove();
  rowsById = next;
  jobs.forEach((job, index) => {
    const row = next.get(job.id);
    if (rows.children[index] !== row) rows.insertBefore(row, rows.children[index] ?? null);
    describe(row.firstChild, job);
  });
}

function describe(link, job) {
  link.ariaCurrent = String(job.id === address().id);
  const state = JSON.stringify([nameOf(job), job.status, job.progress.fraction]);
  if (link.dataset.state === state) return;
  link.dataset.state = state;
  fill(
    link,
    h("span.name", nameOf(job)),
    job.size && h("span.quiet", sizeOf(job)),
    h(`span.quiet.status.${job.status}`, `${job.status} · ${moment(job.created_at)}`),
    job.status === "running" && h("progress", { value: job.progress.fraction, "aria-label": "Progress" }),
  );
}

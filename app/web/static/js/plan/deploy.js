// Deploying a job's placement, and what has become of it since.

import { getIfAny, list, post } from "../api.js";
import { exportControls } from "../deployments/exports.js";
import { lifecycleButtons, readDeployment, whatItServes } from "../deployments/lifecycle.js";
import { actionButton, h, notices, refill, showFailure } from "../dom.js";
import { keepUpToDate } from "../timing.js";

/** `start()` reads the job's deployments, and gives the id of the solution that is deployed, if any. */
export function deployControls(job, { select, pick }, messages) {
  if (!job.topology_id) return { buttons: h("span.quiet", "It can't be deployed, as its network is not stored.") };
  const panel = h("div.slot.stack");
  const deployButton = actionButton("Deploy", messages, () => deploy(false), { isPrimary: true });
  const holdButton = job.replaces && actionButton("Hold beside what runs", messages, () => deploy(true));
  const buttons = h("div.row", { hidden: "" }, holdButton, deployButton);
  const details = new Map(); // by a deployment's id and status
  let refresh, deployed;

  async function deploy(hold) {
    try {
      // With `once`, the service refuses a second press from any tab.
      await post("deployments", { selection_id: (await select()).id, once: true, hold });
    } finally {
      await refresh();
    }
    panel.querySelector("button")?.focus();
  }

  async function load() {
    const { items } = await list("deployments", { job_id: job.id });
    const own = await Promise.all(items.filter((each) => each.job_id === job.id).map(withDetails));
    return {
      own: own.filter(Boolean),
      later: items.filter((each) => each.job_id !== job.id && each.id !== job.replaces),
    };
  }

  async function withDetails(summary) {
    const key = `${summary.id} ${summary.status}`;
    if (!details.has(key)) {
      const [read, selection] = await Promise.all([
        readDeployment(summary.id),
        getIfAny(`selections/${summary.selection_id}`),
      ]);
      details.set(key, read && selection && { ...summary, ...read, solution: selection.solution_id });
    }
    return details.get(key);
  }

  function show({ own, later }) {
    const hadFocus = panel.contains(document.activeElement);
    deployed = own[0]?.solution;
    buttons.hidden = own.length + later.length > 0;
    refill(
      panel,
      own.map(ownNote),
      later.map((each) => laterNote(each, own.length > 0)),
    );
    if (hadFocus && !buttons.hidden) deployButton.focus();
  }

  function ownNote(deployment) {
    const { id, status, solution, warnings } = deployment;
    const name = h("button.link", { onclick: () => pick(solution) }, `Solution ${solution}`);
    const state =
      status === "pending"
        ? ` is held as ${id}, and does not run yet. Carry out its changes, and then confirm it. It`
        : ` is deployed as ${id}, and`;
    const summary = h(
      "div.row",
      h("p.grow", name, `${state} ${whatItServes(deployment)}.`),
      lifecycleButtons(deployment, messages, () => refresh()),
    );
    return [h("div.note.stack", summary, exportControls(id)), notices(warnings)];
  }

  async function start() {
    refresh = await keepUpToDate(panel, load, show, (error) => showFailure(messages, error));
    return deployed;
  }

  return { buttons, panel, start };
}

function laterNote({ id, job_id: jobId, status }, stillRuns) {
  const lead =
    status === "pending"
      ? "A change to its deployment is held as "
      : stillRuns
        ? "Another deployment of it was replaced by "
        : "This job was deployed, and has since been replaced by ";
  return h("p.note", lead, h("a", { href: `#/jobs/${jobId}` }, id), ".");
}

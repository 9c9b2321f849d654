// Deploying a job's placement, and what has become of it since.

import { getIfAny, list, post } from "../api.js";
import { exportControls } from "../deployments/exports.js";
import { lifecycleButtons, readDeployment, whatItServes } from "../deployments/lifecycle.js";
import { actionButton, h, notices, refill } from "../dom.js";
import { keepUpToDate } from "../timing.js";

/** `start()` reads the job's deployments, and gives the id of the solution that is deployed, if any. */
export function deployControls(job, { select, pick }, messages) {
  if (!job.topology_id) return { buttons: h("span.quiet", "It can't be deployed, as its network is not stored.") };
  const [panel, trouble] = [h("div.slot.stack"), h("div.slot")];
  const deployButton = actionButton("Deploy", messages, () => deploy(false), "primary");
  const holdButton = job.replaces && actionButton("Hold beside what runs", messages, () => deploy(true));
  const buttons = h("div.row.for-writers", { hidden: "" }, holdButton, deployButton);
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
    const own = (await Promise.all(items.filter((each) => each.job_id === job.id).map(withDetails))).filter(Boolean);
    const hit = own.length
      ? await list("deployments", { job_id: job.id, topology_id: job.topology_id, uses_unavailable: true })
      : { items: [] };
    return {
      own: own.map((each) => ({ ...each, isHit: hit.items.some(({ id }) => id === each.id) })),
      others: items.filter((each) => each.job_id !== job.id && each.id !== job.replaces),
      isOrphan: Boolean(job.replaces) && !items.length,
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

  function show({ own, others, isOrphan }) {
    const hadFocus = panel.contains(document.activeElement);
    deployed = own[0]?.solution;
    buttons.hidden = isOrphan || own.length + others.length > 0;
    const released = h(
      "p.note",
      "The deployment that this job re-plans was released. To deploy its requests anew, open it in the form.",
    );
    refill(panel, own.map(ownNote), others.map(otherNote), isOrphan && released);
    if (hadFocus && !buttons.hidden) deployButton.focus();
  }

  function ownNote(deployment) {
    const { id, status, solution, warnings, isHit } = deployment;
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
    const down = h("p.note.warning", "It uses a part that is down. Re-plan it on its network's page.");
    return [isHit && down, h("div.note.stack", summary, exportControls(id)), notices(warnings)];
  }

  async function start() {
    refresh = await keepUpToDate(trouble, load, show);
    return deployed;
  }

  return { buttons, panel: [trouble, panel], start };
}

function otherNote({ id, job_id: jobId, status }) {
  const lead =
    status === "pending"
      ? "A change to this workload, from another job, is held as "
      : "This workload now runs from another job, as ";
  return h("p.note", lead, h("a", { href: `#/jobs/${jobId}` }, id), ".");
}

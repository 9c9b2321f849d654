// A network's deployments, each of which can be re-planned, confirmed or released.

import { get, post, remove } from "../api.js";
import { action, field, h, options, some } from "../dom.js";
import { moment } from "../format.js";
import { nameOf, sizeOf } from "../jobs.js";
import { submit } from "../start/submit.js";

const MOST_NAMED = 20; // each name costs a call
const PARTS = { servers: "Server", links: "Link", nodes: "Node" };

/** `refresh()` is called after a change. */
export async function deploymentList(deployments, topology, refresh) {
  const jobs = await Promise.all(deployments.slice(0, MOST_NAMED).map(({ job_id: id }) => get(`jobs/${id}`)));
  const trouble = h("div.slot");
  const down = h(
    "select",
    h("option", { value: "" }, "Nothing more"),
    Object.entries(PARTS).map(([part, label]) =>
      h(
        "optgroup",
        { label: `${label}s` },
        options(topology[part].map(({ id }) => [JSON.stringify({ [part]: [id] }), `${label} ${id}`])),
      ),
    ),
  );
  const keeps = h("input", { type: "checkbox", checked: "" });
  const tool = (label, work) => h("button", { onclick: action(trouble, work) }, label);

  async function replan({ id, job_id: jobId }) {
    const job = await get(`jobs/${jobId}`);
    const objectives = job.solver.objectives.filter((name) => name !== "migrations");
    const body = { replaces: id, unavailable: JSON.parse(down.value || "{}"), keep_existing: keeps.checked };
    await submit(
      { ...body, solver: { objectives, time_limit_s: job.solver.time_limit_s } },
      `Re-plan of ${nameOf(job).replace("Re-plan of ", "")}`,
    );
  }

  async function release({ id, status }) {
    if (!confirm(status === "pending" ? "Undo this change?" : "Release this deployment? Its capacity becomes free for others."))
      return;
    await remove(`deployments/${id}?if_status=${status}`); // it may have been confirmed since it was shown
    await refresh();
  }

  function row(deployment, at) {
    const { id, status, job_id: jobId, created_at: since } = deployment;
    const about = [jobs[at] && sizeOf(jobs[at]), `${status} since ${moment(since)}`, id].filter(Boolean).join(" · ");
    const isPending = status === "pending";
    return h(
      "div.row.line",
      h("div.grow", h("a", { href: `#/jobs/${jobId}` }, jobs[at] ? nameOf(jobs[at]) : jobId), h("p.quiet", about)),
      isPending
        ? tool("Confirm", () => post(`deployments/${id}/confirm`).then(refresh))
        : tool("Re-plan", () => replan(deployment)),
      tool(isPending ? "Undo" : "Release", () => release(deployment)),
    );
  }

  const replanning = h(
    "div.row.replanning",
    field("In a re-plan, take as down", down),
    h("label.row", keeps, "Move only what has to"),
    h("p.quiet", "You see its changes before anything is deployed."),
  );
  const content = deployments.length
    ? [some(deployments, row, "lines", MOST_NAMED), replanning]
    : h("p.quiet", "Nothing is deployed here.");
  return h("section.card.stack", { "aria-label": "Deployments" }, h("h2", "Deployments"), content, trouble);
}

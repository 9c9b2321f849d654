// A network's deployments, each of which can be re-planned, confirmed or released.

import { get, getIfAny } from "../api.js";
import { lifecycleButtons, readDeployment, whatItServes } from "../deployments/lifecycle.js";
import { actionButton, card, fill, h, refill, showFailure, withCode } from "../dom.js";
import { count, moment } from "../format.js";
import { nameOf, notesOf } from "../jobs/describe.js";
import { asNotes, submit } from "../start/submit.js";

const AT_ONCE = 10; // each row costs a call
const PREFIX = "Re-plan of ";

/** `refresh()` is called after a change. `show(deployments, hit)` takes the ids of those that use what is down. */
export function deploymentList(refresh) {
  const [trouble, lines] = [h("div.slot"), h("div.lines")];
  const keeps = h("input", { type: "checkbox", checked: "" });
  const search = h("input", {
    type: "search",
    placeholder: "Find deployments",
    "aria-label": "Find deployments",
    oninput: list,
  });
  const more = h("button.link", { onclick: showMore });
  const replanning = h(
    "div.row.for-writers",
    h("label.row", keeps, "In a re-plan, move only what has to"),
    h("p.quiet", "You see its changes before anything is deployed."),
  );
  let [all, rows, most] = [[], new Map(), AT_ONCE];

  /** A row stays the same element until its deployment changes. */
  function list() {
    const sought = search.value.trim().toLowerCase();
    const found = all.filter(({ id, name }) => `${name ?? ""} ${id}`.toLowerCase().includes(sought));
    const keyed = found.slice(0, most).map((deployment) => [JSON.stringify(deployment), deployment]);
    rows = new Map(keyed.map(([key, deployment]) => [key, rows.get(key) ?? row(deployment)]));
    fill(more, `and ${count(found.length - most, "other")}`);
    const none = h("p.quiet", all.length ? "No deployments match." : "Nothing is deployed here.");
    refill(lines, found.length ? [...rows.values()] : none, found.length > most && more);
  }

  function showMore() {
    most += AT_ONCE;
    list();
  }

  function row(deployment) {
    const { id, name, status, isHit, job_id: jobId, created_at: since } = deployment;
    const [link, serving, warnings] = [h("a", { href: `#/jobs/${jobId}` }, name ?? id), h("span"), h("div")];
    const state =
      status === "pending" ? `held since ${moment(since)}, and not running yet` : `active since ${moment(since)}`;
    Promise.all([readDeployment(id), !name && getIfAny(`jobs/${jobId}`)]).then(
      ([read, job]) => {
        if (job) fill(link, nameOf(job));
        fill(serving, read && [h(read.served < read.asked ? "strong.bad" : "span", whatItServes(read)), " · "]);
        fill(
          warnings,
          read?.warnings.map(({ detail }) => h("p.quiet", withCode(detail))),
        );
      },
      (error) => showFailure(trouble, error),
    );
    return h(
      "div.row.line",
      h(
        "div.grow",
        link,
        isHit && h("strong.bad", " uses a part that is down"),
        h("p.quiet", serving, `${state} · ${id}`),
        warnings,
      ),
      status === "active" &&
        actionButton(
          "Re-plan",
          trouble,
          () => replan(deployment, keeps.checked),
          "for-writers",
          ...(isHit ? ["primary"] : []),
        ),
      lifecycleButtons(deployment, trouble, refresh),
    );
  }

  function show(deployments, hit) {
    const urgency = ({ id, status }) => 2 * hit.has(id) + (status === "pending");
    all = deployments.toSorted((a, b) => urgency(b) - urgency(a)).map((each) => ({ ...each, isHit: hit.has(each.id) }));
    search.hidden = all.length <= AT_ONCE && !search.value;
    replanning.hidden = !all.length;
    list();
  }

  return { element: card("Deployments", search, lines, trouble, replanning), show };
}

async function replan({ id, name, job_id: jobId }, keepsExisting) {
  const job = await get(`jobs/${jobId}`);
  const objectives = job.solver.objectives.filter((each) => each !== "migrations");
  const solver = { objectives, time_limit_s: job.solver.time_limit_s };
  const body = {
    replaces: id,
    keep_unavailable: true,
    keep_existing: keepsExisting,
    solver,
    notes: asNotes(notesOf(job)),
  };
  await submit(body, PREFIX + (name ?? nameOf(job)).replace(PREFIX, ""));
}

// The solution that is being looked at, in full.

import { get, getFile } from "../api.js";
import { actionButton, download, failure, fill, h } from "../dom.js";
import { coalesced, pause } from "../timing.js";
import { placementView } from "./chains/view.js";
import { datacenterView } from "./datacenter.js";
import { deployControls } from "./deploy.js";
import { scheduleView } from "./schedule.js";

const VIEWS = { chains: placementView, datacenter: datacenterView, schedule: scheduleView };
const REST_MS = 200; // spelling a solution out costs far more than a ranking, so a drag skips some

/** `select()` stores the shown solution as a selection, and `pick(id)` shows another. */
export function planView(context, { select, pick }) {
  const { job } = context;
  const view = VIEWS[job.kind](context);
  const pathOf = (id) => `jobs/${job.id}/solutions/${encodeURIComponent(id)}`;
  const part = view.part ?? ""; // of a solution, that the view draws
  const [title, standing, messages] = [
    h("h2", "Ranking the solutions…"),
    h("p.quiet.grow", { role: "status" }),
    h("div.slot"),
  ];
  const deploying = job.kind === "chains" ? deployControls(job, { select, pick }, messages) : {};
  const getter = (label, ending, suffix) =>
    actionButton(label, messages, async () =>
      download(`plan-${wanted}.${ending}`, await getFile(pathOf(wanted) + suffix)),
    );
  const tools = h(
    "div.row",
    { hidden: "" }, // until there is a solution to act on
    getter("Plan as JSON", "json", part),
    job.kind === "chains" && getter("Plan as workbook", "xlsx", "/plan.xlsx"),
    actionButton("Save choice", messages, save, "for-writers"),
    deploying.buttons,
  );
  const body = h("div.stack", { hidden: "" }, view.element);
  const element = h(
    "section.card.stack",
    { "aria-label": "The solution" },
    h("div.row", title, standing, tools),
    deploying.panel,
    messages,
    body,
  );
  let wanted, drawn;

  const load = coalesced(async () => {
    const id = wanted;
    if (id === undefined || id === drawn) return;
    try {
      const solution = await get(pathOf(id) + part);
      if (id !== wanted || !element.isConnected) return;
      view.show(solution, pathOf(id));
      drawn = id;
      element.ariaBusy = "false";
    } catch (error) {
      fill(messages, failure(error));
    }
    await pause(REST_MS);
  });

  async function save() {
    const selection = await select();
    fill(
      messages,
      h("p.note", { role: "status" }, `Saved solution ${selection.solution_id} as the selection ${selection.id}.`),
    );
  }

  function show(id, place) {
    if (id !== wanted) fill(messages);
    wanted = id;
    body.hidden = tools.hidden = id === undefined;
    element.ariaBusy = String(id !== undefined && id !== drawn);
    fill(title, id === undefined ? "Nothing is chosen" : `Solution ${id}`);
    fill(standing, id === undefined ? "Change the weights or limits above." : place);
    load();
  }

  // `start()` gives the id of the solution that is deployed, if any.
  return { element, show, start: async () => deploying.start?.() };
}

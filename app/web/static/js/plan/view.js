// The solution that is being looked at, in full.

import { coalesced, get, pause } from "../api.js";
import { action, failure, fill, h } from "../dom.js";
import { datacenterView } from "./datacenter.js";
import { deployControls } from "./deploy.js";
import { placementView } from "./placement.js";
import { scheduleView } from "./schedule.js";

const VIEWS = { chains: placementView, datacenter: datacenterView, schedule: scheduleView };
const REST_MS = 200; // spelling a solution out costs far more than a ranking, so a drag skips some

/** `select()` stores the shown solution as a selection. */
export function planView(job, problem, select) {
  const view = VIEWS[job.kind](problem);
  const [title, standing, messages] = [h("h2"), h("p.quiet.grow", { role: "status" }), h("div.slot")];
  const deploying = job.kind === "chains" ? deployControls(job, select, messages) : {};
  const saveButton = h("button", { onclick: action(messages, save) }, "Save choice");
  const tools = h("div.row", saveButton, deploying.button);
  const body = h("div.stack", view.element);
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
      const solution = await get(`jobs/${job.id}/solutions/${encodeURIComponent(id)}`);
      if (id !== wanted || !element.isConnected) return;
      view.show(solution);
      drawn = id;
      element.ariaBusy = "false";
    } catch (error) {
      fill(messages, failure(error));
    }
    await pause(REST_MS);
  });

  async function save() {
    const selection = await select();
    fill(messages, h("p.note", { role: "status" }, `Saved solution ${selection.solution_id} as the selection ${selection.id}.`));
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

  return { element, show };
}

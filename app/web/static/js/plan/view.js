// The solution that is being looked at, in full.

import { coalesced, get, getFile, pause } from "../api.js";
import { action, download, failure, fill, h } from "../dom.js";
import { placementView } from "./chains/view.js";
import { datacenterView } from "./datacenter.js";
import { deployControls } from "./deploy.js";
import { scheduleView } from "./schedule.js";

const VIEWS = { chains: placementView, datacenter: datacenterView, schedule: scheduleView };
const REST_MS = 200; // spelling a solution out costs far more than a ranking, so a drag skips some

/** `select()` stores the shown solution as a selection. */
export function planView(job, problem, select) {
  const view = VIEWS[job.kind](problem, job);
  const pathOf = (id) => `jobs/${job.id}/solutions/${encodeURIComponent(id)}`;
  const part = view.part ?? ""; // of a solution, that the view draws
  const [title, standing, messages] = [h("h2"), h("p.quiet.grow", { role: "status" }), h("div.slot")];
  const deploying = job.kind === "chains" ? deployControls(job, select, messages) : {};
  const saveButton = h("button", { onclick: action(messages, save) }, "Save choice");
  const getter = (label, ending, suffix) =>
    h(
      "button",
      { onclick: action(messages, async () => download(`plan-${wanted}.${ending}`, await getFile(pathOf(wanted) + suffix))) },
      label,
    );
  const downloads = [
    getter("Plan as JSON", "json", part),
    job.kind === "chains" && getter("Plan as workbook", "xlsx", "/plan.xlsx"),
  ];
  const tools = h("div.row", downloads, saveButton, deploying.button);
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

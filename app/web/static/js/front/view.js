// A front: weigh its solutions, see which comes first, and look at any of them.

import { coalesced, get, post } from "../api.js";
import { failure, fill, h, notices } from "../dom.js";
import { count } from "../format.js";
import { planView } from "../plan/view.js";
import { parallelChart } from "./parallel.js";
import { preferenceControls } from "./preferences.js";
import { scatterChart } from "./scatter.js";

const RUNNERS_UP = 4;

export async function showFront(view, job, front) {
  const problem = await get(`jobs/${job.id}/problem`);
  const state = { ranking: [], shown: undefined, preferences: undefined };
  const solutionOf = (wanted) => front.solutions.find(({ id }) => id === wanted);
  const rerank = coalesced(rank);
  const controls = preferenceControls(front, job.solver.weights, rerank);
  const parallel = parallelChart(front, { onPick: show, onLimit: controls.setLimit });
  const scatter = scatterChart(front, { onPick: show });
  const plan = planView(job, problem, select);
  const [legend, best, trouble] = [h("p.quiet"), h("div.row.ranking", { role: "group", "aria-label": "Ranking" }), h("div.slot")];
  const hasLines = front.objectives.length > 1;
  controls.element.append(trouble);
  fill(
    view,
    hasLines && h("section.card", h("div.row", h("h2", "The front"), h("p.quiet.grow", hint(front)), legend), parallel.element),
    h("div.columns.weighing", controls.element, h("section.card.stack", hasLines && scatter.element, best)),
    plan.element,
  );
  await rerank();

  async function rank() {
    const preferences = controls.read();
    try {
      const { ranking, warnings } = await post(`jobs/${job.id}/rankings`, preferences);
      Object.assign(state, { ranking, preferences });
      fill(trouble, notices(warnings));
    } catch (error) {
      state.ranking = [];
      fill(trouble, failure({ message: error.reason ?? error.message })); // a pointer would mean nothing here
    }
    fill(best, state.ranking.slice(0, RUNNERS_UP).map(rankButton));
    show(state.ranking[0]?.solution_id);
  }

  function rankButton({ solution_id: id, score }, place) {
    const attributes = { value: id, title: `Solution ${id}`, onclick: () => show(id) };
    return h("button.grow", attributes, h("strong", `#${place + 1}`), ` ${score.toFixed(3)}`);
  }

  function show(id) {
    state.shown = id;
    const place = state.ranking.findIndex((entry) => entry.solution_id === id);
    for (const button of best.children) button.ariaPressed = String(button.value === id);
    fill(legend, keys(front, state, place));
    parallel.show(state);
    scatter.show(state);
    controls.showValues(solutionOf(id));
    plan.show(id, place < 0 ? "outside your limits" : `ranked ${place + 1} of ${state.ranking.length}`);
  }

  /** Stores the shown solution as a selection. One picked by hand is singled out by limits at its own values. */
  function select() {
    const exactly = Object.entries(solutionOf(state.shown).objectives).map(([name, value]) => [name, { min: value, max: value }]);
    const isFirst = state.shown === state.ranking[0]?.solution_id;
    return post(`jobs/${job.id}/selections`, isFirst ? state.preferences : { limits: Object.fromEntries(exactly) });
  }
}

const hint = (front) => `${count(front.solutions.length, "solution")}. Higher up is better; drag along an axis to limit it.`;

function keys(front, { ranking, shown }, place) {
  const outside = front.solutions.length - ranking.length;
  return [
    ranking.length > 0 && h("span.key.first", "best for you"),
    shown !== undefined && place !== 0 && h("span.key.picked", "shown"),
    outside > 0 && ranking.length > 0 && h("span.key.outside", `${outside} outside the limits`),
  ];
}

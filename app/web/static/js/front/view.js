// A front: weigh its solutions, see which comes first, and look at any of them.

import { coalesced, get, post } from "../api.js";
import { action, failure, fill, h } from "../dom.js";
import { count } from "../format.js";
import { planView } from "../plan/view.js";
import { bestFew } from "./best.js";
import { parallelChart } from "./parallel.js";
import { preferenceControls } from "./preferences.js";
import { scatterChart } from "./scatter.js";
import { searchHere } from "./search-here.js";

const FEW_OBJECTIVES = 3;
const SEARCH_HINT = "Starts a job that aims at these weights, with “at most” as hard ceilings.";

export async function showFront(view, job, front) {
  const problem = await get(`jobs/${job.id}/problem`);
  const state = { ranking: [], shown: undefined, preferences: undefined };
  const solutionOf = (wanted) => front.solutions.find(({ id }) => id === wanted);
  const rerank = coalesced(rank);
  const controls = preferenceControls(front, job.solver.weights, rerank);
  const parallel = parallelChart(front, { onPick: show, onLimit: controls.setLimit });
  const scatter = scatterChart(front, { onPick: show });
  const plan = planView(job, problem, select);
  const best = bestFew(front, show);
  const [legend, trouble] = [h("p.quiet"), h("div.slot.stack")];
  const search = () => searchHere(job, problem, front, { ...controls.read(), weights: controls.weights() });
  const searching = h(
    "div.row",
    h("button", { type: "button", onclick: action(trouble, search) }, "Search here"),
    h("p.quiet.grow", SEARCH_HINT),
  );
  const hasLines = front.objectives.length > 1;
  controls.element.append(trouble, ...(job.kind === "chains" ? [searching] : []));
  const isFew = hasLines && front.objectives.length <= FEW_OBJECTIVES; // which leave room below the sliders
  fill(
    view,
    hasLines && h("section.card", h("div.row", h("h2", "The front"), h("p.quiet.grow", hint(front)), legend), parallel.element),
    h(
      "div.columns.weighing",
      isFew ? h("div.stack.choosing", controls.element, h("section.card.stack", best.element)) : controls.element,
      h("section.card.stack", hasLines && scatter.element, !isFew && best.element),
    ),
    plan.element,
  );
  await rerank();

  async function rank() {
    const preferences = controls.read();
    try {
      const { ranking, warnings, gap } = await post(`jobs/${job.id}/rankings`, preferences);
      Object.assign(state, { ranking, preferences, gap });
      fill(trouble, warnings.map(warning));
    } catch (error) {
      state.ranking = [];
      fill(trouble, failure({ message: error.reason ?? error.message })); // a pointer would mean nothing here
    }
    best.show(state);
    show(state.ranking[0]?.solution_id);
  }

  function warning({ detail, solution_id: id }) {
    const look = h("button.link", { type: "button", onclick: () => show(id) }, "Show the one that serves most");
    return h("p.note.warning", { role: "note" }, detail, " ", id && look);
  }

  function show(id) {
    state.shown = id;
    const place = state.ranking.findIndex((entry) => entry.solution_id === id);
    best.mark(id);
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

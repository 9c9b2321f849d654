// A front: weigh its solutions, see which comes first, and look at any of them.

import { keepInAddress } from "../address.js";
import { post } from "../api.js";
import { failure, fill, h } from "../dom.js";
import { count, number, words } from "../format.js";
import { given, mapValues } from "../lists.js";
import { shownFront, unitOf } from "../objectives.js";
import { planView } from "../plan/view.js";
import { coalesced } from "../timing.js";
import { bestFew } from "./best.js";
import { rangeOf } from "./marks.js";
import { parallelChart } from "./parallel.js";
import { preferenceControls } from "./preferences.js";
import { scatterChart } from "./scatter.js";
import { searchHere } from "./search-here.js";

const FEW_OBJECTIVES = 3;

/** `context` has the `job`, its `problem` and the known `objectives`. `query` has the choices of an earlier visit. */
export async function showFront(view, context, storedFront, query) {
  const { job } = context;
  const front = shownFront(storedFront);
  const state = { ranking: [], shown: undefined, preferences: undefined };
  const solutionOf = (wanted, { solutions } = front) => solutions.find(({ id }) => id === wanted);
  const rerank = coalesced(rank);
  const controls = preferenceControls(front, job.solver.weights, query, () => {
    picked = undefined;
    rerank();
  });
  const parallel = parallelChart(front, { onPick: pick, onLimit: controls.setLimit });
  const scatter = scatterChart(front, { onPick: pick });
  const plan = planView(context, { select, pick });
  const best = bestFew(front, pick);
  const [legend, trouble] = [h("p.quiet"), h("div.slot.stack")];
  const searching = job.kind === "chains" ? searchHere(context, front, controls, trouble) : undefined;
  let picked = solutionOf(query.get("solution"))?.id;
  const hasLines = front.objectives.length > 1;
  controls.element.append(trouble, ...(searching?.element ?? []));
  const isFew = hasLines && front.objectives.length <= FEW_OBJECTIVES; // which leave room below the sliders
  fill(
    view,
    hasLines &&
      h("section.card", h("div.row", h("h2", "The front"), h("p.quiet.grow", hint(front)), legend), parallel.element),
    h(
      "div.columns.weighing",
      isFew ? h("div.stack.choosing", controls.element, h("section.card.stack", best.element)) : controls.element,
      h("section.card.stack", hasLines && scatter.element, !isFew && best.element),
    ),
    plan.element,
  );
  const deployed = await plan.start();
  if (!query.size && !Object.keys(controls.changes()).length) picked ??= deployed;
  await rerank();

  async function rank() {
    const preferences = controls.read();
    searching?.update();
    try {
      const { ranking, warnings, gap } = await post(`jobs/${job.id}/rankings`, preferences);
      Object.assign(state, { ranking, preferences, gap });
      fill(trouble, warnings.map(warning));
    } catch (error) {
      state.ranking = [];
      fill(trouble, failure({ message: causeOf(error, front, preferences) }));
    }
    best.show(state);
    show(picked ?? state.ranking[0]?.solution_id);
  }

  function pick(id) {
    picked = id;
    show(id);
  }

  function warning({ detail, solution_id: id }) {
    const look = h("button.link", { type: "button", onclick: () => pick(id) }, "Show the one that serves most");
    return h("p.note.warning", { role: "note" }, detail, " ", id && look);
  }

  function show(id) {
    state.shown = id;
    keepInAddress(`jobs/${job.id}`, given({ ...controls.changes(), solution: picked }));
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
    const limits = mapValues(solutionOf(state.shown, storedFront).objectives, (value) => ({ min: value, max: value }));
    const isFirst = state.shown === state.ranking[0]?.solution_id;
    return post(`jobs/${job.id}/selections`, isFirst ? state.preferences : { limits });
  }
}

/** The service's own words would have pointers, and shares that are not in percent. */
function causeOf(error, front, { limits }) {
  if (error.code !== "no_solution_within_limits") return error.reason ?? error.message;
  const ranges = front.objectives
    .filter(({ name }) => limits[name])
    .map((objective) => {
      const { min, max } = rangeOf(front, objective.name);
      return `${words(objective.name)} ranges from ${number(min)} to ${number(max)} ${unitOf(objective)}`.trim();
    });
  return `No solution is within these limits. On this front, ${ranges.join(", and ")}.`;
}

const hint = (front) =>
  `${count(front.solutions.length, "solution")}. Higher up is better; drag along an axis to limit it.`;

function keys(front, { ranking, shown }, place) {
  const outside = front.solutions.length - ranking.length;
  return [
    ranking.length > 0 && h("span.key.first", "best for you"),
    shown !== undefined && place !== 0 && h("span.key.picked", "shown"),
    outside > 0 && ranking.length > 0 && h("span.key.outside", `${outside} outside the limits`),
  ];
}

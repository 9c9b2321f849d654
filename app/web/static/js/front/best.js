// The best few solutions, told apart by what differs, and how far the first can be from the best there is.

import { fill, h } from "../dom.js";
import { number, percent, signed, signedPercent, words } from "../format.js";
import { unitOf } from "../objectives.js";
import { rangeOf } from "./marks.js";

const FEW = 4;
const MOST_DIFFERENCES = 3;

export function bestFew(front, onPick) {
  const buttons = h("div.ranking", { role: "group", "aria-label": "Ranking" });
  const gap = h("p.quiet.gap");
  const valuesOf = (id) => front.solutions.find((each) => each.id === id).objectives;
  const spans = new Map(front.objectives.map(({ name }) => [name, rangeOf(front, name)]));

  /** The largest differences from the first, measured against each objective's range, with a gain if there is one. */
  function differences(id, first) {
    const changes = front.objectives
      .map(({ name, sense, unit }) => {
        const change = valuesOf(id)[name] - first[name];
        const size = Math.abs(change) / (spans.get(name).max - spans.get(name).min || 1);
        return { name, unit, change, size, isGain: change < 0 === (sense === "min") };
      })
      .filter(({ size }) => size > 1e-9)
      .sort((a, b) => b.size - a.size);
    const leading = [changes.find((each) => each.isGain), changes.find((each) => !each.isGain)].filter(Boolean);
    return [...new Set([...leading, ...changes])].slice(0, MOST_DIFFERENCES).map(({ name, unit, change, isGain }) => {
      const plain = unit === "count" || !first[name] ? signed(change) : signedPercent(change / first[name]);
      const amount = unit === "ratio" ? `${signed(Number(change.toPrecision(2)))} points` : plain;
      return h(isGain ? "span.gain" : "span.loss", `${words(name)} ${amount}`);
    });
  }

  function show({ ranking, gap: proved }) {
    const first = ranking[0] && valuesOf(ranking[0].solution_id);
    const button = ({ solution_id: id, score }, place) =>
      h(
        "button",
        { value: id, title: `Solution ${id}, with the score ${score.toFixed(3)}`, onclick: () => onPick(id) },
        h("strong", `#${place + 1}`),
        place ? differences(id, first) : h("span", "Best for your weights"),
      );
    fill(buttons, ranking.slice(0, FEW).map(button));
    fill(gap, first && proof(proved, front, first));
  }

  function mark(id) {
    for (const button of buttons.children) button.ariaPressed = String(button.value === id);
  }

  return { element: [buttons, gap], show, mark };
}

function proof(gap, front, first) {
  if (gap != null) {
    return h(
      "strong",
      gap < 1e-4
        ? "#1 is proved to be the best for these weights."
        : `#1 is proved within ${fine(gap)} of the best for these weights.`,
    );
  }
  const bounded = front.objectives
    .filter(({ bound, name }) => bound && bound !== first[name])
    .slice(0, MOST_DIFFERENCES);
  const bounds = bounded.map((each) => `${words(each.name)} ${number(each.bound)} ${unitOf(each)}`.trim());
  return `No gap is proved for these weights.${bounds.length ? ` No plan that serves as much can beat ${bounds.join(", ")}.` : ""}`;
}

const fine = (share) => (share < 0.1 ? `${number(Number((share * 100).toPrecision(2)))}%` : percent(share));

// The front as a scatter of any two objectives.

import { chart, colors, valueAxis } from "../charts.js";
import { h, options } from "../dom.js";
import { words } from "../format.js";
import { unitOf } from "../objectives.js";
import { rangeOf, seriesByMark, solutionTooltip } from "./marks.js";

const dots = ({ color, opacity, size }) => ({
  type: "scatter",
  symbolSize: size,
  itemStyle: { color, opacity: Math.min(1, opacity + 0.25), borderColor: colors.card, borderWidth: 1 },
});

const axis = (objective, gap) => ({
  ...valueAxis(words(objective.name) + (unitOf(objective) && ` (${unitOf(objective)})`), gap),
  scale: true,
});

/** The places of two objectives that conflict: the first that varies, and the one that its best costs most. */
function conflictingPair(front) {
  const regrets = front.objectives.map(({ name, sense }) => {
    const range = rangeOf(front, name);
    return front.solutions.map(
      ({ objectives }) => Math.abs(objectives[name] - range[sense]) / (range.max - range.min || 1),
    );
  });
  const first = Math.max(
    0,
    regrets.findIndex((column) => column.some(Boolean)),
  );
  const best = regrets[first].indexOf(0);
  const others = [...regrets.keys()].filter((index) => index !== first);
  return [first, others.sort((a, b) => regrets[b][best] - regrets[a][best])[0] ?? first];
}

export function scatterChart(front, { onPick }) {
  let state = { ranking: [] };
  const names = front.objectives.map(({ name }, index) => [index, words(name)]);
  const select = (label, value) =>
    Object.assign(h("select", { "aria-label": label, onchange: draw }, options(names)), { value });
  const [first, second] = conflictingPair(front);
  const [across, up] = [select("Horizontal axis", first), select("Vertical axis", second)];
  const element = chart("scatter", "The front in two objectives", (drawn) => {
    drawn.on("click", "series", ({ data }) => onPick(data.id));
  });

  function draw() {
    const [x, y] = [across, up].map(({ value }) => front.objectives[value]);
    element.draw({
      grid: { left: 62, right: 16, top: 12, bottom: 42 },
      xAxis: axis(x, 26),
      yAxis: axis(y, 46),
      tooltip: solutionTooltip(front),
      series: seriesByMark(front, state, ({ objectives }) => [objectives[x.name], objectives[y.name]], dots),
    });
  }

  function show(next) {
    state = next;
    draw();
  }

  return { element: [h("div.row", up, h("span.quiet", "against"), across), element], show };
}

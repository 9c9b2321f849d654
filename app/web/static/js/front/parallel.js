// The front as parallel coordinates, with the best of each objective at the top.

import { chart, colors } from "../charts.js";
import { short, words } from "../format.js";
import { isShare } from "../objectives.js";
import { rangeOf, seriesByMark, solutionTooltip } from "./marks.js";

const FEW = 30;

function axis(front, objective, dim) {
  const { name, sense } = objective;
  const range = rangeOf(front, name);
  const { min, max } = range;
  const isConstant = max - min <= 1e-9 * Math.abs(max);
  const margin = isConstant ? Math.abs(max) || 1 : 0;
  const inverse = sense === "min";
  return {
    id: name,
    dim,
    name: words(name).replace(/ (?=\S+$)/, "\n") + (isShare(objective) ? ", %" : ""),
    inverse,
    nameLocation: inverse ? "start" : "end",
    nameGap: 22,
    nameTextStyle: { color: colors.ink, fontSize: 12, lineHeight: 13 },
    min: inverse ? min : min - margin,
    max: inverse ? max + margin : max,
    z: 10,
    realtime: false,
    axisLine: { lineStyle: { color: colors.faint } },
    axisTick: { show: false },
    axisLabel: {
      customValues: isConstant ? [range[sense]] : [min, max],
      // Blank lines push the ends' labels clear of the solutions.
      formatter: (value) => (value === range[sense] ? `${short(value)}\n\n` : `\n\n${short(value)}`),
      lineHeight: 10,
      align: "center",
      margin: 0,
      color: colors.quiet,
      fontSize: 11,
      textBorderColor: colors.card,
      textBorderWidth: 3,
    },
  };
}

/** `onLimit(name, [low, high])` is called after a drag along an axis. */
export function parallelChart(front, { onPick, onLimit }) {
  const element = chart("parallel", "The front as parallel coordinates", (drawn) => {
    drawn.setOption({
      parallel: { left: 46, right: 46, top: 56, bottom: 20 },
      parallelAxis: front.objectives.map((objective, dim) => axis(front, objective, dim)),
      tooltip: solutionTooltip(front),
    });
    drawn.on("click", "series", ({ data }) => onPick(data.id));
    drawn.on("axisareaselected", ({ parallelAxisId, intervals }) => {
      if (!intervals.length) return;
      onLimit(parallelAxisId, intervals.at(-1));
      setTimeout(() => drawn.dispatchAction({ type: "axisAreaSelect", parallelAxisId, intervals: [] }));
    });
  });
  const valuesOf = (solution) => front.objectives.map(({ name }) => solution.objectives[name]);
  const lines = ({ color, opacity, width }) => ({
    type: "parallel",
    lineStyle: { color, opacity: front.solutions.length < FEW ? Math.max(opacity, 0.6) : opacity, width },
    emphasis: { lineStyle: { opacity: 1, width: 2.5 } },
  });
  return { element, show: (state) => element.draw({ series: seriesByMark(front, state, valuesOf, lines) }) };
}

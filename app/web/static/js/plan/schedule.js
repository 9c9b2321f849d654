// A schedule as a Gantt chart: a row for each VM, with steps shaded by their place in their chain.

import { categoryAxis, chart, colors, loadColor, tooltip, valueAxis } from "../charts.js";
import { facts, fill, h } from "../dom.js";
import { number } from "../format.js";
import { byId, greatest } from "../lists.js";
import { numberColumn, pagedTable, textColumn } from "../table.js";

const COLUMNS = [
  textColumn("Request", ({ id }) => id),
  textColumn("VMs", ({ steps }) => steps.map((step) => step.vm).join(" → "), "long"),
  numberColumn("Start, ms", ({ steps }) => steps[0].start_ms),
  numberColumn("End, ms", ({ steps }) => steps.at(-1).end_ms),
];
const MOST_LABELLED = 40;

export function scheduleView({ problem }) {
  const requests = byId(problem.requests);
  const [summary, table] = [h("div"), pagedTable("requests", COLUMNS, { onPick: (request) => draw(request?.id) })];
  const gantt = chart("gantt", "The schedule as a Gantt chart", (drawn) =>
    drawn.setOption({
      grid: { left: 56, right: 24, top: 44, bottom: 8 },
      xAxis: { ...valueAxis("ms", 26), position: "top" },
      yAxis: { ...categoryAxis([]), inverse: true },
      tooltip: tooltip(({ dataIndex }) => describe(steps[dataIndex], requests)),
    }),
  );
  let steps, vms, picked;

  function show({ schedule }) {
    steps = schedule.steps.toSorted((a, b) => a.index - b.index);
    const used = new Set(steps.map((step) => step.vm));
    vms = problem.vms.map((vm) => vm.id).filter((id) => used.has(id));
    const figures = [
      ["Ends after", `${number(greatest(steps.map((step) => step.end_ms)))} ms`],
      ["VMs used", `${number(vms.length)} of ${number(problem.vms.length)}`],
      ["Requests", number(requests.size)],
      ["Steps", number(steps.length)],
    ];
    fill(summary, facts(figures));
    gantt.style.height = `${Math.min(52 + vms.length * (vms.length > 16 ? 18 : 30), 4000)}px`;
    const byRequest = Map.groupBy(steps, (step) => step.request);
    table.show([...requests.keys()].filter((id) => byRequest.has(id)).map((id) => ({ id, steps: byRequest.get(id) })));
    draw(picked);
  }

  function draw(id) {
    picked = id;
    const rows = new Map(vms.map((vm, row) => [vm, row]));
    const shade = ({ request, index }) => loadColor((0.4 * index) / (requests.get(request).chain.length - 1 || 1));
    const look = (step) => ({
      fill: id === undefined ? shade(step) : step.request === id ? colors.chosen : colors.line,
      label: requests.size <= MOST_LABELLED && id === undefined ? step.request : "",
    });
    const renderItem = ({ dataIndex }, api) => bar(steps[dataIndex], rows, look(steps[dataIndex]), api);
    const data = steps.map((step) => [step.start_ms, step.end_ms, rows.get(step.vm)]);
    gantt.draw({
      yAxis: categoryAxis(vms),
      series: [{ type: "custom", renderItem, data, encode: { x: [0, 1], y: 2 }, progressive: 0 }],
    });
  }

  const hint = h("p.quiet", "Later steps of a chain are darker. Click a request to see its steps.");
  return { element: [summary, h("div.scrolling", gantt), hint, table.element], show };
}

function bar(step, rows, { fill, label }, api) {
  const [[left, middle], [right]] = [step.start_ms, step.end_ms].map((time) => api.coord([time, rows.get(step.vm)]));
  const [width, height] = [Math.max(1, right - left - 1), 0.76 * api.size([0, 1])[1]];
  const text = width > 7 * label.length + 2 && height >= 12 ? label : "";
  return {
    type: "rect",
    shape: { x: left, y: middle - height / 2, width, height, r: 2 },
    style: { fill },
    textContent: { style: { text, fill: colors.ink, fontSize: 10 } },
    textConfig: { position: "inside" },
  };
}

function describe({ request, index, vm, start_ms: start, end_ms: end }, requests) {
  const { vnf } = requests.get(request).chain[index];
  return [`${request}, step ${index + 1}`, `${vnf ?? "runs"} on ${vm}`, `${number(start)} to ${number(end)} ms`];
}

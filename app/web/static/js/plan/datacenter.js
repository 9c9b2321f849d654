// A data centre's placement: how full its servers are, and each service's replicas.

import { categoryAxis, chart, loadColor, tooltip, valueAxis } from "../charts.js";
import { facts, fill, h } from "../dom.js";
import { count, number, words } from "../format.js";
import { numberColumn, pagedTable, textColumn } from "../table.js";

const COLUMNS = [
  textColumn("Service", ({ id }) => id, "long"),
  numberColumn("VNFs", ({ vnfs }) => vnfs.length),
  numberColumn("Replicas", ({ replicas }) => replicas.length),
  numberColumn("Servers", ({ servers }) => servers),
];
const BANDS = Array.from({ length: 10 }, (_, band) => `${10 * (band + 1)}%`);

export function datacenterView({ problem }) {
  const summary = h("div");
  const table = pagedTable("services", COLUMNS);
  const histogram = chart("histogram", "Servers by load", (drawn) =>
    drawn.setOption({
      grid: { left: 62, right: 8, top: 16, bottom: 44 },
      xAxis: {
        ...categoryAxis(BANDS),
        name: "full up to",
        nameLocation: "middle",
        nameGap: 28,
        nameTextStyle: valueAxis().nameTextStyle,
      },
      yAxis: { ...valueAxis("servers in use", 46), minInterval: 1 },
      tooltip: tooltip(({ value, dataIndex }) => [
        count(value, "server"),
        `${10 * dataIndex}% to ${BANDS[dataIndex]} full`,
      ]),
    }),
  );

  function show({ placement: { replicas, usage } }) {
    const used = usage.servers_by_load.reduce((sum, servers) => sum + servers);
    const figures = [
      ["Fabric", words(problem.fabric.type)],
      ["Servers used", `${number(used)} of ${number(usage.servers)}`],
      ["Services", number(problem.services.length)],
      ["Replicas", number(replicas.length)],
    ];
    fill(summary, facts(figures));
    const data = usage.servers_by_load.map((value, band) => ({
      value,
      itemStyle: { color: loadColor((band + 0.5) / 10) },
    }));
    histogram.draw({ series: [{ type: "bar", data, barCategoryGap: "15%" }] });
    const byService = Map.groupBy(replicas, ({ service }) => service);
    table.show(problem.services.map((service) => withReplicas(service, byService.get(service.id))));
  }

  return { element: [summary, h("div.columns.placement", histogram, table.element)], show };
}

const withReplicas = (service, replicas) => ({
  ...service,
  replicas,
  servers: new Set(replicas.flatMap((replica) => replica.servers)).size,
});

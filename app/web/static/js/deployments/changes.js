// A deployment's `changes` as rows, in the order that keeps traffic flowing. Parts are summed under their request.

import { count, few } from "../format.js";
import { unique } from "../lists.js";
import { textColumn } from "../table.js";

const MOST_ROUTES = 3;

export const CHANGE_COLUMNS = [
  textColumn("What", (row) => row.name),
  textColumn("Step", (row) => row.step),
  textColumn(
    "Where",
    (row) => few(row.where, MOST_ROUTES),
    "long",
    (row) => row.where.join(", "),
  ),
];

/** Groups routes or the like by their request, and gives each group a `name` that counts its parts. */
export const byRequest = (entries) =>
  [...Map.groupBy(entries, (each) => each.request)].map(([request, all]) => ({
    request,
    name: all[0].part === undefined ? request : `${request} (${count(all.length, "part")})`,
    all,
  }));

/** Each row has an `instance` or a `request`. `nameOf` names a node, and `whyNot` gives a withdrawn request's cause. */
export function changeRows(changes, nameOf, whyNot = () => "") {
  const { start, switch: routes, switch_services: services, withdraw, withdraw_parts: parts = [], stop } = changes;
  const ofInstance = (step) => (instance) => ({
    step,
    instance,
    name: `${instance.vnf} ${instance.id}`,
    where: [instance.numa === undefined ? instance.server : `${instance.server}, NUMA cell ${instance.numa}`],
  });
  const paths = (all) =>
    unique(all.map((route) => route.nodes?.map(nameOf).join(" → ") ?? route.segments.flat().join(", ")));
  const rows = [
    ...start.map(ofInstance("1 start")),
    ...byRequest(routes).map((each) => ({ ...each, step: "2 switch", where: paths(each.all) })),
    ...services.map(({ id, functions }) => ({
      step: "2 switch",
      request: id,
      name: id,
      where: Object.entries(functions).map(([name, instance]) => `${name} to ${instance}`),
    })),
    ...byRequest([...withdraw.map((request) => ({ request })), ...parts]).map((each) => ({
      ...each,
      step: "3 withdraw",
      where: [whyNot(each.request)],
    })),
    ...stop.map(ofInstance("4 stop")),
  ];
  return rows.map((row, id) => ({ ...row, id }));
}

// What a deployment serves, and the buttons that confirm, undo or release it.

import { getIfAny, post, remove } from "../api.js";
import { actionButton } from "../dom.js";
import { count, number } from "../format.js";

/** Returns a deployment's warnings and counts, or undefined if it is gone. Parts count under their request. */
export async function readDeployment(id) {
  const deployment = await getIfAny(`deployments/${id}`);
  if (!deployment) return undefined;
  const { instances, routes, network_services: services, rejected } = deployment.placement;
  const routed = new Set([...routes.map(({ request }) => request), ...services.map((service) => service.id)]);
  const short = new Set(rejected.map(({ request }) => request));
  const partly = [...short].filter((request) => routed.has(request)).length;
  const counts = {
    served: routed.size - partly,
    partly,
    asked: routed.size + short.size - partly,
    instances: instances.length,
  };
  return { ...counts, warnings: deployment.warnings };
}

export function whatItServes({ served, partly, asked, instances }) {
  if (!served && !partly) return `serves nothing, of ${count(asked, "request")}`;
  const inPart = partly ? `, and ${number(partly)} in part,` : "";
  return `serves ${number(served)} of ${count(asked, "request")}${inPart} on ${count(instances, "instance")}`;
}

/** `refresh()` follows each call, also one that is refused because the deployment has changed meanwhile. */
export function lifecycleButtons({ id, name, status }, trouble, refresh) {
  const button = (label, question, work) =>
    actionButton(label, trouble, () => confirm(question) && work().finally(refresh), "for-writers");
  const [called, end] = [name ?? id, () => remove(`deployments/${id}?if_status=${status}`)];
  if (status === "active") return [button("Release", `Release ${called}? Its capacity becomes free for others.`, end)];
  return [
    button(
      "Confirm",
      `Have you carried out the change to ${called}? Confirming frees what the old deployment holds.`,
      () => post(`deployments/${id}/confirm`),
    ),
    button("Undo", `Undo the change to ${called}? What runs now stays.`, end),
  ];
}

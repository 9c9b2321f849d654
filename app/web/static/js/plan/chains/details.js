// What is said beside the map, and marked on it, of a site, a link or a request.

import { get } from "../../api.js";
import { failure, fill, h, some } from "../../dom.js";
import { amounts, count, number, percent, times, words } from "../../format.js";
import { byId } from "../../lists.js";
import { Marks } from "../../map.js";
import { changeOf } from "../../objectives.js";
import { groupsOf } from "./tables.js";

const ALTERNATIVES = 5;
const MOST_CHANGES = 3;

export const requestButtons = (ids, { pickElsewhere }) =>
  some(ids, (id) => h("button.chip", { onclick: () => pickElsewhere("request", id) }, id), "row");

const waysOf = ({ route, backup }) => [route, backup].filter(Boolean);
const using = (plan, field, ids) =>
  plan.requests.filter((request) => waysOf(request).some((way) => way[field].some((id) => ids.has(id))));

/** With an `instance`, its alternatives are shown at once. */
export function siteDetails(plan, id, tools, instance) {
  const site = plan.ids.sites.get(id);
  const marks = new Marks().ring([id], "route");
  if (!site) return { marks, element: [h("h3", tools.nameOf(id)), h("p.quiet", "There is no server here.")] };
  const running = plan.instances.filter((each) => each.site === id);
  const users = using(plan, "instances", new Set(running.map((each) => each.id)));
  const hardware = plan.servers
    .filter((server) => server.site === id)
    .map((server) => hardwareOf(server, tools.servers.get(server.id)))
    .filter(Boolean);
  const why = h("div.stack.slot");
  const line = (each) =>
    h(
      "div.row.line",
      h(
        "span.grow",
        h("strong", each.vnf),
        ` on ${each.server}${each.numa === null ? "" : `, NUMA cell ${each.numa}`}`,
        h("span.quiet", ` · ${count(each.requests, "request")}, ${number(each.mbps)} Mbps`),
      ),
      h(
        "button.link",
        { onclick: () => explain(plan, each, tools, why), "aria-label": `Why here? ${each.vnf} ${each.id}` },
        "Why here?",
      ),
    );
  if (instance) explain(plan, instance, tools, why);
  const element = [
    h("h3", `${tools.nameOf(id)} runs ${running.length ? count(running.length, "instance") : "nothing of this plan"}`),
    h("p.quiet", `${number(site.servers_used)} of ${count(site.servers, "server")} · ${amounts(site)}`),
    some(hardware, (text) => h("p.quiet", text), "lines", 4),
    some(
      running.toSorted((a, b) => (b === instance) - (a === instance)),
      line,
      "lines",
      6,
    ),
    why,
    users.length > 0 && [
      h("h4", `It serves ${count(users.length, "request")}`),
      requestButtons(
        users.map((each) => each.id),
        tools,
      ),
    ],
  ];
  return { marks, element };
}

/** Says what a server has that decides where instances run: taints, NUMA cells and a limit on its network cards. */
function hardwareOf(server, { taints = [], numa = [] }) {
  const parts = [
    taints.length > 0 && `tainted ${taints.join(", ")}`,
    ...numa.map((capacity, cell) => `NUMA cell ${cell} at ${amounts({ taken: server.numa[cell] ?? {}, capacity })}`),
    server.capacity_mbps !== null && `network cards at ${number(server.mbps)} of ${number(server.capacity_mbps)} Mbps`,
  ].filter(Boolean);
  return parts.length > 0 && `${server.id}: ${parts.join("; ")}`;
}

async function explain(plan, instance, tools, slot) {
  const heading = h("h4", `Moving ${instance.vnf} ${instance.id} to a server nearby`);
  fill(slot, heading, h("p.quiet", "Trying them…"));
  try {
    const { items } = await get(
      `${plan.path}/instances/${encodeURIComponent(instance.id)}/alternatives?limit=${ALTERNATIVES}`,
    );
    if (!heading.isConnected) return;
    const lines = items.map((each) => h("li", h("strong", each.server), `: ${outcome(each, plan, tools)}`));
    fill(slot, heading, items.length ? h("ul.lines", lines) : h("p.quiet", "There is no other server."));
  } catch (error) {
    fill(slot, failure(error));
  }
}

function outcome({ changes, violations }, plan, { job, objectives }) {
  if (!changes) return `not allowed. ${violations[0].detail}`;
  const share = (name) => Math.abs(changes[name] / (plan.objectives[name] || 1));
  const changed = job.solver.objectives.filter((name) => share(name) > 1e-9).sort((a, b) => share(b) - share(a));
  const shown = changed
    .slice(0, MOST_CHANGES)
    .map((name) => `${words(name)} ${changeOf(objectives.get(name), changes[name])}`);
  return shown.join(", ") || "as good in every objective";
}

export function linkDetails(plan, id, tools) {
  const link = plan.ids.links.get(id);
  const users = using(plan, "links", new Set([id]));
  const load =
    link.utilization === null
      ? "with no limit"
      : `which is ${percent(link.utilization)} of ${number(link.capacity_mbps)}`;
  const element = [
    h("h3", `${id} joins ${tools.nameOf(link.source)} and ${tools.nameOf(link.target)}`),
    h("p", `It takes ${number(link.delay_ms)} ms. Its fuller direction has ${number(link.mbps)} Mbps, ${load}.`),
    users.length > 0 && [
      h("h4", `${count(users.length, "request")} on it`),
      requestButtons(
        users.map((each) => each.id),
        tools,
      ),
    ],
  ];
  return { marks: new Marks().draw([id], "route").pass([link.source, link.target]), element };
}

/** Marks a route or a backup, or all the paths of a network service or of several parts, which have no one order. */
export function markWay(marks, plan, request, way, kind) {
  marks.ring(
    way.instances.map((id) => plan.ids.instances.get(id).site),
    kind,
  );
  return request.functions || request.parts_served > 1
    ? marks.draw(way.links, kind).pass(way.nodes)
    : marks.follow(way, kind);
}

/** The number of instances that a request's parts use, by type and server. */
function hosted(plan, way) {
  const groups = Map.groupBy(
    way.instances.map((id) => plan.ids.instances.get(id)),
    ({ vnf, server }) => `${vnf} on ${server}`,
  );
  return Object.fromEntries([...groups].map(([name, all]) => [name, all.length]));
}

function trafficOf({ mbps, return_mbps: back, parts, parts_served: served, priority }) {
  const sentences = [
    back > 0 && `It sends ${number(mbps)} Mbps, and ${number(back)} Mbps come back.`,
    parts > 1 && served > 0 && `It is served in ${number(served)} of ${count(parts, "part")}.`,
    priority !== 0 && `Its priority is ${priority}.`,
  ].filter(Boolean);
  return sentences.length > 0 && h("p", sentences.join(" "));
}

/** Says what keeps a request's steps on or off some servers. */
function rulesOf(request, { problem, asked }) {
  const stated = asked.get(request.id);
  const [groups, vnfs] = [byId(problem.placement_groups), byId(problem.vnfs)];
  const tolerated = new Set(
    [stated, ...request.chain.map((vnf) => vnfs.get(vnf))].flatMap((each) => each.tolerations ?? []),
  );
  const sentences = [
    ...groupsOf(stated).map(
      (id) => `The group ${id} keeps its members ${groups.get(id).policy} by ${groups.get(id).by}.`,
    ),
    stated.affinity && `Its steps stay together by ${stated.affinity}.`,
    stated.anti_affinity && `Its steps stay apart by ${stated.anti_affinity}.`,
    tolerated.size > 0 && `It tolerates ${[...tolerated].join(", ")}.`,
  ].filter(Boolean);
  return sentences.length > 0 && h("p", sentences.join(" "));
}

export function requestDetails(plan, id, tools) {
  const request = plan.ids.requests.get(id);
  const { route, backup, functions, max_delay_ms: bound } = request;
  const marks = new Marks().pass(
    functions ? [] : [request.source, ...(request.target ? [request.target] : request.targets)],
  );
  const asked = [trafficOf(request), rulesOf(request, tools)];
  if (!route) {
    marks.ring([...marks.passed], "trouble");
    return { marks, element: [h("h3", `${id} is rejected: ${words(request.reason)}`), h("p", request.detail), asked] };
  }
  markWay(marks, plan, request, route, "route");
  if (backup) markWay(marks, plan, request, backup, "backup");
  const stops = (way) =>
    way.instances.map(
      (each, at) => `${functions?.[at] ?? request.chain[at]} on ${plan.ids.instances.get(each).server}`,
    );
  const delay = `${number(route.delay_ms)} ms${bound === null ? "" : `, against a bound of ${number(bound)} ms`}`;
  if (functions) {
    const about = [
      h("p", h("span.key.route", "Functions: "), stops(route).join(", ")),
      h("p", `Its slowest virtual link takes ${delay}.`),
    ];
    return { marks, element: [h("h3", `${id} is a network service`), asked, about] };
  }
  const isCut = request.parts_served > 1;
  const told = (way, kind, label, more = "") => [
    h("p", h(`span.key.${kind}`, `${label}: `), way.nodes.map(tools.nameOf).join(isCut ? ", " : " → "), more),
    way.instances.length > 0 &&
      h("p", isCut ? `Instances: ${times(hosted(plan, way))}` : `Chain: ${stops(way).join(" → ")}`),
  ];
  const element = [
    h("h3", `${id} takes ${delay}`),
    asked,
    told(route, "route", isCut ? "Its parts visit" : "Route"),
    backup && told(backup, "backup", "Backup", `, in ${number(backup.delay_ms)} ms`),
    request.status === "unprotected" && h("p.note.warning", "It asks for a backup, but none fits."),
    request.status === "partial" &&
      h("p.note.warning", `${number(request.rejected_mbps)} Mbps are rejected. ${request.detail}`),
  ];
  return { marks, element };
}

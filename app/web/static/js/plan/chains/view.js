// A placement of chains: its figures, its map, what is picked on it, and a tab for each question.

import { facts, fill, h } from "../../dom.js";
import { count, number, percent, words } from "../../format.js";
import { byId } from "../../lists.js";
import { networkMap } from "../../map.js";
import { tabs } from "../../tabs.js";
import { nodeNames } from "../../topology.js";
import { bottlenecksPanel } from "./bottlenecks.js";
import { changesPanel } from "./changes.js";
import { comparePanel } from "./compare.js";
import { linkDetails, requestDetails, siteDetails } from "./details.js";
import { failuresPanel } from "./failures.js";
import { shoppingPanel } from "./shopping.js";
import { instancesPanel, linksPanel, requestsPanel, sitesPanel } from "./tables.js";

const DETAILS = { site: siteDetails, link: linkDetails, request: requestDetails };
const PANELS = [
  sitesPanel,
  instancesPanel,
  linksPanel,
  requestsPanel,
  shoppingPanel,
  bottlenecksPanel,
  failuresPanel,
  comparePanel,
];
const HINT = "Click a site or a link on the map, or a row below, to see what it carries and why.";

/**
 * Details are the `marks` for the map and the `element` beside it. A panel has a `title`, an `element` and `show(plan)`,
 * and perhaps `unpick()`. `show` may give an overview: the details to show while nothing is picked.
 */
export function placementView(context) {
  const { problem } = context;
  const map = networkMap(problem.topology, "The placement on its network", pickElsewhere);
  const [summary, reasons] = [h("div"), h("div.slot")];
  const beside = h("div.detail.stack", { role: "region", "aria-label": "Details", "aria-live": "polite", tabindex: 0 });
  const tools = {
    ...context,
    nameOf: nodeNames(problem.topology),
    servers: byId(problem.topology.servers),
    asked: byId([...(problem.requests ?? []), ...(problem.network_services ?? [])]),
    pick,
    pickElsewhere,
    showDetails,
    showOverview,
  };
  const panels = [...(problem.previous ? [changesPanel] : []), ...PANELS].map((make) => make(tools));
  const tabbed = tabs("The plan's tables", panels, open);
  let plan, picked, overview;

  function showDetails(details = overview) {
    map.show({ ...plan, unavailable: problem.unavailable }, details?.marks);
    fill(beside, details?.element ?? h("p.quiet", HINT));
  }

  function showOverview(details) {
    [overview, picked] = [details, undefined];
    showDetails();
  }

  function pick(kind, id, instance) {
    picked = id === undefined ? undefined : [kind, id];
    showDetails(picked && DETAILS[kind](plan, id, tools, instance));
    map.reveal();
  }

  function pickElsewhere(kind, id) {
    tabbed.current().unpick?.();
    picked = id === undefined ? undefined : [kind, id];
    showDetails(picked && DETAILS[kind](plan, id, tools));
  }

  async function open(panel, keepsPick = false) {
    const shown = plan;
    panel.unpick?.();
    if (!keepsPick) picked = undefined;
    overview = undefined;
    if (!plan) return;
    showDetails(picked && DETAILS[picked[0]](plan, picked[1], tools));
    const details = await panel.show(plan);
    if (shown !== plan || panel !== tabbed.current() || !details) return;
    overview = details;
    if (!picked) showDetails();
  }

  function show(tables, path) {
    const ids = Object.fromEntries(
      ["sites", "servers", "instances", "links", "requests"].map((name) => [name, byId(tables[name])]),
    );
    plan = { ...tables, path, ids };
    fill(summary, figures(plan));
    fill(reasons, rejections(plan.requests.filter((request) => request.reason)));
    open(tabbed.current(), true);
  }

  return {
    element: [summary, reasons, h("div.columns.placement", map.element, beside), tabbed.element],
    show,
    part: "/plan",
  };
}

function figures({ summary, sites, servers }) {
  const or = (format, value) => (value === null ? "–" : format(value));
  const ms = (value) => `${number(value)} ms`;
  return facts([
    ["Requests served", `${number(summary.served)} of ${number(summary.requests)}`],
    ...(summary.protected ? [["With a backup", number(summary.protected)]] : []),
    ["Sites used", `${number(summary.sites_used)} of ${number(sites.length)}`],
    ...(servers.length > sites.length
      ? [["Servers used", `${number(summary.servers_used)} of ${number(servers.length)}`]]
      : []),
    ["Instances", number(summary.instances)],
    ["Mean delay", or(ms, summary.mean_delay_ms)],
    ["Worst delay", or(ms, summary.worst_delay_ms)],
    ["Fullest server", percent(summary.fullest_server)],
    ["Fullest link", or(percent, summary.fullest_link)],
  ]);
}

function rejections(rejected) {
  const groups = [...Map.groupBy(rejected, ({ reason }) => reason)].sort(([, a], [, b]) => b.length - a.length);
  const causes = groups.map(([reason, all]) => `${words(reason)} (${number(all.length)})`);
  const text = `${count(rejected.length, "request")} rejected: ${causes.join(", ")}. See “What to buy” below.`;
  return rejected.length > 0 && h("p.note.warning", text);
}

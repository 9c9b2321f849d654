// A placement of chains: its figures, its map, what is picked on it, and a tab for each question.

import { facts, fill, h } from "../../dom.js";
import { count, number, percent, words } from "../../format.js";
import { byId } from "../../lists.js";
import { networkMap } from "../../map.js";
import { tabs } from "../../tabs.js";
import { bottlenecksPanel } from "./bottlenecks.js";
import { changesPanel } from "./changes.js";
import { comparePanel } from "./compare.js";
import { failuresPanel } from "./failures.js";
import { linkStory, requestStory, siteStory } from "./stories.js";
import { instancesPanel, linksPanel, requestsPanel, sitesPanel } from "./tables.js";

const STORIES = { site: siteStory, link: linkStory, request: requestStory };
const HINT = "Click a site or a link on the map, or a row below, to see what it carries and why.";

/**
 * A panel has a `title`, an `element` and `show(plan)`, and perhaps `unpick()`. `show` may give a story: the `marks` for
 * the map and the `element` beside it, as a panel does with `tell` when one of its rows is picked.
 */
export function placementView(problem, job) {
  const map = networkMap(problem.topology, "The placement on its network", (kind, id) => pickElsewhere(kind, id));
  const [summary, reasons] = [h("div"), h("div.slot")];
  const detail = h("div.detail.stack", { role: "region", "aria-label": "Details", "aria-live": "polite", tabindex: 0 });
  const tools = { job, problem, pick, tell: (story) => tell(story ?? overview), pickElsewhere };
  const makers = [sitesPanel, instancesPanel, linksPanel, requestsPanel, bottlenecksPanel, failuresPanel, comparePanel];
  const panels = [...(problem.previous ? [changesPanel] : []), ...makers].map((make) => make(tools));
  const tabbed = tabs("The plan's tables", panels, open);
  let plan, picked, overview;

  function tell(story) {
    map.show(plan, story?.marks);
    fill(detail, story?.element ?? h("p.quiet", HINT));
  }

  function pick(kind, id, instance) {
    picked = id === undefined ? undefined : [kind, id];
    tell(picked ? STORIES[kind](plan, id, tools, instance) : overview);
    map.reveal();
  }

  function pickElsewhere(kind, id) {
    tabbed.current().unpick?.();
    picked = id === undefined ? undefined : [kind, id];
    tell(picked ? STORIES[kind](plan, id, tools) : overview);
  }

  async function open(panel, keepsPick = false) {
    const shown = plan;
    panel.unpick?.();
    if (!keepsPick) picked = undefined;
    overview = undefined;
    tell(picked && STORIES[picked[0]](plan, picked[1], tools));
    const story = await panel.show(plan);
    if (shown !== plan || panel !== tabbed.current() || !story) return;
    overview = story;
    if (!picked) tell(story);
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

  return { element: [summary, reasons, h("div.columns.placement", map.element, detail), tabbed.element], show, part: "/plan" };
}

function figures({ summary, sites, servers }) {
  const or = (format, value) => (value === null ? "–" : format(value));
  const ms = (value) => `${number(value)} ms`;
  return facts([
    ["Requests served", `${number(summary.served)} of ${number(summary.requests)}`],
    ...(summary.protected ? [["With a backup", number(summary.protected)]] : []),
    ["Sites used", `${number(summary.sites_used)} of ${number(sites.length)}`],
    ...(servers.length > sites.length ? [["Servers used", `${number(summary.servers_used)} of ${number(servers.length)}`]] : []),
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

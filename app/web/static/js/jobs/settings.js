// What a job of chains was asked to keep to, and what was assumed in starting it.

import { foldedNotes, h, notices } from "../dom.js";
import { exact, few, words } from "../format.js";
import { amountOf } from "../objectives.js";
import { nodeNames, partNames } from "../topology.js";
import { notesOf } from "./describe.js";

const PARTS_BY_RULE = { max_link_utilization: "links", max_server_utilization: "servers" };

export const headroomPercent = (share) => Number((100 * (1 - share)).toPrecision(12));

export function jobSettings(job, problem, objectives) {
  const { limits = {}, rules = {}, unavailable, draining } = problem;
  const ceilings = Object.entries(limits).map(
    ([name, { max }]) => `${words(name)} ${amountOf(objectives.get(name), max)}`,
  );
  const headroom = Object.entries(PARTS_BY_RULE)
    .filter(([rule]) => rules[rule] < 1)
    .map(([rule, parts]) => `${exact(headroomPercent(rules[rule]))}% of ${parts}`);
  const settings = [
    ["Ceilings", ceilings.join(", ") || "none"],
    ["Headroom", headroom.join(", ") || "none"],
    ["Re-plans", job.replaces && `${job.replaces}${problem.keep_existing ? ", moving only what has to" : ""}`],
    ["Routes", rules.routing === "igp" && "as the IGP takes them"],
    ["Down", few(partNames(unavailable, nodeNames(problem.topology)), 12)],
    ["Being drained", draining && few(partNames({ ...draining, servers: Object.keys(draining.servers ?? {}) }), 12)],
  ];
  const shown = settings
    .filter(([, text]) => text)
    .map(([name, text]) => h("span", h("span.quiet", `${name}: `), text));
  return h("p.row.settings", { role: "group", "aria-label": "Settings" }, shown);
}

/** A job without weights has not said what matters, so prices that it ignores are only a note. */
export function jobNotices(job) {
  const isNote = ({ code }) => code === "unused_prices" && !job.solver.weights;
  const notes = [...notesOf(job), ...job.warnings.filter(isNote).map(({ detail }) => detail)];
  return [
    notices(job.warnings.filter((each) => !isNote(each))),
    foldedNotes("What was assumed", notes, notesOf(job)[0]),
  ];
}

// Who is signed in, what their quota leaves, and the events that they may see.

import { get, list } from "./api.js";
import { card, fill, h, pageHeader } from "./dom.js";
import { instant, words } from "./format.js";
import { changeKey, currentKey } from "./key.js";
import { unique } from "./lists.js";
import { ifUsed, numberColumn, pagedTable, shareColumn, textColumn } from "./table.js";
import { keepUpToDate } from "./timing.js";

const MOST_EVENTS = 500;
const ROLES = { administrator: "may do everything", member: "may plan and deploy", reader: "may only read" };
const COUNTED = { mbps: "Traffic served, Mbps", queued_jobs: "Jobs that wait", running_jobs: "Jobs that run" };
const QUOTA_COLUMNS = [
  textColumn("What", (row) => row.name, "long"),
  numberColumn("Used", (row) => row.used),
  numberColumn("Quota", (row) => row.most, { none: "unlimited" }),
  shareColumn("Share", (row) => (row.most ? row.used / row.most : null)),
];
const EVENT_COLUMNS = [
  textColumn("Event", (event) => event.type.replace(".", " ")),
  textColumn(
    "Of",
    (event) => event.details.name ?? event.subject,
    "long",
    (event) => `${event.details.name ?? ""} ${event.subject}`,
  ),
  textColumn("Status", (event) => words(event.details.status ?? "")),
  textColumn("By", (event) => event.actor),
  ifUsed(textColumn("Tenant", (event) => event.tenant ?? "")),
  { ...numberColumn("When", (event) => Date.parse(event.time), { format: instant }), width: "number time" },
];

/** Says in the page's frame who is signed in. */
export async function showCaller() {
  const { actor, tenant, role } = await get("me");
  document.body.classList.toggle("reader", role === "reader");
  const link = (text) => h("a", { href: "#/account" }, text);
  const signedIn = [
    "Signed in as ",
    link(tenant ? `${actor} of ${tenant}` : actor),
    role === "reader" ? ", who may only read. " : " ",
    h("button.link", { onclick: changeKey }, "Change key"),
  ];
  fill(document.querySelector("#caller"), currentKey() ? signedIn : link("Events"));
}

export async function showAccount(view) {
  const { actor, tenant, role } = await get("me");
  const [quota, events, trouble] = [
    pagedTable("quotas", QUOTA_COLUMNS),
    pagedTable("events", EVENT_COLUMNS),
    h("div.slot"),
  ];
  const about = currentKey()
    ? `You are ${actor}, ${tenant ? `of the tenant ${tenant}` : "of no tenant"}, and ${ROLES[role]}.`
    : "This service asks for no key, so everybody may do everything.";
  fill(
    view,
    pageHeader(tenant ? "Quota and events" : "Events", about),
    trouble,
    tenant && card("Quota", quota.element),
    card(`The latest ${MOST_EVENTS} events`, events.element),
  );
  const load = () => Promise.all([list("events", {}, MOST_EVENTS), tenant && get(`tenants/${tenant}/usage`)]);
  const show = ([{ items }, usage]) => {
    events.show(items);
    if (usage) quota.show(quotaRows(usage));
  };
  await keepUpToDate(trouble, load, show);
}

function quotaRows({ used, quota }) {
  const [taken, most] = [used, quota].map(({ resources }) => new Map(Object.entries(resources ?? {})));
  return [
    ...unique([...most.keys(), ...taken.keys()]).map((name) => ({
      name,
      used: taken.get(name) ?? 0,
      most: most.get(name),
    })),
    ...Object.entries(COUNTED).map(([field, name]) => ({ name, used: used[field], most: quota[field] })),
  ];
}

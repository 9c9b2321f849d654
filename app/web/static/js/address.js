// The page's address, such as `#/jobs/job_1?solution=sol_2`. It names the view, and holds what a reload must keep.

import { coalesced, pause } from "./timing.js";

const REST_MS = 400; // browsers limit how often an address may change
let wanted;

export function address() {
  const [, kind, id, query] = location.hash.match(/^#\/([a-z]*)(?:\/([\w-]+))?(?:\?(.*))?$/) ?? [];
  return { kind, id, query: new URLSearchParams(query) };
}

export function addressOf(path, query = {}) {
  const text = String(new URLSearchParams(query));
  return `#/${path}${text && `?${text}`}`;
}

export function goTo(path, query) {
  location.hash = addressOf(path, query);
}

const write = coalesced(async () => {
  const { kind, id } = address();
  if (wanted.path === `${kind}/${id}`) history.replaceState(null, "", addressOf(wanted.path, wanted.query));
  await pause(REST_MS);
});

/** Replaces the query of the view at `path` without showing it anew, unless the user has left it. */
export function keepInAddress(path, query) {
  wanted = { path, query };
  write();
}

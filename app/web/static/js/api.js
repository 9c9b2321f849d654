// Calls to the public API. Paths are relative, so that the page also works under a proxy's prefix.

import { faultLines } from "./faults.js";
import { askForKey, currentKey } from "./key.js";

const NO_SERVICE = [502, 504]; // what a proxy answers in its place
const RETRY_MS = 2000;

/** Its `message` is the first kind of fault, and `faults` are the others. */
class ApiError extends Error {
  constructor({ code, detail, errors }, body) {
    const [first, ...others] = errors ? faultLines(errors, body) : [detail];
    super(first);
    this.code = code;
    this.reason = errors?.[0].detail ?? detail;
    this.faults = others;
  }
}

function noteOutage(isOut) {
  document.querySelector("#outage").hidden = !isOut;
}

const asHeader = (text) => String.fromCharCode(...new TextEncoder().encode(text));

async function call(path, { root = "v1/", headers = {}, sent, ...request } = {}) {
  for (;;) {
    const key = currentKey();
    if (key) headers.Authorization = `Bearer ${asHeader(key)}`;
    const response = await fetch(`${root}${path}`, { headers, ...request }).catch(() => null);
    const isOut = !response || NO_SERVICE.includes(response.status);
    noteOutage(isOut);
    if (isOut) throw new ApiError({ code: "unreachable", detail: "The service does not answer." });
    if (response.ok) return response;
    if (response.status !== 401) throw await refusal(response, sent);
    await askForKey(key);
  }
}

async function refusal(response, sent) {
  const problem = await response.json().catch(() => null);
  return new ApiError(problem?.detail ? problem : { detail: `The service answered ${response.status}.` }, sent);
}

const json = async (response) => (await response).json();

export const get = (path) => json(call(path));
export const getSpec = () => json(call("openapi.json", { root: "" }));
export const getFile = async (path) => (await call(path)).blob();
export const remove = (path) => call(path, { method: "DELETE" });

/** With a `key`, a repeated call has no further effect. */
export function post(path, sent, key) {
  const headers = { "Content-Type": "application/json", ...(key && { "Idempotency-Key": key }) };
  return json(call(path, { method: "POST", headers, body: JSON.stringify(sent), sent }));
}

/** Several go as a form. */
export function postFiles(path, files) {
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return json(call(path, { method: "POST", body: files.length > 1 ? form : files[0] }));
}

/** As `get`, but it waits out an outage. Undefined if `leaving` is aborted meanwhile. */
export async function getPatiently(path, leaving) {
  while (!leaving.aborted) {
    try {
      return await get(path);
    } catch (error) {
      if (error.code !== "unreachable") throw error;
      await pause(RETRY_MS);
    }
  }
}

/** The first `most` items of a list, and whether there are more. */
export async function list(path, query = {}, most = Infinity) {
  const items = [];
  let cursor = null;
  do {
    const limit = Math.min(most - items.length, 1000);
    const page = await get(`${path}?${new URLSearchParams({ ...query, limit, ...(cursor && { cursor }) })}`);
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor && items.length < most);
  return { items, hasMore: cursor !== null };
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Wraps `work` so that one run goes on at a time, and all calls made meanwhile lead to one more. */
export function coalesced(work) {
  let running = null;
  let isDue = false;
  async function drain() {
    try {
      while (isDue) {
        isDue = false;
        await work();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    isDue = true;
    return (running ??= drain());
  };
}

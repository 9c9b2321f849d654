// Calls to the public API. Paths are relative, so that the page also works under a proxy's prefix.

import { askForKey, currentKey } from "./key.js";

class ApiError extends Error {
  constructor({ code, detail, errors = [] }) {
    super(detail);
    this.code = code;
    this.reason = errors[0]?.detail ?? detail;
    this.faults = errors.map((fault) => `${fault.parameter ?? fault.pointer}: ${fault.detail}`);
  }
}

const asHeader = (text) => String.fromCharCode(...new TextEncoder().encode(text));

async function call(path, { root = "v1/", headers = {}, ...request } = {}) {
  for (;;) {
    const key = currentKey();
    if (key) headers.Authorization = `Bearer ${asHeader(key)}`;
    const response = await fetch(`${root}${path}`, { headers, ...request }).catch(() => {
      throw new ApiError({ code: "unreachable", detail: "The service does not answer." });
    });
    if (response.ok) return response;
    if (response.status !== 401) throw await refusal(response);
    await askForKey(key);
  }
}

async function refusal(response) {
  const problem = await response.json().catch(() => null);
  return new ApiError(problem?.detail ? problem : { detail: `The service answered ${response.status}.` });
}

const json = async (response) => (await response).json();

export const get = (path) => json(call(path));
export const getSpec = () => json(call("openapi.json", { root: "" }));
export const getFile = async (path) => (await call(path)).blob();
export const remove = (path) => call(path, { method: "DELETE" });
export const postFile = (path, file) => json(call(path, { method: "POST", body: file }));
export const post = (path, body) =>
  json(call(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }));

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

// Calls to the public API. Paths are relative, so that the page also works under a proxy's prefix.

import { faultLines } from "./faults.js";
import { askForKey, currentKey } from "./key.js";
import { given } from "./lists.js";
import { pause } from "./timing.js";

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
export const getFile = async (path) => (await call(path)).blob();
export const remove = (path) => call(path, { method: "DELETE" });

function send(method, path, sent) {
  return json(
    call(path, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(sent), sent }),
  );
}

export const post = (path, sent) => send("POST", path, sent);
export const patch = (path, sent) => send("PATCH", path, sent);

/** Returns a path with those of the query's parameters that have a value. */
export const withQuery = (path, query) => `${path}?${new URLSearchParams(given(query))}`;

/** As `get`, but it gives undefined for what has been deleted. */
export const getIfAny = (path) =>
  get(path).catch((error) => {
    if (error.code !== "not_found") throw error;
  });

let spec;

/** Returns the OpenAPI spec, which is read only once. */
export const getSpec = async () => (spec ??= await json(call("openapi.json", { root: "" })));

/** Sends one file as the body, or several as a form. */
export function postFiles(path, files) {
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return json(call(path, { method: "POST", body: files.length > 1 ? form : files[0] }));
}

/** As `get`, but it waits out an outage. It gives undefined if `element` leaves the page meanwhile. */
export async function getPatiently(path, element) {
  while (element.isConnected) {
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
    const page = await get(withQuery(path, { ...query, limit, cursor }));
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor && items.length < most);
  return { items, hasMore: cursor !== null };
}

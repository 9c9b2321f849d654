// From the user's files to a job.

import { post, postFile, remove } from "../api.js";
import { count } from "../format.js";
import { orDiscard, pathFor, submit } from "./submit.js";

/** Names the file in whatever goes wrong with it. */
async function reading(file, work) {
  try {
    return await work();
  } catch (error) {
    error.message = `${file.name}: ${error.message}`;
    throw error;
  }
}

async function jsonIn(file) {
  const content = JSON.parse(await file.text());
  if (content === null || typeof content !== "object") throw new Error("it must hold a JSON object");
  return content;
}

export const startJobFile = (file) =>
  reading(file, async () => {
    const body = await jsonIn(file);
    await submit(body, file.name, { path: await pathFor(body) });
  });

/** Without a file of `requests`, it generates `traffic` of them. */
export async function startFiles({ network, requests, catalog, profile, traffic, seconds }) {
  const listed = catalog && (await reading(catalog, () => jsonIn(catalog)));
  const topology = await reading(network, () => postFile("topologies/import", network));
  await orDiscard(topology.id, async () => {
    const drawing = profile ? { profile } : {};
    const set = await (requests
      ? reading(requests, () => postFile(`request-sets/import?${new URLSearchParams(drawing)}`, requests))
      : post("request-sets/generate", { topology_id: topology.id, requests: traffic, ...drawing }));
    const warnings = [...topology.warnings, ...(set.warnings ?? [])].map((warning) => warning.detail);
    const vnfs = listed ? (listed.vnfs ?? listed) : withPlainTypes(set, warnings);
    const body = { topology_id: topology.id, request_set_id: set.id, vnfs, solver: { time_limit_s: seconds } };
    try {
      await submit(body, network.name, { warnings });
    } finally {
      await remove(`request-sets/${set.id}`).catch(() => {}); // the job has its own copy
    }
  });
}

/** The profile's catalogue, and a plain type for each other one that the chains name. */
function withPlainTypes({ requests, vnfs }, warnings) {
  const missing = new Set(requests.flatMap((request) => request.chain.map((step) => step.vnf ?? step)));
  for (const vnf of vnfs) missing.delete(vnf.id);
  if (missing.size) {
    warnings.push(`no catalogue for ${count(missing.size, "VNF type")}: each takes 1 cpu, with no delay or capacity limit`);
  }
  return [...vnfs, ...[...missing].map((id) => ({ id, resources: { cpu: 1 } }))];
}

// From the user's files to a job.

import { post, postFiles, remove } from "../api.js";
import { count, few } from "../format.js";
import { byId, given, unique } from "../lists.js";
import { orDiscard, pathFor, submit } from "./submit.js";

const TRAFFIC = 100;

/** Names the files in whatever goes wrong with them. The service itself names each of several. */
async function reading(files, work) {
  try {
    return await work();
  } catch (error) {
    if (files.length === 1) error.message = `${files[0].name}: ${error.message}`;
    throw error;
  }
}

const imported = (path, files, query = {}) =>
  reading(files, () => postFiles(`${path}/import?${new URLSearchParams(given(query))}`, files));

async function jsonIn(file) {
  const content = JSON.parse(await file.text());
  if (content === null || typeof content !== "object") throw new Error("it must hold a JSON object");
  return content;
}

export const startJobFile = (file) =>
  reading([file], async () => {
    const body = await jsonIn(file);
    await submit(body, body.name ?? file.name, { path: await pathFor(body) });
  });

/** What the service stores on the way is removed again, but for the network of a job that has started. */
export async function startFiles(asked) {
  const { network, topohub, descriptors, catalog, goals, seconds } = asked;
  if (!network.length && !topohub) throw new Error("Choose a network file, or give a topohub name.");
  const listed = catalog && (await reading([catalog], () => catalogIn(catalog)));
  const services = descriptors.length
    ? await imported("network-services", descriptors)
    : { vnfs: [], network_services: [], warnings: [] };
  const name = topohub || network[0].name;
  const topology = await imported("topologies", network, { ...asked.reading, topohub, name });
  await orDiscard(topology.id, async () => {
    const { requests, vnfs: drawn, warnings: ofRequests = [] } = await traffic(asked, topology, listed, services);
    const warnings = [...topology.warnings, ...ofRequests, ...services.warnings].map((warning) => warning.detail);
    if (topology.has_requests && (asked.requests || asked.traffic)) warnings.push("The requests that came with the network were not read.");
    const known = [...byId([...drawn, ...services.vnfs, ...(listed ?? [])]).values()];
    const missing = unique(requests.flatMap(({ chain }) => chain.map((step) => step.vnf ?? step))).filter(
      (id) => !known.some((vnf) => vnf.id === id),
    );
    if (missing.length && catalog) throw new Error(`${catalog.name} lacks ${few(missing, 10)}`);
    if (missing.length)
      warnings.push(
        `There is no catalogue for ${count(missing.length, "VNF type")}, so each takes 1 cpu, with no delay or limit: ${few(missing)}.`,
      );
    const vnfs = [...known, ...missing.map((id) => ({ id, resources: { cpu: 1 } }))];
    const problem = { topology_id: topology.id, vnfs, requests, network_services: services.network_services };
    await submit({ ...problem, ...goals, solver: { ...goals.solver, time_limit_s: seconds } }, asked.name || name, { warnings });
  });
}

async function catalogIn(file) {
  const content = await jsonIn(file);
  const vnfs = content.vnfs ?? content;
  if (!Array.isArray(vnfs) || !vnfs.every((vnf) => typeof vnf?.id === "string"))
    throw new Error("it must hold a list of VNF types, each with an id");
  return vnfs;
}

/** Reads the requests from their file, or from the network's workbook. Otherwise it draws some, unless there are network services. */
async function traffic({ network, requests, catalog, profile, traffic: amount }, topology, listed, services) {
  const files = requests ? [requests] : topology.has_requests && !amount ? network : [];
  if (!files.length && services.network_services.length && !amount) return { requests: [], vnfs: [] };
  const query = given({ topology_id: topology.id, profile });
  const types = files.length && listed ? await reading([catalog], () => post("catalogs", { vnfs: listed })) : undefined;
  try {
    const set = await (files.length
      ? imported("request-sets", files, { ...query, catalog_id: types?.id })
      : post("request-sets/generate", { ...query, requests: amount ?? TRAFFIC }));
    await remove(`request-sets/${set.id}`);
    return set;
  } finally {
    if (types) await remove(`catalogs/${types.id}`).catch(() => {});
  }
}

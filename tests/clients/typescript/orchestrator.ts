// Plays the orchestrator with the generated TypeScript types, and no cast. Its argument is the service's address.
import assert from "node:assert/strict";
import createClient from "openapi-fetch";
import type { components, paths } from "./chainplace.js";

type Schemas = components["schemas"];

const LARGE_SEED = 1766470000000;
const api = createClient<paths>({ baseUrl: process.argv[2] });

async function must<T>(call: Promise<{ data?: T; error?: unknown }>): Promise<T> {
  const { data, error } = await call;
  assert(data !== undefined, JSON.stringify(error));
  return data;
}

const ofJob = (job_id: string) => ({ params: { path: { job_id } } });
const example = (name: string) => must(api.GET("/v1/examples/{name}", { params: { path: { name } } }));

async function finished(submitted: Promise<{ data?: Schemas["Job"]; error?: unknown }>) {
  const params = { path: { job_id: (await must(submitted)).id }, query: { wait: 60 } };
  const job = await must(api.GET("/v1/jobs/{job_id}", { params }));
  assert.equal(job.status, "succeeded");
  return job;
}

const resources = { cpu: 1 };
const topology = await must(
  api.POST("/v1/topologies", {
    body: {
      nodes: [{ id: "a" }, { id: "b" }, { id: "c" }],
      servers: [
        { id: "sa", node: "a", resources },
        { id: "sc", node: "c", resources },
      ],
      links: [
        { id: "ab", source: "a", target: "b", delay_ms: 1 },
        { id: "bc", source: "b", target: "c", delay_ms: 2 },
      ],
    },
  }),
);
const solver = { objectives: ["latency"], max_evaluations: 50, seed: LARGE_SEED };
const requests = [{ id: "r", source: "a", target: "b", bandwidth_mbps: 10, chain: ["fw", { vnf: "fw", name: "edge" }] }];
const plan = { topology_id: topology.id, vnfs: [{ id: "fw", resources }], requests, solver };
const job = await finished(api.POST("/v1/jobs", { body: plan }));

await must(api.POST("/v1/jobs/{job_id}/rankings", { ...ofJob(job.id), body: { weights: "entropy" } }));
const choice = await must(api.POST("/v1/jobs/{job_id}/selections", { ...ofJob(job.id), body: { weights: { latency: 3 } } }));
const { placement } = choice.solution;
assert(placement?.kind === "chains");
assert.deepEqual(placement.routes?.[0].nodes, ["a", "b"]);

const first = await must(api.POST("/v1/deployments", { body: { selection_id: choice.id } }));
const failover = { plan: { replaces: first.id, unavailable: { servers: ["sa"] }, solver } };
const second = await must(api.POST("/v1/deployments", { body: failover }));
assert.deepEqual(second.changes.switch[0].nodes, ["a", "b", "c", "b"]);
const exported = await must(
  api.GET("/v1/deployments/{deployment_id}/export", {
    params: { path: { deployment_id: second.id }, query: { format: "kubernetes" } },
  }),
);
assert(exported.format === "kubernetes" && exported.selector.endsWith(first.id));

const fabric = await example("fat-tree");
assert(fabric.kind === "datacenter");
const replicas = await finished(api.POST("/v1/datacenter-jobs", { body: { ...fabric, solver: { max_evaluations: 50 } } }));
const placed = (await must(api.POST("/v1/jobs/{job_id}/selections", ofJob(replicas.id)))).solution.placement;
assert(placed?.kind === "datacenter" && placed.replicas.length > 0);
const work = await example("schedule-small");
assert(work.kind === "schedule");
const schedule = await finished(api.POST("/v1/schedule-jobs", { body: { ...work, solver: { max_evaluations: 50 } } }));

const solvers = new Map((await must(api.GET("/v1/jobs"))).items.map((each) => [each.id, each.solver]));
const [ofChains, ofReplicas, ofSchedule] = [job, replicas, schedule].map(({ id }) => solvers.get(id));
assert(ofChains?.kind === "chains" && ofChains.admission === "maximize" && ofChains.seed === LARGE_SEED);
assert(ofReplicas?.kind === "datacenter" && ofReplicas.model === "bounded");
assert(ofSchedule?.kind === "schedule");
console.log("played");

// What the page says of a job. The assumptions made in reading its files are not stored, so this browser keeps them.

import { count } from "./format.js";

export const KINDS = { chains: "Service chains", datacenter: "Data centre", schedule: "Schedule" };

const slot = (job) => `chainplace.job.${job.id}`;
const recall = (job) => JSON.parse(localStorage.getItem(slot(job))) ?? {};

export const remember = (job, warnings) => warnings.length && localStorage.setItem(slot(job), JSON.stringify({ warnings }));
export const forget = (job) => localStorage.removeItem(slot(job));
export const nameOf = (job) => job.name ?? recall(job).name ?? KINDS[job.kind] ?? job.kind;
export const sizeOf = (job) =>
  Object.entries(job.size ?? {})
    .map(([what, amount]) => count(amount, what.slice(0, -1).replace("vm", "VM")))
    .join(", ");
export const warningsOf = (job) => recall(job).warnings ?? [];
export const hasEnded = (job) => !["queued", "running"].includes(job.status);

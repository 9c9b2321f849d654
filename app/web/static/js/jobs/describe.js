// What the page says of a job.

import { count } from "../format.js";

export const KINDS = { chains: "Service chains", datacenter: "Data centre", schedule: "Schedule" };

/** Earlier releases kept a job's name and notes in the browser. */
const keptHere = (job) => JSON.parse(localStorage.getItem(`chainplace.job.${job.id}`)) ?? {};

export const nameOf = (job) => job.name ?? keptHere(job).name ?? KINDS[job.kind] ?? job.kind;
export const notesOf = (job) => keptHere(job).warnings ?? job.notes;
export const sizeOf = (job) =>
  Object.entries(job.size ?? {})
    .map(([what, amount]) => count(amount, what.slice(0, -1).replace("vm", "VM")))
    .join(", ");
export const hasEnded = (job) => !["queued", "running"].includes(job.status);

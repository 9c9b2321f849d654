// What the page knows of a job beyond the API. Jobs have no names there, so this browser remembers them.

export const KINDS = { chains: "Service chains", datacenter: "Data centre", schedule: "Schedule" };

const slot = (job) => `chainplace.job.${job.id}`;
const recall = (job) => JSON.parse(localStorage.getItem(slot(job))) ?? {};

export const remember = (job, name, warnings) => localStorage.setItem(slot(job), JSON.stringify({ name, warnings }));
export const forget = (job) => localStorage.removeItem(slot(job));
export const nameOf = (job) => recall(job).name ?? KINDS[job.kind] ?? job.kind;
export const warningsOf = (job) => recall(job).warnings ?? [];
export const hasEnded = (job) => !["queued", "running"].includes(job.status);

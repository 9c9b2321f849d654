// Work that waits or repeats.

import { fill, showFailure } from "./dom.js";

const SHORTEST_PAUSE_MS = 2000;
const PAUSE_FOR_EACH_MS = 10; // so that a large network takes a tenth of the time at most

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

/**
 * Calls `show(data)` whenever `load()` gives other data, for as long as `slot` is on the page, where it shows a failure
 * until a load succeeds. Resolves after the first load, with a function that loads again at once.
 */
export async function keepUpToDate(slot, load, show) {
  let [shown, tookMs] = [undefined, 0];
  const refresh = coalesced(async () => {
    const start = performance.now();
    const data = await load();
    const text = JSON.stringify(data);
    tookMs = performance.now() - start;
    fill(slot);
    if (text !== shown) show(data);
    shown = text;
  });
  async function repeat() {
    for (;;) {
      await pause(Math.max(SHORTEST_PAUSE_MS, PAUSE_FOR_EACH_MS * Math.min(tookMs, SHORTEST_PAUSE_MS)));
      if (!slot.isConnected) return;
      // The banner tells of an outage.
      if (!document.hidden) await refresh().catch((error) => error.code === "unreachable" || showFailure(slot, error));
    }
  }
  await refresh();
  repeat();
  return refresh;
}

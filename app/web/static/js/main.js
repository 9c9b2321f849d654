// Shows the view that the address names.

import { showAccount, showCaller } from "./account.js";
import { address } from "./address.js";
import { failure, fill, h } from "./dom.js";
import { refreshJobs } from "./jobs/list.js";
import { showJob } from "./jobs/view.js";
import { showNetworks } from "./networks/list.js";
import { showNetwork } from "./networks/view.js";
import { showRebalancing } from "./rebalancings/view.js";
import { showStart } from "./start/view.js";

const main = document.querySelector("main");

function viewOf({ kind, id }) {
  if (kind === "networks") return id ? showNetwork : showNetworks;
  if (kind === "jobs" && id) return showJob;
  if (kind === "rebalancings" && id) return showRebalancing;
  return kind === "account" ? showAccount : showStart;
}

async function route() {
  const [view, place] = [h("div.stack"), address()];
  fill(main, view);
  refreshJobs();
  try {
    await Promise.all([viewOf(place)(view, place), showCaller()]);
  } catch (error) {
    const retry = h("button", { onclick: route }, "Try again");
    view.append(h("section.card.stack.empty", h("h2", "This can't be shown"), failure(error), retry));
  }
}

addEventListener("hashchange", () => {
  route();
  main.focus();
  scrollTo(0, 0);
});
document.querySelector("#skip").addEventListener("click", () => main.focus());
route();

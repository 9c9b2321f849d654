// Shows the view that the address names.

import { failure, fill, h } from "./dom.js";
import { refreshJobs } from "./job-list.js";
import { showJob } from "./job-view.js";
import { showNetworks } from "./networks/list.js";
import { showNetwork } from "./networks/view.js";
import { showStart } from "./start/view.js";

const main = document.querySelector("main");
let leaving = new AbortController();

async function route() {
  leaving.abort();
  leaving = new AbortController();
  const view = h("div.stack");
  const [, kind, id] = location.hash.match(/^#\/(jobs|networks)(?:\/([\w-]+))?$/) ?? [];
  fill(main, view);
  refreshJobs();
  try {
    if (kind === "networks") await (id ? showNetwork(view, id) : showNetworks(view));
    else await (id ? showJob(view, id, leaving.signal) : showStart(view));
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

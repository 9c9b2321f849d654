// A tab whose table the service works out when the tab is first opened on a solution.

import { failure, fill, h } from "../../dom.js";

/** `load(plan)` gives the `rows` for `table`, a `lead` to put above it, and perhaps an `overview`. */
export function reportPanel(title, table, load) {
  const element = h("div.stack");
  const loaded = new WeakMap();
  let wanted;

  async function show(plan) {
    wanted = plan;
    if (!loaded.has(plan)) {
      fill(element, h("p.quiet", { role: "status" }, "Working it out…"));
      loaded.set(plan, load(plan));
    }
    try {
      const { rows, lead, overview } = await loaded.get(plan);
      if (wanted !== plan) return;
      table.show(rows);
      fill(element, h("p.quiet", lead), table.element);
      return overview;
    } catch (error) {
      loaded.delete(plan);
      if (wanted === plan) fill(element, failure(error));
    }
  }

  return { title, element, show, unpick: table.unpick, plan: () => wanted };
}

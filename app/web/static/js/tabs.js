// Tabs, of which the arrow keys choose one.

import { fill, h } from "./dom.js";

const STEPS = { ArrowRight: 1, ArrowLeft: -1 };
let made = 0;

/** Each of `panels` has a `title` and an `element`. `onOpen(panel)` is called when one is chosen. */
export function tabs(label, panels, onOpen) {
  const prefix = `tabs${made++}`;
  const body = h("div.stack", { role: "tabpanel", id: prefix });
  const buttons = panels.map((panel, at) =>
    h("button", { role: "tab", id: `${prefix}-${at}`, "aria-controls": prefix, onclick: () => open(at) }, panel.title),
  );
  let current = 0;

  function select(at) {
    current = at;
    buttons.forEach((button, index) =>
      Object.assign(button, { ariaSelected: String(index === at), tabIndex: index === at ? 0 : -1 }),
    );
    body.setAttribute("aria-labelledby", buttons[at].id);
    fill(body, panels[at].element);
  }

  function open(at) {
    select(at);
    onOpen(panels[at]);
  }

  function onkeydown(event) {
    const at =
      { Home: 0, End: panels.length - 1 }[event.key] ?? (current + STEPS[event.key] + panels.length) % panels.length;
    if (Number.isNaN(at)) return;
    event.preventDefault();
    open(at);
    buttons[at].focus();
  }

  select(0);
  return {
    element: [h("div.tabs", { role: "tablist", "aria-label": label, onkeydown }, buttons), body],
    current: () => panels[current],
  };
}

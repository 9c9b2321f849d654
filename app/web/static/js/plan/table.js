// A long table, searched and shown a page at a time.

import { fill, h } from "../dom.js";
import { number } from "../format.js";

const PAGE = 10;

/** `columns` are `[heading, textOf, isNumber]`. With `onPick`, each row can be clicked, and starts with a button. */
export function pagedTable(noun, columns, { onPick, filter } = {}) {
  let [items, page, current] = [[], 0, undefined];
  const search = h("input.grow", { type: "search", placeholder: `Find ${noun}`, "aria-label": `Find ${noun}`, oninput: () => turnTo(0) });
  const [body, extent] = [h("tbody"), h("span.quiet.grow", { role: "status" })];
  const back = h("button", { onclick: () => turnTo(page - 1) }, "Previous");
  const forth = h("button", { onclick: () => turnTo(page + 1) }, "Next");
  const headings = columns.map(([heading, , isNumber]) => h(isNumber ? "th.number" : "th", heading));
  const table = h("table", h("thead", h("tr", headings)), body);

  function turnTo(wanted) {
    const sought = search.value.trim().toLowerCase();
    const found = items.filter((item) => columns.some(([, textOf]) => textOf(item).toLowerCase().includes(sought)));
    const last = Math.max(0, Math.ceil(found.length / PAGE) - 1);
    page = Math.max(0, Math.min(wanted, last));
    const visible = found.slice(page * PAGE, (page + 1) * PAGE);
    fill(body, visible.map(row));
    const span = `${number(page * PAGE + 1)}–${number(page * PAGE + visible.length)} of ${number(found.length)}`;
    fill(extent, found.length ? span : `No ${noun} match.`);
    back.ariaDisabled = String(page === 0);
    forth.ariaDisabled = String(page === last);
  }

  function row(item) {
    const cells = columns.map(([, textOf, isNumber], index) => {
      const text = textOf(item);
      return h(isNumber ? "td.number" : "td", { title: text }, onPick && !index ? h("button.link", text) : text);
    });
    const element = h("tr", cells);
    if (onPick) {
      mark(element, item.id === current);
      element.addEventListener("click", () => {
        current = item.id === current ? undefined : item.id;
        for (const other of body.children) mark(other, other === element && current !== undefined);
        onPick(current);
      });
    }
    return element;
  }

  function show(next) {
    items = next;
    turnTo(page);
  }

  return { element: h("div.stack.paged", h("div.row", search, filter), table, h("div.row.pager", extent, back, forth)), show };
}

function mark(row, isCurrent) {
  row.classList.toggle("current", isCurrent);
  row.querySelector("button").ariaPressed = String(isCurrent);
}

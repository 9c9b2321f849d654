// A long table: searched, sorted, and shown a page at a time.

import { fill, h } from "./dom.js";
import { number, percent } from "./format.js";

const PAGE = 10;
const compareTexts = new Intl.Collator("en", { numeric: true }).compare;

export const textColumn = (heading, textOf, width = "") => ({ heading, textOf, width });

/** `amountOf` may give null, which is shown as `none` and sorted last. */
export function numberColumn(heading, amountOf, { format = number, none = "–" } = {}) {
  return { heading, amountOf, width: "number", textOf: (item) => (amountOf(item) == null ? none : format(amountOf(item))) };
}

export const shareColumn = (heading, amountOf) => numberColumn(heading, amountOf, { format: percent });

/** With `onPick(item)`, each row can be clicked, and starts with a button. `sortBy` is the heading to start with. */
export function pagedTable(noun, columns, { onPick, filter, sortBy, empty = `There are no ${noun}.` } = {}) {
  let [items, texts, page, current] = [[], new Map(), 0, undefined];
  let order = { column: columns.find(({ heading }) => heading === sortBy), isDescending: true };
  const search = h("input.grow", {
    type: "search",
    placeholder: `Find ${noun}`,
    "aria-label": `Find ${noun}`,
    oninput: () => turnTo(0),
  });
  const [body, extent] = [h("tbody"), h("span.quiet.grow", { role: "status" })];
  const back = h("button", { onclick: () => turnTo(page - 1) }, "Previous");
  const forth = h("button", { onclick: () => turnTo(page + 1) }, "Next");
  const headings = columns.map((column) =>
    h("th", { scope: "col", class: column.width }, h("button.sort", { onclick: () => sortOn(column) }, column.heading)),
  );
  const table = h("table", { "aria-label": noun }, h("thead", h("tr", headings)), body);

  function sortOn(column) {
    order = { column, isDescending: order.column === column ? !order.isDescending : isNumeric(column) };
    sort();
    turnTo(0);
  }

  function sort() {
    const { column, isDescending } = order;
    columns.forEach((each, at) => (headings[at].ariaSort = each === column ? (isDescending ? "descending" : "ascending") : null));
    if (!column) return;
    const sign = isDescending ? -1 : 1;
    const keyed = items.map((item) => [isNumeric(column) ? column.amountOf(item) : column.textOf(item), item]);
    keyed.sort(([a], [b]) => (a == null) - (b == null) || sign * (isNumeric(column) ? a - b : compareTexts(a, b)));
    items = keyed.map(([, item]) => item);
  }

  function textOf(item) {
    if (!texts.has(item))
      texts.set(
        item,
        columns
          .map((column) => (isNumeric(column) ? "" : column.textOf(item)))
          .join("\n")
          .toLowerCase(),
      );
    return texts.get(item);
  }

  function turnTo(wanted) {
    const sought = search.value.trim().toLowerCase();
    const found = sought ? items.filter((item) => textOf(item).includes(sought)) : items;
    const last = Math.max(0, Math.ceil(found.length / PAGE) - 1);
    page = Math.max(0, Math.min(wanted, last));
    const visible = found.slice(page * PAGE, (page + 1) * PAGE);
    fill(body, visible.map(row));
    const span = `${number(page * PAGE + 1)}–${number(page * PAGE + visible.length)} of ${number(found.length)}`;
    fill(extent, found.length ? span : items.length ? `No ${noun} match.` : empty);
    back.ariaDisabled = String(page === 0);
    forth.ariaDisabled = String(page === last);
  }

  function row(item) {
    const cells = columns.map((column, index) => {
      const text = column.textOf(item);
      return h(isNumeric(column) ? "td.number" : "td", { title: text }, onPick && !index ? h("button.link", text) : text);
    });
    const element = h("tr", cells);
    if (onPick) {
      mark(element, item.id === current);
      element.addEventListener("click", () => {
        current = item.id === current ? undefined : item.id;
        for (const other of body.children) mark(other, other === element && current !== undefined);
        onPick(current === undefined ? undefined : item);
      });
    }
    return element;
  }

  function show(next) {
    [items, texts] = [next, new Map()];
    sort();
    turnTo(page);
  }

  /** For when something else was picked. */
  function unpick() {
    current = undefined;
    if (onPick) for (const each of body.children) mark(each, false);
  }

  const scroller = h("div.wide", { tabindex: 0, role: "group", "aria-label": `Table of ${noun}` }, table);
  const classes = onPick ? "div.stack.paged.pickable" : "div.stack.paged";
  return { element: h(classes, h("div.row", search, filter), scroller, h("div.row.pager", extent, back, forth)), show, unpick };
}

const isNumeric = (column) => "amountOf" in column;

function mark(row, isCurrent) {
  row.classList.toggle("current", isCurrent);
  row.querySelector("button").ariaPressed = String(isCurrent);
}

// A long table: searched, sorted, and shown a page at a time.

import { fill, h } from "./dom.js";
import { few, number, percent } from "./format.js";

const PAGE = 10;
const compareTexts = new Intl.Collator("en", { numeric: true }).compare;

/** A search reads `wholeTextOf(item)`, which may hold more than the cell shows. */
export const textColumn = (heading, textOf, width = "", wholeTextOf = textOf) => ({
  heading,
  textOf,
  width,
  wholeTextOf,
});

/** The cell shows the first few of `namesOf(item)`, and a search reads them all. */
export const listColumn = (heading, namesOf) =>
  textColumn(
    heading,
    (item) => few(namesOf(item)),
    "long",
    (item) => namesOf(item).join(", "),
  );

/** The cell shows the names of the nodes in `idsOf(item)`, and a search reads their ids too. */
export const nodesColumn = (heading, idsOf, nameOf, width = "") =>
  textColumn(
    heading,
    (item) => idsOf(item).map(nameOf).join(" – "),
    width,
    (item) => [idsOf(item).map(nameOf).join(" – "), ...idsOf(item)].join("\n"),
  );

/** `amountOf` may give null, which is shown as `none` and sorted last. */
export function numberColumn(heading, amountOf, { format = number, none = "–" } = {}) {
  return {
    heading,
    amountOf,
    width: "number",
    textOf: (item) => (amountOf(item) == null ? none : format(amountOf(item))),
  };
}

export const shareColumn = (heading, amountOf) => numberColumn(heading, amountOf, { format: percent });

/** Returns a column that is shown only if some row has a value in it. */
export const ifUsed = (column) => ({
  ...column,
  isUsedBy: (item) => (isNumeric(column) ? column.amountOf(item) != null : column.textOf(item) !== ""),
});

/**
 * With `onPick(item)`, each row can be clicked, and starts with a button. With `checked`, a set of ids, each row starts
 * with a checkbox instead, and `onCheck()` follows a change to the set. `sortBy` is the heading to start with.
 */
export function pagedTable(
  noun,
  allColumns,
  { onPick, checked, onCheck, filter, sortBy, empty = `There are no ${noun}.` } = {},
) {
  let [items, texts, page, current, columns] = [[], new Map(), 0, undefined, allColumns];
  let order = { column: columns.find(({ heading }) => heading === sortBy), isDescending: true };
  const search = h("input.grow", {
    type: "search",
    placeholder: `Find ${noun}`,
    "aria-label": `Find ${noun}`,
    oninput: () => turnTo(0),
  });
  const [head, body, extent] = [h("tr"), h("tbody"), h("span.quiet.grow", { role: "status" })];
  const back = h("button", { onclick: () => turnTo(page - 1) }, "Previous");
  const forth = h("button", { onclick: () => turnTo(page + 1) }, "Next");
  const headings = new Map(
    allColumns.map((column) => [
      column,
      h(
        "th",
        { scope: "col", class: column.width },
        h("button.sort", { onclick: () => sortOn(column) }, column.heading),
      ),
    ]),
  );
  const table = h("table", { "aria-label": noun }, h("thead", head), body);

  function sortOn(column) {
    order = { column, isDescending: order.column === column ? !order.isDescending : isNumeric(column) };
    sort();
    turnTo(0);
  }

  function sort() {
    const { column, isDescending } = order;
    for (const [each, heading] of headings)
      heading.ariaSort = each === column ? (isDescending ? "descending" : "ascending") : null;
    if (!column) return;
    const sign = isDescending ? -1 : 1;
    const keyed = items.map((item) => [isNumeric(column) ? column.amountOf(item) : column.textOf(item), item]);
    keyed.sort(([a], [b]) => (a == null) - (b == null) || sign * (isNumeric(column) ? a - b : compareTexts(a, b)));
    items = keyed.map(([, item]) => item);
  }

  function searchedIn(item) {
    if (!texts.has(item))
      texts.set(
        item,
        columns
          .map((column) => column.wholeTextOf?.(item))
          .join("\n")
          .toLowerCase(),
      );
    return texts.get(item);
  }

  function turnTo(wanted) {
    const sought = search.value.trim().toLowerCase();
    const found = sought ? items.filter((item) => searchedIn(item).includes(sought)) : items;
    const last = Math.max(0, Math.ceil(found.length / PAGE) - 1);
    page = Math.max(0, Math.min(wanted, last));
    const visible = found.slice(page * PAGE, (page + 1) * PAGE);
    const focused = body.querySelector("tr:focus-within")?.dataset.id;
    fill(body, visible.map(row));
    if (focused !== undefined)
      ([...body.rows].find((each) => each.dataset.id === focused)?.querySelector("button, input") ?? search).focus({
        preventScroll: true,
      });
    const span = `${number(page * PAGE + 1)}–${number(page * PAGE + visible.length)} of ${number(found.length)}`;
    fill(extent, found.length ? span : items.length ? `No ${noun} match.` : empty);
    back.ariaDisabled = String(page === 0);
    forth.ariaDisabled = String(page === last);
  }

  function row(item) {
    const cells = columns.map((column, index) => {
      const text = column.textOf(item);
      return h(isNumeric(column) ? "td.number" : "td", { title: text }, index ? text : firstCell(item, text));
    });
    const element = h("tr", { "data-id": item.id }, cells);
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

  function firstCell({ id }, text) {
    if (!checked) return onPick ? h("button.link", text) : text;
    const onchange = ({ target }) => {
      checked[target.checked ? "add" : "delete"](id);
      onCheck();
    };
    return h("label", h("input", { type: "checkbox", checked: checked.has(id) ? "" : null, onchange }), text);
  }

  function show(next = items) {
    [items, texts] = [next, new Map()];
    columns = allColumns.filter((column) => !column.isUsedBy || items.some(column.isUsedBy));
    const shown = columns.map((column) => headings.get(column));
    if (shown.length !== head.cells.length || shown.some((heading, at) => heading !== head.cells[at]))
      fill(head, shown);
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
  return {
    element: h(classes, h("div.row", search, filter), scroller, h("div.row.pager", extent, back, forth)),
    show,
    unpick,
  };
}

const isNumeric = (column) => "amountOf" in column;

function mark(row, isCurrent) {
  row.classList.toggle("current", isCurrent);
  row.querySelector("button").ariaPressed = String(isCurrent);
}

// Building elements. Strings only ever become text nodes, so nothing that a user wrote is read as markup.

const MOST_FAULTS = 8;

/** `h("p.quiet", {title}, ...children)`. The attributes may be left out; `on...` ones are listeners. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

/** Replaces the children. Lists are flattened, and `false` and `null` are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

export const options = (names) => names.map(([value, label]) => h("option", { value }, label));

export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );

/** The service puts the names of fields between backticks. */
export const withCode = (text) => text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? h("code", part) : part));

/** The `warnings` of a job, a ranking or a deployment. */
export const notices = (warnings) => warnings.map(({ detail }) => h("p.note", { role: "note" }, withCode(detail)));

/** Sentences about what was assumed, folded under a heading. The `lead` is shown even so. */
export const foldedNotes = (heading, notes, lead) =>
  notes.length > 0 &&
  h(
    "details.note",
    h("summary", `${heading} (${notes.length})`, lead && h("span.quiet", " ", withCode(lead))),
    notes.map((note) => h("p", withCode(note))),
  );

export const card = (heading, ...content) =>
  h("section.card.stack", { "aria-label": heading }, h("h2", heading), content);

export const pageHeader = (heading, about, ...tools) =>
  h("header.row", h("div.grow", h("h1", heading), h("p.quiet", about)), tools);

export function failure(error) {
  const lines = [error.message, ...(error.faults?.slice(0, MOST_FAULTS) ?? [])];
  return h(
    "div.error",
    { role: "alert" },
    lines.map((line) => h("p", withCode(line))),
    error.link,
  );
}

/** Shows an error in `slot`, unless it is there already, as a screen reader would announce it again. */
export function showFailure(slot, error) {
  const element = failure(error);
  if (slot.textContent !== element.textContent) fill(slot, element);
}

/** As `fill`. If that removes the focused control, `element` gets the focus, so that a key presses no new button. */
export function refill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement;
  fill(element, children);
  if (!focused) return;
  element.tabIndex = -1;
  (focused.isConnected ? focused : element.hasChildNodes() ? element : element.closest("main")).focus({
    preventScroll: true,
  });
}

/** A listener that runs `work` once at a time, and shows its failure in `slot`. The control keeps its focus. */
export function action(slot, work) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    // The second half of a double click may meet another button than the first did.
    if (control.ariaDisabled === "true" || event.detail > 1) return;
    control.ariaDisabled = "true";
    fill(slot);
    try {
      await work();
    } catch (error) {
      fill(slot, failure(error)).scrollIntoView({ block: "nearest" });
    } finally {
      control.ariaDisabled = null;
    }
  };
}

/** A button that runs `work`, and shows its failure in `slot`. Of the `classes`, `for-writers` hides it from a reader. */
export const actionButton = (label, slot, work, ...classes) =>
  h(["button", ...classes].join("."), { type: "button", onclick: action(slot, work) }, label);

export const field = (label, control, hint) =>
  h("div.field", h("label.field", label, control), hint && h("p.quiet", hint));

export function form(heading, fields, verb, start) {
  const trouble = h("div.slot");
  return h(
    "form.card.stack.for-writers",
    { onsubmit: action(trouble, start) },
    h("h2", heading),
    fields,
    trouble,
    h("div", h("button.primary", verb)),
  );
}

/** The first few of many, and a button for more. */
export function some(items, elementOf, className, most = 16) {
  const element = h(`div.${className}`);
  const extend = (from, to) => {
    const added = items.slice(from, to).map((item, at) => elementOf(item, from + at));
    const more = h("button.link", `and ${(items.length - to).toLocaleString("en")} more`);
    more.addEventListener("click", () => {
      more.remove();
      const [first] = extend(to, to + 10 * most);
      (first.querySelector("a, button") ?? first).focus();
    });
    element.append(...added, ...(items.length > to ? [more] : []));
    return added;
  };
  extend(0, most);
  return element;
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const downloadJson = (name, content) =>
  download(name, new Blob([JSON.stringify(content, null, 2)], { type: "application/json" }));

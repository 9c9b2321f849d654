// The fields of a form that choose files, and that give the options of a call.

import { field, fill, h, options, withCode } from "./dom.js";
import { few } from "./format.js";
import { given } from "./lists.js";

/** A field whose files can be removed again. `read()` gives their present content. */
export function fileField(label, hint, { onchange = () => {}, ...attributes } = {}) {
  const input = h("input", { type: "file", onchange: changed, ...attributes });
  const remover = h("button.link", { type: "button", hidden: "", onclick: clear });

  function changed() {
    fill(
      remover,
      `Remove ${few(
        [...input.files].map((file) => file.name),
        2,
      )}`,
    );
    remover.hidden = !input.files.length;
    onchange();
  }

  function clear() {
    input.value = "";
    changed();
    input.focus();
  }

  /** A browser refuses to read a file that was saved again after it was chosen. */
  async function copyOf(file) {
    try {
      return new File([await file.arrayBuffer()], file.name);
    } catch (cause) {
      clear();
      throw new Error(`${file.name} was changed or moved after you chose it. Choose it again.`, { cause });
    }
  }

  return {
    element: h("div.field", field(label, input, hint), remover),
    isChosen: () => input.files.length > 0,
    read: () => Promise.all([...input.files].map(copyOf)),
  };
}

/** Returns the query parameters of one of the spec's operations, except those that are named. */
export const parametersOf = ({ parameters }, ...others) =>
  parameters.filter((each) => each.in === "query" && !others.includes(each.name));

/** A folded field for each of a call's parameters, under the name that the service's messages use for it. */
export function optionFields(heading, parameters) {
  const controls = parameters.map(controlFor);
  const fields = parameters.map(({ name, description }, at) =>
    field(h("code", name), controls[at], withCode(description)),
  );
  return {
    element: h(
      "details.options",
      h("summary", heading),
      h("div.stack", { role: "group", "aria-label": heading }, fields),
    ),
    read: () => given(Object.fromEntries(parameters.map(({ name }, at) => [name, controls[at].value.trim()]))),
  };
}

function controlFor({ schema }) {
  const choices = (schema.anyOf?.[0] ?? schema).enum?.filter((name) => name !== schema.default);
  if (!choices) return h("input", { type: "text", placeholder: schema.default, spellcheck: "false" });
  return h("select", options([["", schema.default ?? "default"], ...choices.map((name) => [name, name])]));
}

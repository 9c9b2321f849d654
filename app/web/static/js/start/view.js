// Starting a job: from an example, or from files.

import { get, getSpec, list } from "../api.js";
import { action, field, fill, form, h } from "../dom.js";
import { KINDS } from "../jobs.js";
import { startJobFile } from "./files.js";
import { ownNetworkForm } from "./own.js";
import { relative, submit } from "./submit.js";

export async function showStart(view) {
  const trouble = h("div.slot");
  const [spec, { items }, ...groups] = await Promise.all([
    getSpec(),
    list("objectives"),
    ...Object.keys(KINDS).map((kind) => examples(kind, trouble)),
  ]);
  const lead = "Say what the network is and what is to run on it. You get the best trade-offs, and a plan for each.";
  fill(
    view,
    h("header", h("h1", "New job"), h("p.quiet", lead)),
    ownNetworkForm(
      items.filter(({ name }) => name !== "migrations"),
      spec.paths["/v1/topologies/import"].post.parameters,
    ),
    h("section.card.stack", h("h2", "Or run an example"), trouble, groups),
    jobForm(),
  );
}

async function examples(kind, trouble) {
  const { items } = await list("examples", { kind });
  const button = ({ name, description, path }) => {
    const start = async () => submit(await get(`examples/${encodeURIComponent(name)}`), name, { path: relative(path) });
    return h("button", { onclick: action(trouble, start) }, h("strong", name), h("span.quiet", description));
  };
  return [h("h3.quiet", KINDS[kind]), h("div.examples", items.map(button))];
}

function jobForm() {
  const file = h("input", { type: "file", accept: ".json", required: "" });
  const fields = field("Job file", file, "JSON, as the API takes it, of any kind.");
  return form("Or a whole job", fields, "Submit", () => startJobFile(file.files[0]));
}

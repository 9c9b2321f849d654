// Adopts the instances that run on a stored network, from a table or from a cluster's pods.

import { post } from "../api.js";
import { actionButton, field, fill, form, h, notices } from "../dom.js";
import { fileField, optionFields, parametersOf } from "../fields.js";
import { count } from "../format.js";
import { catalogIn, imported, withStored } from "../start/read-files.js";

const HINT =
  "A table with a name, a size and a host in each row, or what kubectl get pods -o json prints. For pods, store the network from the nodes alone, or with its option pods set to adopt.";

/** The file is read and its warnings are shown before anything is reserved. `refresh()` is called after that. */
export function adoptionForm({ paths }, topologyId, refresh) {
  const preview = h("div.slot.stack", { role: "status" });
  const onchange = () => fill(preview);
  const table = fileField("Instances", HINT, { multiple: "", required: "", onchange });
  const types = fileField("VNF catalogue", "JSON, if the rows have a type in place of a size.", {
    accept: ".json",
    onchange,
  });
  const options = optionFields(
    "Options for the file",
    parametersOf(paths["/v1/instances/import"].post, "topology_id", "catalog_id"),
  );
  const name = h("input", { type: "text", maxlength: 200, placeholder: "the file's" });

  async function read() {
    fill(preview);
    const files = await table.read();
    const query = { topology_id: topologyId, ...options.read() };
    const { warnings, ...adoption } = await withStored(await catalogIn(types), (id) =>
      imported("instances", files, { ...query, catalog_id: id }),
    );
    const { instances } = adoption.placement;
    const servers = new Set(instances.map(({ server }) => server));
    const trouble = h("div.slot");
    const body = { adopt: { ...adoption, topology_id: topologyId }, name: name.value.trim() || files[0].name };

    async function adopt() {
      await post("deployments", { ...body, once: true });
      fill(preview, h("p.note", `${body.name} is adopted, and is listed under Deployments.`));
      await refresh();
    }

    fill(
      preview,
      notices(warnings),
      h("p", `The file has ${count(instances.length, "instance")} on ${count(servers.size, "server")}.`),
      trouble,
      h("div", actionButton("Adopt them", trouble, adopt, "primary")),
    );
  }

  const fields = h(
    "div.stack.narrow",
    { oninput: onchange },
    table.element,
    types.element,
    field("Name of the deployment", name),
    options.element,
  );
  const element = form("Adopt what runs", fields, "Read", read);
  element.append(preview);
  return element;
}

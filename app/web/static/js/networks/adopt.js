// Adopts the instances that run on a stored network, from a table or from a cluster's pods.

import { post, postFiles } from "../api.js";
import { action, field, fill, form, h, notices } from "../dom.js";
import { count } from "../format.js";
import { given } from "../lists.js";

/** The file is read and its warnings are shown before anything is reserved. `refresh()` is called after that. */
export function adoptionForm(topology, refresh) {
  const file = h("input", { type: "file", multiple: "", required: "" });
  const columns = h("input", { placeholder: "name=VM,host=ESX" });
  const preview = h("div.slot", { role: "status" });
  file.addEventListener("change", () => fill(preview));

  async function read() {
    fill(preview);
    const query = new URLSearchParams(given({ topology_id: topology.id, columns: columns.value.trim() || null }));
    const { warnings, ...adoption } = await postFiles(`instances/import?${query}`, [...file.files]);
    const { instances } = adoption.placement;
    const servers = new Set(instances.map(({ server }) => server));
    const trouble = h("div.slot");
    const key = `adopt ${Date.now()} ${Math.random()}`; // a second press after a lost answer must not reserve twice
    const adopt = () => post("deployments", { adopt: { ...adoption, topology_id: topology.id } }, key).then(refresh);
    fill(
      preview,
      notices(warnings),
      h("p", `The file has ${count(instances.length, "instance")} on ${count(servers.size, "server")}.`),
      trouble,
      h("div", h("button.primary", { type: "button", onclick: action(trouble, adopt) }, "Adopt them")),
    );
  }

  const fields = [
    field("Instances", file, "A table with a name, a size and a host in each row, or what kubectl get pods -o json prints. For pods, the network must have been made from the nodes alone, or with pods=adopt."),
    field("Columns", columns, "Only if the headings are not understood."),
  ];
  const element = form("Adopt what runs", fields, "Read", read);
  element.append(preview);
  return element;
}

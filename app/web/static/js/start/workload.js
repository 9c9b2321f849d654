// The part of the form that says what is to run: requests from a file or generated, services, and VNF types.

import { post, remove } from "../api.js";
import { download, field, fill, h, options } from "../dom.js";
import { fileField, optionFields, parametersOf } from "../fields.js";
import { count, few } from "../format.js";
import { byId, given, unique } from "../lists.js";
import { catalogIn, imported, withStored } from "./read-files.js";

const [DEFAULT_PROFILE, DEFAULT_REQUESTS] = ["lange", 100];
const PROFILES = {
  lange: "Chains of up to four of firewall, proxy, IDS and NAT, about 6.5 Mbps each, with hard delay bounds.",
  benitez: "Chains of two to four steps that take cpu and ram, 2 to 5 Mbps each, with a penalty for being late.",
  vieira: "Video, web, voice and gaming flows of up to 4 Mbps, each through five VNFs within 60 to 500 ms.",
};
const SAMPLE = `id,from,to,bandwidth (Mbps),chain,max delay (ms),protection
web,Berlin,Hamburg,200,firewall > nat,20,
voice,Hamburg,Berlin,10,firewall,10,link
`;
const UNREAD = "The requests that came with the network were not read.";
const [NO_CATALOG, NOT_IN_CATALOG] = ["There is no catalogue for", "These VNF types are not those of"];
const ABOUT_TYPES = [NO_CATALOG, NOT_IN_CATALOG]; // the starts of the notes that another catalogue outdates

const detailsOf = (warnings) => warnings.map((warning) => warning.detail);

/** `read(network)` gives a job's lists and its `notes`. An `earlier` body keeps its own, unless others are asked for. */
export function workloadFields({ paths }, earlier) {
  const saveSample = () => download("requests.csv", new Blob([SAMPLE], { type: "text/csv" }));
  const hint = [
    "A table or a traffic matrix. Without one, the network file's own demands are used. ",
    h("button.link", { type: "button", onclick: saveSample }, "Sample file"),
  ];
  const requests = fileField("Requests file", hint, { onchange: refresh });
  const requestOptions = optionFields(
    "Options for the requests",
    parametersOf(paths["/v1/request-sets/import"].post, "topology_id", "catalog_id", "profile"),
  );
  const descriptors = fileField("Service descriptors", "OSM or TOSCA, as YAML or packages.", { multiple: "" });
  const serviceOptions = optionFields(
    "Options for the descriptors",
    parametersOf(paths["/v1/network-services/import"].post),
  );
  const catalogFile = fileField("VNF catalogue", "JSON. Without one, a type takes 1 core.", { accept: ".json" });
  const amount = h("input", { type: "number", min: 1, placeholder: earlier ? "none" : DEFAULT_REQUESTS });
  const profile = h(
    "select",
    { onchange: refresh },
    options([["", "default"], ...Object.keys(PROFILES).map((name) => [name, name])]),
  );
  const aboutProfile = h("p.quiet");

  function refresh() {
    amount.disabled = requests.isChosen();
    const unset = requests.isChosen()
      ? "Requests with no chain pass through no VNF."
      : `Generated traffic follows ${DEFAULT_PROFILE}. ${PROFILES[DEFAULT_PROFILE]}`;
    fill(aboutProfile, PROFILES[profile.value] ?? unset);
  }

  async function read(network) {
    const catalog = await catalogIn(catalogFile);
    const services = await readServices();
    const traffic = await readTraffic(network, catalog ?? (earlier?.vnfs?.length ? { vnfs: earlier.vnfs } : undefined));
    const lists = {
      requests: traffic?.requests ?? earlier?.requests ?? [],
      network_services: services?.network_services ?? earlier?.network_services ?? [],
      placement_groups: [...byId([earlier, services].flatMap((each) => each?.placement_groups ?? [])).values()],
    };
    const types = typesFor(
      lists,
      [earlier, traffic, services].flatMap((each) => each?.vnfs ?? []),
      catalog,
    );
    const unread = network.topology.has_requests && !traffic?.isOfNetwork ? [UNREAD] : [];
    const kept = earlier?.notes.filter((note) => !(catalog && ABOUT_TYPES.some((start) => note.startsWith(start))));
    const notes = [traffic?.notes ?? kept ?? [], unread, services?.notes ?? [], types.notes].flat();
    return { ...lists, vnfs: types.vnfs, notes };
  }

  async function readServices() {
    if (!descriptors.isChosen()) return refuseUnused(serviceOptions.read(), "no descriptor is chosen");
    const { warnings, ...services } = await imported(
      "network-services",
      await descriptors.read(),
      serviceOptions.read(),
    );
    return { ...services, notes: detailsOf(warnings) };
  }

  /** Gives the requests of their file or of the network's, or generated ones. It gives none if something else is to run. */
  async function readTraffic({ topology, files, encoding }, catalog) {
    const query = given({ topology_id: topology.id, profile: profile.value });
    const wanted = amount.value === "" ? undefined : amount.valueAsNumber;
    if (requests.isChosen()) return fromFiles(await requests.read(), { ...query, ...requestOptions.read() }, catalog);
    if (topology.has_requests && !wanted && !earlier) {
      return {
        ...(await fromFiles(files, { ...query, encoding, ...requestOptions.read() }, catalog)),
        isOfNetwork: true,
      };
    }
    refuseUnused(requestOptions.read(), "no requests are read from a file");
    if (wanted) return generated(query, wanted);
    if (earlier || descriptors.isChosen())
      return refuseUnused(given({ "Chain profile": profile.value }), "no requests are read or generated");
    // Random traffic is for trying a network out, and must not get onto one that is in use unasked.
    if (!files) throw new Error("Give a requests file or service descriptors, or say how many requests to generate.");
    return generated(query, DEFAULT_REQUESTS);
  }

  refresh();
  const element = [
    requests.element,
    requestOptions.element,
    h("div.columns.pair", field("Or generate", amount), field("Chain profile", profile)),
    aboutProfile,
    descriptors.element,
    serviceOptions.element,
    catalogFile.element,
  ];
  return { element, read };
}

async function fromFiles(files, query, catalog) {
  const set = await withStored(catalog, (id) => imported("request-sets", files, { ...query, catalog_id: id }));
  return unstored(set, detailsOf(set.warnings));
}

async function generated(query, requests) {
  const note = `The traffic is generated at random: ${count(requests, "request")} after the profile ${query.profile ?? DEFAULT_PROFILE}.`;
  return unstored(await post("request-sets/generate", { ...query, requests }), [note]);
}

/** The job gets its own copy of the requests, so their set need not stay. */
async function unstored({ id, requests, vnfs }, notes) {
  await remove(`request-sets/${id}`);
  return { requests, vnfs, notes };
}

function refuseUnused(typed, cause) {
  const names = Object.keys(typed);
  if (names.length) throw new Error(`${few(names)} would have no effect, as ${cause}.`);
}

/** Returns the VNF types that are `known` or in the catalogue, and one of 1 cpu for each other type that is asked for. */
function typesFor({ requests, network_services: services }, known, catalog) {
  const steps = [...requests.flatMap(({ chain }) => chain), ...services.flatMap(({ functions }) => functions)];
  const asked = unique(steps.map((step) => step.vnf ?? step));
  const types = byId([...known, ...(catalog?.vnfs ?? [])]);
  const missing = asked.filter((id) => !types.has(id));
  const notes = [];
  if (catalog) {
    const { file, vnfs } = catalog;
    const others = asked.filter((id) => !vnfs.some((vnf) => vnf.id === id));
    if (missing.length) throw new Error(`${file.name} lacks ${few(missing, 10)}`);
    if (others.length === asked.length) {
      const cause = asked.length ? `the requests pass through ${few(asked)}` : "the requests have no chains";
      throw new Error(
        `No type of ${file.name} would be used, as ${cause}. Give a file of requests with chains, or the option \`chain\`, or remove the catalogue.`,
      );
    }
    if (others.length) notes.push(`${NOT_IN_CATALOG} ${file.name}, which lacks them: ${few(others)}.`);
  }
  if (missing.length)
    notes.push(
      `${NO_CATALOG} ${count(missing.length, "VNF type")}, so each takes 1 cpu, with no delay or limit: ${few(missing)}.`,
    );
  return { vnfs: [...types.values(), ...missing.map((id) => ({ id, resources: { cpu: 1 } }))], notes };
}

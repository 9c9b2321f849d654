// What the page derives from a topology: the names of its nodes, and the parts that an outage takes down.

import { mapValues } from "./lists.js";

/** The lists of an outage or a drain, each with the word for one of its parts. */
export const PARTS = { nodes: "node", servers: "server", links: "link", risk_groups: "risk group" };

/** Returns a function that gives a node's name, or its id if it has none. A name that several share gets the id too. */
export function nodeNames({ nodes }) {
  const alike = Map.groupBy(nodes, (node) => node.name || node.id);
  const names = new Map(
    [...alike].flatMap(([name, all]) =>
      all.map(({ id }) => [id, all.length > 1 && id !== name ? `${name} (${id})` : name]),
    ),
  );
  return (id) => names.get(id) ?? id;
}

/** Returns the parts of an outage or a drain in words, such as "server s1". */
export const partNames = (parts, nameOf = (id) => id) =>
  Object.entries(PARTS).flatMap(([kind, noun]) =>
    (parts?.[kind] ?? []).map((id) => `${noun} ${kind === "nodes" ? nameOf(id) : id}`),
  );

/** Returns all that these outages or drains cover, as a set of ids for each list. A node takes its servers and links. */
export function coveredBy({ servers = [], links = [] }, ...outages) {
  const named = mapValues(PARTS, (_, kind) => new Set(outages.flatMap((outage) => outage?.[kind] ?? [])));
  const isHit = (part, nodes) =>
    nodes.some((node) => named.nodes.has(node)) || part.risk_groups?.some((group) => named.risk_groups.has(group));
  for (const server of servers) if (isHit(server, [server.node])) named.servers.add(server.id);
  for (const link of links) if (isHit(link, [link.source, link.target])) named.links.add(link.id);
  return named;
}

/** Returns the nodes that `coveredBy` has found, and the nodes of its servers. */
export const coveredSites = ({ servers = [] }, covered) => [
  ...covered.nodes,
  ...servers.filter(({ id }) => covered.servers.has(id)).map((server) => server.node),
];

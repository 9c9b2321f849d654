// What is reserved on a stored network, in the shape of a plan's tables.

import { byId, greatest } from "../lists.js";

export function loadsOf(topology, usage) {
  const stated = byId(topology.servers);
  const known = usage.servers.filter(({ id }) => stated.has(id)); // the topology may have changed between the two calls
  const servers = known.map((server) => {
    const cells = server.numa.map((cell) => loadOf([cell]));
    const cards = server.capacity_mbps ? server.reserved_mbps / server.capacity_mbps : 0;
    const load = loadOf([server]);
    const utilization = greatest([load.utilization, cards, ...cells.map((cell) => cell.utilization)]);
    const { node: site, taints } = stated.get(server.id);
    return { ...server, ...load, site, taints, cells, utilization };
  });
  const sites = [...Map.groupBy(known, (server) => stated.get(server.id).node)].map(([id, own]) => ({
    id,
    servers_used: own.filter((server) => server.active).length,
    ...loadOf(own),
  }));
  const channels = Map.groupBy(usage.channels, (channel) => channel.link);
  const links = topology.links.map((link) => {
    const mbps = greatest((channels.get(link.id) ?? []).map((channel) => channel.reserved_mbps));
    return { ...link, mbps, utilization: link.capacity_mbps && mbps / link.capacity_mbps };
  });
  return { servers, sites, links, unavailable: topology.unavailable };
}

function loadOf(servers) {
  const total = (field) => {
    const byName = Map.groupBy(
      servers.flatMap((server) => Object.entries(server[field])),
      ([name]) => name,
    );
    return Object.fromEntries(
      [...byName].map(([name, entries]) => [name, entries.reduce((sum, [, amount]) => sum + amount, 0)]),
    );
  };
  const [taken, capacity] = [total("reserved"), total("capacity")];
  return {
    taken,
    capacity,
    utilization: greatest(Object.entries(capacity).map(([name, size]) => size && taken[name] / size)),
  };
}

// What a placement takes of each server and link, on top of what others had reserved.

export const byId = (items = []) => new Map(items.map((item) => [item.id, item]));

const add = (totals, name, amount) => totals.set(name, (totals.get(name) ?? 0) + amount);
export const greatest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

/** By server id: its `instances`, what is `taken`, and the `share` of its fullest resource. */
export function serverLoads({ topology, vnfs, reserved }, placement) {
  const types = byId(vnfs);
  const held = new Map(Object.entries(reserved?.servers ?? {}));
  const loads = byId(topology.servers?.map((server) => ({ ...server, instances: 0, taken: new Map(Object.entries(held.get(server.id) ?? {})) })));
  for (const { vnf, server } of placement.instances) {
    const load = loads.get(server);
    load.instances += 1;
    for (const [name, amount] of Object.entries(types.get(vnf).resources)) add(load.taken, name, amount);
  }
  for (const load of loads.values()) {
    load.share = greatest(Object.entries(load.resources).map(([name, size]) => size && (load.taken.get(name) ?? 0) / size));
  }
  return loads;
}

/** By link id: the `mbps` of its fuller channel, and that as a `share` of its capacity (null if unlimited). */
export function linkLoads({ topology, vnfs, requests, network_services: services, reserved }, placement) {
  const loads = byId(topology.links?.map((link) => ({ ...link, channels: new Map() })));
  const carry = (id, from, mbps) => add(loads.get(id).channels, loads.get(id).duplex === "shared" ? null : from, mbps);
  for (const { link, source, mbps } of reserved?.channels ?? []) {
    const { duplex, source: one, target: other } = loads.get(link);
    for (const from of source == null && duplex !== "shared" ? [one, other] : [source]) carry(link, from, mbps);
  }
  const [types, asked, instances] = [vnfs, requests, placement.instances].map((items) => byId(items));
  for (const route of placement.routes) {
    for (const way of route.backup ? [route, route.backup] : [route]) {
      let mbps = asked.get(route.request).bandwidth_mbps;
      let hop = 0;
      way.segments.forEach((segment, step) => {
        for (const link of segment) carry(link, way.nodes[hop++], mbps);
        mbps *= types.get(instances.get(way.instances[step])?.vnf)?.bandwidth_factor ?? 1;
      });
    }
  }
  const graphs = byId(services);
  for (const placed of placement.network_services ?? []) {
    for (const { id, bandwidth_mbps: mbps = 0 } of graphs.get(placed.id).links ?? []) {
      for (const link of placed.links[id]) for (const from of [loads.get(link).source, loads.get(link).target]) carry(link, from, mbps);
    }
  }
  for (const load of loads.values()) {
    load.mbps = greatest([...load.channels.values()]);
    load.share = load.capacity_mbps ? load.mbps / load.capacity_mbps : null;
  }
  return loads;
}

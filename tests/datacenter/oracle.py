"""The accurate model the slow way: every path enumerated, every queue from its state probabilities."""

import math
from collections import Counter, defaultdict
from fractions import Fraction

import networkx as nx

from solvers.datacenter.fabrics import build, server_ids


def bounded_queue(arrivals, rate, length, number=float):
    load = number(arrivals) / number(rate)
    weights = [load**k if load <= 1 else (1 / load) ** (length - k) for k in range(length + 1)]
    states = [weight / total for total in [sum(weights)] for weight in weights]
    wait = sum(k * p for k, p in enumerate(states)) / (number(arrivals) * sum(states[:-1]))
    return float(wait), float(states[-1]), float(states[0])


def exact_queue(arrivals, rate, length):
    return bounded_queue(arrivals, rate, length, Fraction)


def graph_of(fabric):
    return nx.Graph(build(fabric).links.T.tolist())


def objectives(problem, placement):
    graph = graph_of(problem.fabric)
    servers = {name: n for n, name in enumerate(server_ids(problem.fabric))}
    services = {s.id: s for s in problem.services}
    copies = Counter(r.service for r in placement.replicas)
    node_loss = defaultdict(float)
    for _ in range(2000):
        arrivals = defaultdict(float)
        visits = defaultdict(float)
        idle = defaultdict(lambda: 1.0)
        latency = loss = 0.0
        for replica in placement.replicas:
            service = services[replica.service]
            weight = 1 / copies[replica.service] / len(services)
            entering = rate = service.arrival_rate / copies[replica.service]
            hosts = [servers[name] for name in replica.servers]
            for position, (host, vnf) in enumerate(zip(hosts, service.vnfs, strict=True)):
                paths = (
                    [p[1:] for p in nx.all_shortest_paths(graph, hosts[position - 1], host)]
                    if position
                    else [[host]]
                )
                split = rate / len(paths)
                rate = 0.0
                for path in paths:
                    flow = split
                    for node in path:
                        arrivals[node] += flow
                        visits[node] += weight / len(paths)
                        flow *= 1 - node_loss[node]
                    rate += flow
                wait, dropped, vnf_idle = bounded_queue(rate, vnf.service_rate, vnf.queue_length)
                latency = latency + weight * wait
                rate = rate * (1 - dropped)
                idle[host] = idle[host] * vnf_idle
            loss += weight * (1 - rate / entering)
        power = 0.0
        settled = True
        for node, rate in arrivals.items():
            device = problem.server if node < len(servers) else problem.switch
            wait, dropped, node_idle = bounded_queue(rate, device.service_rate, device.queue_length)
            latency += visits[node] * wait
            power += device.busy_w - (device.busy_w - device.idle_w) * node_idle * idle[node]
            settled &= math.isclose(dropped, node_loss[node], abs_tol=1e-10)
            node_loss[node] += 0.5 * (dropped - node_loss[node])
        if settled:
            return {"latency": latency, "packet_loss": loss, "power": power}
    raise AssertionError("no fixed point")

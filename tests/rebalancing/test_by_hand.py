"""Small rebalancings whose best plans are known, by reasoning or from a search of every order of moves."""

import random
from collections import deque
from dataclasses import replace

import pytest

from solvers.chains import Topology
from solvers.chains.model.running import Reserved, Unavailable
from solvers.rebalancing import RebalancingOptions, RebalancingProblem, rebalance
from solvers.validation import InputError
from tests.api.deployments.lines import flow, link, server
from tests.rebalancing.networks import deployed, inventory, planned

FEWEST = {"weights": {"servers": 1}}
FIREWALL = [{"id": "fw", "resources": {"cpu": 4}}]


def moves(plan):
    return [
        (old.id, old.server, new.server)
        for step in plan.steps
        for old, new in zip(step.changes.stop, step.changes.start, strict=True)
    ]


def paths(plan):
    return [route.segments for step in plan.steps for route in step.changes.switch]


def chains(links, servers, *requests, instances=(), routes=(), **fields):
    """One deployment between the nodes a, b and c."""
    topology = {"nodes": [{"id": name} for name in "abc"], "servers": servers, "links": links}
    problem = {"topology": topology, "vnfs": FIREWALL, "requests": [*requests]} | fields
    running = [{"id": f"fw{n}", "vnf": "fw", "server": at} for n, at in enumerate(instances)]
    return RebalancingProblem(
        Topology(**topology), [deployed("d0", problem, instances=running, routes=[*routes])]
    )


def fewest_reachable(sizes, instances):
    """The fewest servers, and the fewest moves that lead to so few, over all series of moves that fit."""
    cores = [cpu for cpu, _ in instances]
    start = tuple(at for _, at in instances)
    distance, waiting = {start: 0}, deque([start])
    while waiting:
        hosts = waiting.popleft()
        for target, size in enumerate(sizes):
            free = size - sum(cpu for cpu, at in zip(cores, hosts, strict=True) if at == target)
            for number in (number for number, cpu in enumerate(cores) if cpu <= free):
                if (moved := (*hosts[:number], target, *hosts[number + 1 :])) not in distance:
                    distance[moved] = distance[hosts] + 1
                    waiting.append(moved)
    return min((len({*hosts}), steps) for hosts, steps in distance.items())


@pytest.mark.parametrize("seed", range(20, 40))
def test_the_fewest_servers_that_can_be_reached_are_reached_in_the_fewest_moves(seed):
    draw = random.Random(seed)
    sizes, instances = [draw.choice([8, 10, 12]) for _ in range(4)], []
    for cpu in (draw.randint(2, 6) for _ in range(7)):
        free = [size - sum(own for own, at in instances if at == n) for n, size in enumerate(sizes)]
        instances += [(cpu, at) for at in draw.sample(range(4), 4) if free[at] >= cpu][:1]
    own = [{f"i{n}": each for n, each in enumerate(instances) if n % 2 == side} for side in (0, 1)]
    plan = planned(inventory(sizes, *own), seed, effort=300_000, **FEWEST)
    assert (plan.after["servers"], len(moves(plan))) == fewest_reachable(sizes, instances)


def test_a_better_placement_that_no_safe_step_leads_to_is_no_answer():
    """Two servers would do, with the 7 and with both 4s, but no instance fits beside any other."""
    full = inventory([7, 8, 4], {"a": (4, 0), "b": (7, 1), "c": (4, 2)})
    assert fewest_reachable([7, 8, 4], [(4, 0), (7, 1), (4, 2)]) == (3, 0)
    assert planned(full, **FEWEST).steps == []


def test_an_instance_moves_twice_to_get_round_a_circle():
    """The 4 and the 7 must swap their servers, so that the other 4 can join its like."""
    network = inventory([7, 8, 4, 4], {"a": (4, 0)}, {"b": (7, 1), "c": (4, 2)})
    plan = planned(network, **FEWEST)
    assert plan.after["servers"] == 2
    assert [move for move in moves(plan) if move[0] != "c"] == [
        ("a", "s0", "s3"),
        ("b", "s1", "s0"),
        ("a-v2", "s3", "s1"),
    ]
    assert planned(network, max_migrations=3, **FEWEST).steps == []


@pytest.mark.parametrize(("budget", "servers"), [(0, 4), (1, 3), (2, 3), (3, 2)])
def test_the_budget_is_spent_where_it_frees_the_most(budget, servers):
    own = {"a": (1, 0), "b": (1, 1), "c": (1, 1), **{f"d{n}": (1, 2 + n % 2) for n in range(6)}}
    plan = planned(inventory([5] * 4, own), max_migrations=budget, **FEWEST)
    assert (plan.after["servers"], len(moves(plan))) == (servers, {4: 0, 3: 1, 2: 3}[servers])


def test_a_drain_moves_as_little_as_possible_and_makes_room_if_it_must():
    drain = {"servers": ["s0"]}
    assert moves(planned(inventory([8, 8, 8], {"a": (4, 0), "b": (5, 1), "c": (1, 2)}), drain=drain)) == [
        ("a", "s0", "s2")
    ]
    tight = inventory(
        [8, 8, 8], {"a": (6, 0)}, {"b": (3, 1), "c": (1, 2), "d": (1, 2), "e": (2, 2), "f": (1, 2)}
    )
    assert moves(planned(tight, drain=drain)) == [("b", "s1", "s2"), ("a", "s0", "s1")]


def test_what_has_nowhere_to_go_stays_and_says_what_it_lacks():
    plan = planned(
        inventory([8, 8], {"big": (6, 0), "small": (1, 0)}, {"b": (4, 1)}), drain={"servers": ["s0"]}
    )
    [stuck] = plan.stuck
    assert (moves(plan), stuck.lineage_id, stuck.request) == ([("small", "s0", "s1")], "d0", "big")
    assert "it needs 6 cpu, and the most that is free on a server that it may use is 3" in stuck.detail


def test_the_headroom_of_a_deployment_that_does_not_move_is_kept():
    network = inventory([10, 10], {"a": (4, 0)}, {"b": (4, 1)})
    assert planned(network, **FEWEST).after["servers"] == 1
    network.deployments[0].problem.rules.max_server_utilization = 0.7
    assert planned(network, **FEWEST).steps == []


def test_closed_servers_get_nothing_and_a_deployment_with_a_pending_change_stays():
    network = inventory([8, 8, 8], {"a": (4, 0)}, {"b": (4, 1)})
    drain = {"servers": ["s0"]}
    assert moves(planned(replace(network, closed=Unavailable(servers=["s1"])), drain=drain)) == [
        ("a", "s0", "s2")
    ]
    network.deployments[0] = replace(network.deployments[0], pending=Reserved())
    [stuck] = planned(network, drain=drain).stuck
    assert "pending" in stuck.detail


@pytest.mark.parametrize(
    ("spare", "bound", "cause"),
    [(10, None, None), (9, None, "no other path has the bandwidth"), (10, 4, "breaks a bound on its delay")],
)
def test_traffic_leaves_a_drained_link_if_another_path_suits_it(spare, bound, cause):
    links = [link("fast"), link("slow", delay_ms=5, capacity_mbps=spare)]
    plan = planned(chains(links, [], flow("r", max_delay_ms=bound)), drain={"links": ["fast"]})
    assert paths(plan) == ([] if cause else [[["slow"]]])
    assert [cause in each.detail for each in plan.stuck] == [True] * bool(cause)


def test_a_drained_node_loses_its_instances_and_its_transit_but_keeps_the_traffic_that_ends_there():
    links = [link("ac", "ac"), link("cb", "cb"), link("ab", delay_ms=9)]
    servers = [server("sc", "c", 4), server("sa", "a", 4)]
    network = chains(links, servers, flow("r", chain=["fw"]), flow("local", ends="ac"), instances=["sc"])
    plan = planned(network, drain={"nodes": ["c"]})
    assert (moves(plan), paths(plan)) == ([("fw0", "sc", "sa")], [[[], ["ab"]]])
    assert [(each.request, each.detail) for each in plan.stuck] == [
        ("local", "it starts or ends at node 'c'; change or remove it")
    ]


def test_a_route_is_not_moved_onto_the_link_of_its_own_backup():
    request, drain = flow("r", protection="link"), {"links": ["one"]}
    routes = [
        {
            "request": "r",
            "instances": [],
            "segments": [["one"]],
            "backup": {"instances": [], "segments": [["two"]]},
        }
    ]
    assert planned(chains([link("one"), link("two")], [], request, routes=routes), drain=drain).stuck
    plan = planned(chains([link("one"), link("two"), link("three")], [], request, routes=routes), drain=drain)
    assert (paths(plan), plan.stuck) == ([[["three"]]], [])


def test_a_deployments_own_limit_keeps_it_from_a_server_that_would_save_power():
    servers = [server("near", "a", 4, idle_w=200, max_w=200), server("far", "c", 4, idle_w=50, max_w=50)]
    links, request = [link("ab"), link("ac", "ac", 5)], flow("r", chain=["fw"])
    for most, power in (11, 50), (10, 200):
        network = chains(links, servers, request, instances=["near"], limits={"latency": {"max": most}})
        assert planned(network, weights={"power": 1}).after["power"] == power


def test_a_search_that_is_stopped_at_once_gives_a_plan_that_is_safe():
    network = inventory([8] * 30, {f"i{n}": (2, n) for n in range(30)})
    plan = rebalance(network, RebalancingOptions(**FEWEST), should_stop=lambda: True)
    assert plan.stop_reason == "cancelled"
    assert plan.after["servers"] == 30 - len({source for _, source, _ in moves(plan)})


def test_a_seed_and_a_number_of_evaluations_repeat_a_plan():
    network = inventory([8] * 30, {f"i{n}": (1 + n % 5, n) for n in range(30)})
    assert planned(network, 7, **FEWEST) == planned(network, 7, **FEWEST)


@pytest.mark.parametrize(
    ("options", "pointer", "cause"),
    [
        ({}, "/weights", "give a weight above 0, or a part to `drain`"),
        ({"weights": {"power": 0}, "drain": {}}, "/weights", "give a weight above 0"),
        ({"weights": {"powr": 1}}, "/weights/powr", "did you mean 'power'"),
        ({"weights": {"instances": 1}}, "/weights/instances", "keeps every instance"),
        ({"weights": {"fragmentation": 1}}, "/weights/fragmentation", "no value for a whole topology"),
        ({"drain": {"servers": ["s0", "s7"]}}, "/drain/servers/1", "unknown server 's7'"),
    ],
)
def test_options_that_ask_for_nothing_or_for_the_unknown_are_refused(options, pointer, cause):
    with pytest.raises(InputError) as refusal:
        rebalance(inventory([8], {"a": (1, 0)}), RebalancingOptions(**options))
    [error] = refusal.value.errors
    assert error.pointer == pointer
    assert cause in error.detail

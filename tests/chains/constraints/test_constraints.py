"""Operators' constraints, reserved capacity, outages and re-plans, in the evaluator and in every solver."""

import random

import pytest

from solvers import chains
from solvers.chains import SolverOptions, evaluate, expand, parse_problem, solve
from solvers.chains.objectives import objectives_of
from solvers.validation import InputError
from tests.chains.algorithms.test_solvers import CONFIGURATIONS, assert_checked, small
from tests.chains.random_problems import random_problem
from tests.chains.situations import constrained, replanned
from tests.support.seeds import in_two_batches

EVERY_ALGORITHM = [*CONFIGURATIONS, pytest.param({"algorithm": "ilp"}, id="ilp")]


def ring(*requests, **more):
    """Nodes a, b and c, each with a server for two instances. Zone north is a and b."""
    zones = {"a": "north", "b": "north", "c": "south"}
    topology = {
        "nodes": [{"id": node, "labels": {"zone": zone}} for node, zone in zones.items()],
        "servers": [
            {
                "id": f"s{node}",
                "node": node,
                "resources": {"cpu": 8},
                "idle_w": 100,
                "max_w": 180,
                "license_cost": 9,
            }
            for node in zones
        ],
        "links": [
            {"id": s + t, "source": s, "target": t, "delay_ms": ms, "capacity_mbps": 10}
            for s, t, ms in (("a", "b", 1), ("b", "c", 2), ("c", "a", 4))
        ],
    }
    vnfs = [{"id": name, "resources": {"cpu": 4}} for name in ("fw", "nat")]
    usual = {"source": "a", "target": "a", "bandwidth_mbps": 4, "chain": ["fw", "nat"]}
    asked = [usual | {"id": f"r{number}"} | request for number, request in enumerate(requests or [{}])]
    return parse_problem({"topology": topology, "vnfs": vnfs, "requests": asked} | more)


def front_of(problem, configuration=None, objectives=("latency",)):
    configuration = configuration or {"algorithm": "lns"}
    options = {"objectives": list(objectives)}
    options = (
        SolverOptions(**configuration, **options)
        if configuration["algorithm"] == "ilp"
        else small(configuration, **options)
    )
    return [expand(problem, solution) for solution in solve(problem, options).solutions]


def servers_of(placement, route=0):
    hosts = {instance.id: instance.server for instance in placement.instances}
    return [hosts[name] for name in placement.routes[route].instances]


@pytest.mark.parametrize("configuration", CONFIGURATIONS)
@pytest.mark.parametrize("seeds", in_two_batches(24), ids=str)
def test_every_solver_keeps_to_every_constraint_and_agrees_with_the_evaluator(configuration, seeds):
    first = 50 * [each.values[0] for each in CONFIGURATIONS].index(configuration)
    for seed in (first + each for each in seeds):
        problem = constrained(random_problem(seed), random.Random(seed))
        problem = replanned(problem, random.Random(seed)) if seed % 2 else problem
        options = small(configuration, objectives=list(objectives_of(problem)))
        assert_checked(problem, solve(problem, options), seed)


CONSTRAINTS = [
    ("server_pin", {"chain": [{"vnf": "fw", "server": "sb"}, "nat"]}, 2),
    ("where", {"chain": ["fw", {"vnf": "nat", "where": {"zone": "south"}}]}, 6),
    ("anti_affinity", {"anti_affinity": "server"}, 2),
    ("anti_affinity", {"anti_affinity": "zone"}, 6),
]


@pytest.mark.parametrize("algorithm", ["lns", "ilp"])
@pytest.mark.parametrize(("code", "constraint", "latency"), CONSTRAINTS)
def test_a_constraint_is_met_at_the_least_cost_and_the_evaluator_sees_it_broken(
    algorithm, code, constraint, latency
):
    (unconstrained,) = front_of(ring())
    (found,) = front_of(ring(constraint), {"algorithm": algorithm})
    assert found.objectives["latency"] == latency
    assert [v.code for v in evaluate(ring(constraint), unconstrained.placement).violations] == [code]


@pytest.mark.parametrize("algorithm", ["lns", "ilp"])
def test_affinity_follows_a_pin(algorithm):
    request = {"chain": ["fw", {"vnf": "nat", "server": "sb"}]}
    (found,) = front_of(ring(request | {"affinity": "server"}), {"algorithm": algorithm})
    assert servers_of(found.placement) == ["sb", "sb"]
    (apart,) = front_of(ring(request | {"anti_affinity": "server"}))
    assert [v.code for v in evaluate(ring({"affinity": "server"}), apart.placement).violations] == [
        "affinity"
    ]


@pytest.mark.parametrize("algorithm", ["lns", "ilp"])
def test_unshared_instances(algorithm):
    problem = ring({}, {}, rules={"share_instances": False})
    assert front_of(problem, {"algorithm": algorithm}, ["instances"])[0].objectives["instances"] == 4
    (shared,) = front_of(ring({}, {}), objectives=["instances"])
    assert {v.code for v in evaluate(problem, shared.placement).violations} == {"share_instances"}


@pytest.mark.parametrize(
    ("problem", "reason", "words"),
    [
        (
            ring({"chain": [{"vnf": "fw", "where": {"zone": "west"}}]}),
            "no_eligible_server",
            "where zone='west'",
        ),
        (
            ring({"chain": [{"vnf": "fw", "server": "sb"}]}, unavailable={"servers": ["sb"]}),
            "no_eligible_server",
            "pin to server 'sb'",
        ),
        (ring({"affinity": "rack"}), "no_eligible_server", "affinity by 'rack'"),
        (
            ring({"chain": ["fw", "nat", "fw"], "anti_affinity": "zone"}),
            "rule_conflict",
            "anti_affinity by 'zone'",
        ),
        (
            ring(*[{"bandwidth_mbps": 1}] * 4, rules={"share_instances": False}),
            "no_server_capacity",
            "share_instances",
        ),
        (ring({"chain": []}, unavailable={"nodes": ["a"]}), "unreachable", "'a' is unavailable"),
    ],
)
def test_a_rejection_names_the_constraint(problem, reason, words):
    (rejection,) = front_of(problem)[0].placement.rejected
    assert rejection.reason == reason
    assert words in rejection.detail


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
def test_only_what_is_free_is_planned_on(configuration):
    reserved = {
        "servers": {"sa": {"cpu": 8}, "sb": {"cpu": 4}, "sc": {"cpu": 8}},
        "channels": [{"link": "ab", "source": "a", "mbps": 7}],
    }
    (found,) = front_of(ring({"chain": ["fw"]}, reserved=reserved), configuration)
    assert found.placement.routes[0].segments == [["ca", "bc"], ["ab"]]
    # The server was on already, so only the load on it counts.
    assert [found.objectives[name] for name in ("servers", "power", "license_cost")] == [0, 40, 0]


def deployed_on_c(*requests, **more):
    pinned = {"chain": [{"vnf": "fw", "server": "sc"}, {"vnf": "nat", "server": "sb"}]}
    placement = front_of(ring(pinned))[0].placement
    return placement, ring(*requests, previous={"placement": placement.model_dump()}, **more)


@pytest.mark.parametrize("algorithm", ["lns", "ilp"])
def test_the_front_shows_what_each_migration_buys(algorithm):
    before, problem = deployed_on_c()
    front = front_of(problem, {"algorithm": algorithm})
    assert [(each.objectives["migrations"], each.objectives["latency"]) for each in front] == [
        (0, 6),
        (1, 2),
        (2, 0),
    ]
    assert front[0].placement == before
    assert len({instance.id for instance in [*before.instances, *front[1].placement.instances]}) == 3


@pytest.mark.parametrize("configuration", EVERY_ALGORITHM)
def test_keep_existing_moves_only_what_has_failed(configuration):
    before, problem = deployed_on_c({}, {"chain": [], "target": "b"}, keep_existing=True)
    assert [each.placement.routes[0] for each in front_of(problem, configuration)] == before.routes
    _, problem = deployed_on_c(keep_existing=True, unavailable={"servers": ["sc"]})
    (found,) = front_of(problem, configuration)
    assert (found.objectives["migrations"], servers_of(found.placement)[1]) == (1, "sb")


def test_a_failed_link_moves_no_step_and_a_lost_route_counts_them_all():
    _, problem = deployed_on_c(unavailable={"links": ["bc"]})
    assert front_of(problem)[0].objectives["migrations"] == 0
    _, problem = deployed_on_c(unavailable={"nodes": ["a"]})
    assert front_of(problem)[0].objectives["migrations"] == 2


def test_the_least_disruptive_placement_survives_any_thinning():
    _, problem = deployed_on_c()
    options = SolverOptions(objectives=["latency", "hops"], max_evaluations=30, max_front_size=1)
    assert solve(problem, options).solutions[0].objectives["migrations"] == 0


@pytest.mark.parametrize(
    ("pointer", "build"),
    [
        ("/requests/0/chain/0/server", lambda: ring({"chain": [{"vnf": "fw", "server": "sx"}]})),
        ("/requests/0/anti_affinity", lambda: ring({"affinity": "zone", "anti_affinity": "zone"})),
        ("/unavailable/links/0", lambda: ring(unavailable={"links": ["ac"]})),
        (
            "/reserved/channels/0/source",
            lambda: ring(reserved={"channels": [{"link": "ab", "source": "c", "mbps": 1}]}),
        ),
        ("/keep_existing", lambda: ring(keep_existing=True)),
        ("/objectives/0", lambda: chains.resolve_options(ring(), SolverOptions(objectives=["migrations"]))),
    ],
)
def test_what_makes_no_sense_is_refused(pointer, build):
    with pytest.raises(InputError) as refusal:
        build()
    assert [error.pointer for error in refusal.value.errors] == [pointer]

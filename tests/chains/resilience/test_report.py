"""The report of failures, against the evaluator with each failure made unavailable."""

import random
import tracemalloc
from contextlib import contextmanager

import pytest

from solvers.chains import (
    NoPlacementWithinLimits,
    Placement,
    SolverOptions,
    evaluate,
    expand,
    failures,
    solve,
)
from solvers.chains.failure_report import joint_failures
from solvers.chains.model.failures import members_by_failure
from solvers.chains.model.running import Previous, Reserved
from solvers.chains.replanning.quick_repair import QuickRepair
from solvers.chains.solutions.encoding import decode
from solvers.chains.solutions.expand import spell_out
from solvers.validation import InputError
from solvers.warmup import kernels_reached
from tests.chains.resilience.protecting import mixed_problem, network
from tests.chains.resilience.test_failover import NODE, THREE_WAYS


def placement_for(problem, objective="latency"):
    (solution,) = solve(problem, SolverOptions(algorithm="greedy", objectives=[objective])).solutions[:1]
    return expand(problem, solution).placement


def without(problem, failure):
    out = problem.unavailable.model_copy(deep=True)
    if failure:
        getattr(out, f"{failure.kind}s").append(failure.id)
    return problem.model_copy(update={"unavailable": out})


def hit_by(problem, placement, failure):
    """Who switches and who is lost, by the evaluator's pointers."""
    violations = evaluate(without(problem, failure), placement).violations
    faults = [each.pointer for each in violations if each.code == "unavailable"]
    down = {each.id for at, each in enumerate(placement.instances) if f"/instances/{at}" in faults}
    switched, lost = [], []
    for at, route in enumerate(placement.routes):
        pointers = f"/routes/{at}", f"/routes/{at}/backup"
        hit = [
            each in faults or bool(down & {*way.instances})
            for way, each in zip(route.with_backup, pointers, strict=False)
        ]
        if hit[0]:
            (lost if all(hit) else switched).append(route.request)
    for at, placed in enumerate(placement.network_services):
        if down & {*placed.functions.values()} or any(
            each.startswith(f"/network_services/{at}/") for each in faults
        ):
            lost.append(placed.id)
    return switched, lost


@pytest.mark.parametrize("seed", range(48))
def test_the_report_is_what_the_evaluator_finds_and_each_repair_is_a_valid_placement(seed, monkeypatch):
    problem = mixed_problem(seed)
    try:
        placement = placement_for(problem)
    except NoPlacementWithinLimits:
        return
    replan = problem.model_copy(update={"previous": Previous(placement=placement), "limits": {}})
    mbps = {each.id: each.bandwidth_mbps for each in problem.all_requests}
    repaired = {}
    unrecoverable, attempt = QuickRepair.unrecoverable, QuickRepair.attempt

    def noting_the_failure(self, failure, *more):
        self.failure = failure
        return unrecoverable(self, failure, *more)

    @contextmanager
    def judged(self, *arguments):
        with attempt(self, *arguments) as is_finished:
            after = spell_out(replan, decode(replan, self.solver.encode()))
            assert evaluate(without(replan, self.failure), after).violations == []
            repaired.setdefault(self.failure, []).append(
                sum(mbps[name] for name in {*placement.served} - {*after.served})
            )
            yield is_finished

    kernels_reached(QuickRepair)  # its result is cached, so it must not first see the patched class
    monkeypatch.setattr(QuickRepair, "unrecoverable", noting_the_failure)
    monkeypatch.setattr(QuickRepair, "attempt", judged)
    items = {
        (item.kind, item.id): item for item in failures(problem, placement, repair=True, repair_s=60).items
    }
    assert [item.lost_mbps for item in items.values()] == sorted(
        (item.lost_mbps for item in items.values()), reverse=True
    )
    for failure in members_by_failure(problem.topology):
        switched, lost = hit_by(problem, placement, failure)
        assert (failure in items) == bool(switched or lost)
        if item := items.get(failure):
            assert (item.switched, item.lost) == (switched, lost)
            assert item.lost_mbps == pytest.approx(sum(map(mbps.get, lost)))
            assert item.unrecoverable_mbps == pytest.approx(min(repaired.get(failure, [item.lost_mbps])))


@pytest.mark.parametrize("seed", range(32))
def test_with_a_part_down_the_report_switches_only_to_backups_that_work(seed):
    problem = mixed_problem(seed).model_copy(update={"limits": {}})
    placement = placement_for(problem)
    draw = random.Random(seed)
    for part in problem.topology.links + problem.topology.servers:
        part.risk_groups += draw.sample("uvwxyz", 2)
    candidates = list(members_by_failure(problem.topology))
    intact, problem = problem, without(problem, draw.choice(candidates))
    on_backup, gone = hit_by(problem, placement, None)
    report = failures(problem, placement, repair=True, repair_s=60)
    items = {(item.kind, item.id): (item.switched, item.lost) for item in report.items}
    for failure in candidates:
        switched, lost = hit_by(problem, placement, failure)
        planned = hit_by(intact, placement, failure)
        now = set(switched) - set(on_backup), set(lost) - set(gone)
        expected = [
            each | set(gone).intersection(of_gone) for each, of_gone in zip(now, planned, strict=True)
        ]
        assert [set(each) for each in items.get(failure, ([], []))] == expected
        assert (failure in items) == any(expected)
    assert [each.code for each in report.warnings] == ["already_lost"] * bool(gone)
    assert all(0 <= item.unrecoverable_mbps <= item.lost_mbps for item in report.items)
    ranks = [
        (-item.lost_mbps, -len(item.lost), -len(item.switched), item.kind, item.id) for item in report.items
    ]
    assert ranks == sorted(ranks)


def test_memory_does_not_grow_with_risk_groups_times_requests():
    problem = network([("st", 1, {"risk_groups": [f"g{at}" for at in range(2000)]})], [{}] * 1000)
    routes = [{"request": each.id, "instances": [], "segments": [["st"]]} for each in problem.requests]
    tracemalloc.start()
    try:
        report = failures(problem, Placement(routes=routes), limit=5)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (report.total, [len(item.lost) for item in report.items]) == (2003, [1000] * 5)
    assert peak < 2000 * 1000 * 4  # half of what a pointer for each pair would take


def by_id(report):
    return {item.id: (item.switched, item.lost_mbps, item.unrecoverable_mbps) for item in report.items}


def test_a_repair_uses_the_room_that_is_left_and_what_the_failure_frees():
    links = [("sa", 1), ("at", 1), ("sb", 3, {"capacity_mbps": 10}), ("bt", 3)]
    problem = network(
        links, [NODE | {"bandwidth_mbps": 4}, {"bandwidth_mbps": 5}, {"bandwidth_mbps": 3}], "ab"
    )
    report = failures(problem, placement_for(problem), repair=True)
    assert by_id(report) == {
        **dict.fromkeys("st", ([], 12, 12)),
        **dict.fromkeys(["sa", "at", "a"], (["r0"], 8, 3)),
        "a0": (["r0"], 8, 0),  # they still get through, and come to the other server from behind
    }
    assert report.warnings == []


def twice(*placed):
    return joint_failures([("old", placed), ("new", placed)], lambda _: placed, 10, None)


def test_placements_on_one_network_compete_for_what_is_left():
    links = [("st", 1), ("sb", 3, {"capacity_mbps": 10}), ("bt", 3)]
    problem = network(links, [{"bandwidth_mbps": 6}])
    placement = placement_for(problem)
    assert by_id(failures(problem, placement, repair=True))["st"] == ([], 6, 0)
    report = twice(problem, placement)
    assert by_id(report)["st"] == ([], 12, 6)
    assert (report.items[-1].lost, report.items[-1].deployments) == (["r0", "r0"], ["old", "new"])


def test_they_compete_for_servers_too():
    problem = network(THREE_WAYS, [{}], ["a", ("b", {"resources": {"cpu": 1}})])
    problem.reserved = Reserved(servers={"a0": {"cpu": 1}})
    assert by_id(twice(problem, placement_for(problem)))["a0"] == ([], 2, 1)


def test_what_there_is_no_time_for_is_left_out_and_said():
    problem = network(THREE_WAYS, [NODE, {"target": "a", "chain": []}], "abc")
    report = failures(problem, placement_for(problem), repair=True, repair_s=1e-9)
    assert {item.unrecoverable_mbps for item in report.items if item.lost} == {None}
    assert {item.unrecoverable_mbps for item in report.items if not item.lost} == {0}
    (warning,) = report.warnings
    assert (warning.code, warning.detail[:36]) == (
        "repair_incomplete",
        "4 of 6 failures were not re-planned ",
    )


def test_a_limit_keeps_the_worst():
    problem = network(THREE_WAYS, [NODE, {"target": "a", "chain": []}], "abc")
    placement = placement_for(problem)
    report = failures(problem, placement, limit=1)
    assert (by_id(report), report.total) == ({"s": ([], 2, None)}, 6)
    with pytest.raises(InputError, match="/limit"):
        failures(problem, placement, limit=0)


@pytest.mark.parametrize("broken", [{"max_delay_ms": 1}, {"max_jitter_ms": 0}])
def test_a_route_that_breaks_its_bound_keeps_its_room_and_is_repaired_within_the_bound(broken):
    links = [("st", 2, {"capacity_mbps": 10, "jitter_ms": 1}), ("ts", 3, {"jitter_ms": 1})]
    problem = network(links, [{"bandwidth_mbps": 6} | broken, {"bandwidth_mbps": 5}])
    report = failures(problem, on_links("st", "ts"), repair=True)
    assert (by_id(report)["st"], by_id(report)["ts"]) == (([], 6, 6), ([], 5, 5))
    problem = network([*links[:1], ("ts", 1)], [{"bandwidth_mbps": 6} | broken, {"bandwidth_mbps": 5}])
    assert by_id(failures(problem, on_links("st", "ts"), repair=True))["st"] == ([], 6, 0)


def test_a_route_in_the_headroom_keeps_its_room():
    links = [("st", 1, {"capacity_mbps": 10}), ("ts", 1)]
    problem = network(
        links, [{"bandwidth_mbps": 8}, {"bandwidth_mbps": 4}], rules={"max_link_utilization": 0.5}
    )
    assert by_id(failures(problem, on_links("st", "ts"), repair=True))["ts"] == ([], 4, 4)


def on_links(*links):
    routes = [{"request": f"r{at}", "instances": [], "segments": [[link]]} for at, link in enumerate(links)]
    return Placement(routes=routes)

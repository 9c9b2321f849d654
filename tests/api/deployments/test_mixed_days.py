"""Random days of calls on problems with every feature. After each call, all is checked by the evaluator."""

import random
from collections import Counter

import pytest

from solvers.chains import Placement, evaluate, parse_problem
from solvers.chains.model.changes import changes
from solvers.chains.tracing.trace import reservation_of
from tests.api.deployments.calling import PATH, patch
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import overlaid, protected
from tests.chains.services.graphs import with_services


@pytest.fixture
def api(start_api):
    return start_api()


def amounts(reserved):
    found = Counter({(each["link"], each["source"]): each["mbps"] for each in reserved["channels"]})
    found.update(
        {(server, name): n for server, held in reserved["servers"].items() for name, n in held.items()}
    )
    return found


def booked(api, topology_id):
    usage = api.read(f"/v1/topologies/{topology_id}/usage")
    channels = [each | {"mbps": each["reserved_mbps"]} for each in usage["channels"]]
    return amounts(
        {"servers": {each["id"]: each["reserved"] for each in usage["servers"]}, "channels": channels}
    )


def check(api, deployment, before):
    problem = parse_problem(api.read(f"/v1/jobs/{deployment['job_id']}/problem"))
    placement = Placement(**deployment["placement"])
    verdict = evaluate(problem, placement)
    assert verdict.violations == []
    solution = api.read(f"/v1/selections/{deployment['selection_id']}")["solution"]
    assert solution["objectives"] == pytest.approx(verdict.objectives)
    assert solution["placement"]["routes"] == deployment["placement"]["routes"]
    assert deployment["changes"] == changes(before, placement).model_dump()
    needed = +amounts(reservation_of(problem, placement).model_dump())
    assert +amounts(deployment["reserved"]) == pytest.approx(needed)
    assert +booked(api, deployment["topology_id"]) == pytest.approx(needed)
    if before and not any(dict(problem.unavailable).values()):
        assert {*before.served} & {each.id for each in problem.all_requests} <= {*placement.served}
    return placement


@pytest.mark.parametrize("seed", range(16))
def test_every_call_leaves_a_valid_placement_and_true_books(working, seed):
    draw = random.Random(seed)
    problem = with_services(random_problem(seed, nodes=5, requests=7), draw, keeps_chains=1)
    problem = overlaid(protected(problem, draw, 0.3), seed % 4 + 8 * (seed % 8 == 7)).model_dump()
    topology = problem["topology"]
    plan = {"topology_id": working.call("POST", "/v1/topologies", topology, 201)["id"]}
    plan |= {name: problem[name] for name in ("vnfs", "rules", "idle_prices", "custom_objectives", "limits")}
    waiting = [(name, each) for name in ("requests", "network_services") for each in problem[name]][1:]
    draw.shuffle(waiting)
    plan["requests"] = problem["requests"][:1]
    first = placement = None
    for name, request in [(None, None), *waiting]:
        if first:
            removed = [each for each in placement.served[1:] if draw.random() < 0.15]
            plan = {"replaces": first, "keep_existing": draw.random() < 0.8, "removed_requests": removed}
            plan[f"added_{name}"] = [request]
        objectives = draw.sample(
            ["latency", "total_cost", "max_link_load", "fragmentation", "max_latency"], 2
        )
        body = {"plan": plan | {"solver": {"objectives": objectives, "max_evaluations": 6, "seed": seed}}}
        body |= {"partial": not first or draw.random() < 0.6, "hold": bool(first) and draw.random() < 0.25}
        response = working.post(PATH, json=body)
        answer = response.json()
        if response.is_error:
            assert answer["code"] in ("does_not_fit", "no_front") or (body["hold"] and answer["shortfalls"])
            if not first:
                return
            continue
        if body["hold"]:
            side_by_side = booked(working, answer["topology_id"])
            answer = working.call("POST", f"{PATH}/{answer['id']}/confirm")
            assert all(side_by_side[place] >= n - 1e-9 for place, n in amounts(answer["reserved"]).items())
        first, placement = first or answer["id"], check(working, answer, placement)
        if draw.random() < 0.15:
            down = draw.choice(["servers", "links", "nodes"])
            patch(
                working,
                answer,
                unavailable={down: [each["id"] for each in topology[down] if draw.random() < 0.2]},
            )

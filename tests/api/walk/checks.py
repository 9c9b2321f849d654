"""What must be true of each answer in the random walk. A check yields the names of the rare cases that it has met."""

import json
from unittest import mock

import pytest

from app.services.deployments import pick
from app.services.deployments import plan as plan_step
from app.services.errors import ConflictError
from solvers.chains import parse_problem
from tests.api.walk import oracles
from tests.api.walk.state import SETTINGS, Running, brought_by, named


def deployment(network, old, new, unavailable):
    """The placement is valid or says why not, and the reservation, the changes and the warnings agree with it."""
    answer = new.deployment
    oracles.check_changes(old.placement, new.placement, answer["changes"])
    oracles.check_reserved(answer["reserved"], new.plan, network.topology, new.placement)
    violated = network.violations(new, unavailable)
    assert violated <= oracles.TOLERABLE
    assert bool(violated) == bool(named(answer, "violation_tolerated"))
    assert named(answer, "traffic_withdrawn") == oracles.owners(new.withdrawn & old.ways.keys())
    assert named(answer, "backup_lost") == {*new.placement["unprotected"]} - {*old.placement["unprotected"]}
    yield from (each["code"] for each in answer["warnings"])


def what_runs_is_kept(network, old, new, plan):
    down = plan.get("unavailable")
    hit, backups_hit = network.hit(old, down)
    stranded, brought = hit - (old.with_backup - backups_hit), oracles.parts_of(brought_by(plan).values())
    newcomers = (brought.keys() | new.ways.keys() - old.ways.keys()) if plan["preempt"] else set()
    takers = [new.parts[name].get("priority", 0) for name in (stranded | newcomers) & new.ways.keys()]
    lower = {name for name, each in new.parts.items() if each.get("priority", 0) < max(takers, default=-9)}
    preempted = {oracles.name_of(each) for each in new.placement["rejected"] if each["reason"] == "preempted"}
    assert preempted <= lower
    assert new.withdrawn & old.ways.keys() <= stranded | preempted
    yield from ["preempted"] * len(preempted)
    if network.violations(old, down) - {"unavailable"}:
        return
    has_penalty = any(old.parts[name].get("slo_penalty") for name in hit | preempted)
    if not (hit & old.with_backup or has_penalty):
        assert not named(new.deployment, "violation_tolerated"), "the call has caused a violation"
    if plan.keys() & SETTINGS:
        return
    untouched = (old.ways.keys() & new.parts.keys()) - hit - brought.keys() - lower
    for name in untouched if plan["keep_existing"] else ():
        ignored = {"backup": None, "delay_ms": None}
        assert new.ways[name] | ignored == old.ways[name] | ignored
    if not (hit or old.withdrawn):
        assert (untouched & old.with_backup) - backups_hit <= new.with_backup


def what_is_left_out_does_not_fit(network, old, new, plan):
    """The ILP finds no room beside the new placement. For withdrawn traffic it may give up the old backups."""
    if named(new.deployment, "violation_tolerated"):
        return
    problem, changes = network.problem(new, plan.get("unavailable")), brought_by(plan)
    brought = oracles.parts_of(changes.values())
    preempting = new.ways.keys() - old.ways.keys() - old.withdrawn if plan["preempt"] else set()

    def fits(request, keep_backups):
        return oracles.fits_by_ilp(
            problem, new.placement, [request], keep_existing=True, keep_backups=keep_backups
        )

    for name in new.withdrawn - brought.keys():
        bare = new.parts[name] | ({"protection": None} if "chain" in new.parts[name] else {})
        # A request that has never run is served only with its backup, so lower requests give way to both.
        priority = bare.get("priority", 0)
        takers = {each for each in preempting if new.parts[each].get("priority", 0) > priority}
        assert not fits(bare, new.with_backup & (brought.keys() | takers))
        yield "withdrawal proved"
    # A change gives way to stranded traffic, even to such as finds no room once the change is left out.
    not_made = () if named(new.deployment, "traffic_withdrawn") else named(new.deployment, "change_not_made")
    left_out = (new.parts.keys() & brought.keys()) - new.ways.keys()
    for request in [*map(new.parts.get, left_out), *map(changes.get, not_made)]:
        assert not fits(request, new.with_backup)
        yield "rejection proved"


def refusal(network, old, body, answer):
    plan = body["plan"]
    if answer["code"] == "no_front":  # a rejection's penalty may itself exceed a limit
        assert "as rejecting counts in it too" in answer["detail"]
        assert any(each.get("slo_penalty") for each in old.edited(plan)["requests"])
        return
    assert answer["code"] == "does_not_fit" or (body["hold"] and answer["code"] == "capacity_conflict"), (
        answer
    )
    if plan.keys() & SETTINGS:
        return
    brought, down = brought_by(plan), plan.get("unavailable")
    assert brought, "a call that brings nothing is refused"
    assert not body["partial"], answer
    assert {each["request"] for each in answer["rejected"]} <= brought.keys()
    waiting = (old.parts[name].get("priority", 0) for name in old.parts.keys() - old.ways.keys())
    is_outranked = max(waiting, default=-9) > min(each.get("priority", 0) for each in brought.values())
    if network.violations(old, down) or is_outranked:
        return
    if body["hold"]:  # it surely fits if it does beside all that runs, even what the call removes or changes
        problem, keep_existing = network.problem(old, down), True
        requests = [each | {"id": f"new {name}"} for name, each in brought.items()]
    else:
        problem = network.problem(Running(old.edited(plan), old.deployment), down)
        requests, keep_existing = [*brought.values()], plan["keep_existing"]
    assert not oracles.fits_by_ilp(
        problem, old.placement, requests, keep_existing=keep_existing, keep_backups=old.with_backup
    )
    yield "refusal proved"


def side_by_side(network, old, new):
    """Old and new together hold the larger of each request's loads, and each instance of either."""
    before, after = (oracles.loads(each.plan, network.topology, each.placement) for each in (old, new))
    held = oracles.amounts(old.deployment["reserved"]) + oracles.amounts(new.deployment["reserved"])
    assert held == pytest.approx(oracles.by_place(before | after))
    yield "held"


def rebalanced(network, old, answer):
    """A confirmed step of a rebalancing keeps every route and backup, and no deployment gets a new violation."""
    before = {name: network.violations(each) for name, each in network.running.items()}
    new = network.running[answer["lineage_id"]] = old.after({"unavailable": old.unavailable}, answer)
    oracles.check_changes(old.placement, new.placement, answer["changes"])
    oracles.check_reserved(answer["reserved"], new.plan, network.topology, new.placement)
    assert (new.ways.keys(), new.with_backup) == (old.ways.keys(), old.with_backup)
    assert all(network.violations(each) <= before[name] for name, each in network.running.items())
    yield "rebalanced"


def both_paths(api, old, body):
    """A call ends alike with an excerpt and with the whole problem. Neither attempt reserves anything."""
    if body["hold"] or not body["plan"]["keep_existing"] or "unavailable" in body["plan"]:
        return
    with mock.patch.object(pick, "prepare_small_change", wraps=pick.prepare_small_change) as small:
        outcome = _dry_run(api, old, body)
    if small.called or outcome == "does_not_fit":
        with mock.patch.object(plan_step, "draft_small_change", return_value=None):
            assert _dry_run(api, old, body) == outcome
        yield "both paths"


def _dry_run(api, old, body):
    """The refusal's code. Or else the warnings' codes, how many requests are newly rejected, and the job's problem."""
    with mock.patch.object(pick, "reserve", side_effect=ConflictError("dry_run", "")) as reserve:
        code = api.post("/v1/deployments", json=body).json()["code"]
    if code != "dry_run":
        return code
    _, job, _, prepared, *_ = reserve.call_args.args
    rejected = {each["request"] for each in json.loads(prepared.content)["placement"]["rejected"]}
    retried = {each["request"] for each in old.placement["rejected"]}
    codes = sorted(each.code for each in prepared.warnings)
    # The two searches may leave out different changes.
    problem = None if "change_not_made" in codes else parse_problem(api.read(f"/v1/jobs/{job.id}/problem"))
    return codes, len(rejected - retried), problem

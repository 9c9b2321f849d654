"""Random calls on small networks. After each, the answer is held against independent checks and the ILP."""

from collections import Counter
from functools import partial

import pytest

from tests.api.walk.walk import Walk
from workers import run

RARE_CASES = {
    *("traffic_withdrawn", "backup_lost", "change_not_made", "violation_tolerated", "affected", "held"),
    *("withdrawal proved", "rejection proved", "refusal proved", "both paths", "preempted"),
    *("adopted", "rebalanced", "stuck"),
}


@pytest.fixture
def api(start_api, monkeypatch):
    """Its rebalancings have a seed, so that a walk can be repeated."""
    monkeypatch.setattr(run, "rebalance", partial(run.rebalance, seed=0, max_evaluations=3000))
    return start_api()


def walked(api, seed, steps=25):
    """How often the walk met each rare case."""
    print("seed", seed)
    walk = Walk(api, seed)
    for _ in range(steps):
        walk.step()
    return walk.seen


@pytest.mark.parametrize("seed", range(4))
def test_a_walk_holds(working, seed):
    assert walked(working, seed)


@pytest.mark.outside
def test_a_few_walks_hold_and_meet_every_rare_case(working):
    assert set(sum((walked(working, seed) for seed in range(12)), Counter())) >= RARE_CASES


@pytest.mark.outside
@pytest.mark.parametrize("seed", range(100, 200))
def test_many_more_walks(working, seed):
    assert walked(working, seed)

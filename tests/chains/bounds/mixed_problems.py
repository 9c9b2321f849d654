"""Tiny problems that mix all the features of the model, with every valid placement."""

import random
from functools import cache

from tests.chains.exact.brute_force import cost, valid_placements
from tests.chains.exact.tiny_problems import tiny_problem
from tests.chains.goals import limited, with_goals
from tests.chains.situations import constrained, replanned

SEEDS = range(96)


def mixed(problem, seed):
    """Sixteen seeds in a row have each combination."""
    draw = random.Random(seed)
    for bit, overlay in enumerate((constrained, with_goals, replanned, limited)):
        if seed >> bit & 1:
            problem = overlay(problem, draw)
    return problem.model_copy(update={"keep_existing": False})


@cache
def placed_in_every_way(seed):
    problem = mixed(tiny_problem(1000 + seed), seed)
    return problem, valid_placements(problem)


def weighted(weights, values):
    return sum(weight * cost(name, values[name]) for name, weight in weights.items())


def at_most(value, limit):
    return value <= limit + 1e-9 * (1 + abs(limit))

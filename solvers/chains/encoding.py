"""The compact form in which a placement is stored. Stored placements must stay readable for ever.

Version 1 is the byte 1, a byte that gives the width of the numbers (1, 2 or 4), and little-endian unsigned
numbers. Types, servers and links are numbered in the order that the problem lists them.

- The number of instances, then the type and the server of each.
- For each request, 0 if it is rejected. Otherwise 1, then the instance of each step, then for each segment
  its length and its arcs: `2 * link` from the link's source to its target, `2 * link + 1` back.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model import Problem
from solvers.search.front import SolverError

_VERSION = 1


@dataclass(frozen=True)
class NumberedRoute:
    instances: list[int]
    segments: list[list[int]]


@dataclass(frozen=True)
class NumberedPlacement:
    instances: list[tuple[int, int]]  # type, server
    routes: list[NumberedRoute | None]  # by request


def pack(numbers: NDArray[np.integer]) -> bytes:
    width = np.min_scalar_type(numbers.max()).itemsize
    return bytes([_VERSION, width]) + numbers.astype(f"<u{width}").tobytes()


def unpack(encoded: bytes) -> NDArray[np.integer]:
    if encoded[0] != _VERSION:
        raise SolverError(f"the placement is stored in format {encoded[0]}, which needs a newer chainplace")
    return np.frombuffer(encoded, f"<u{encoded[1]}", offset=2)


def decode(problem: Problem, encoded: bytes) -> NumberedPlacement:
    return read_numbers(encoded, [len(request.chain) for request in problem.requests])


def read_numbers(encoded: bytes, chain_lengths: list[int]) -> NumberedPlacement:
    numbers = iter(unpack(encoded).tolist())
    instances = [(next(numbers), next(numbers)) for _ in range(next(numbers))]

    def route(steps: int) -> NumberedRoute:
        hosts = list(islice(numbers, steps))
        return NumberedRoute(hosts, [list(islice(numbers, next(numbers))) for _ in range(steps + 1)])

    return NumberedPlacement(instances, [route(steps) if next(numbers) else None for steps in chain_lengths])

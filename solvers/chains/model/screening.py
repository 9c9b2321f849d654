"""Looks at the chains of a problem that is still decoded JSON, of any shape.

A step is a few bytes there and some 700 as a model, so chains that are plainly wrong are refused unbuilt.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from solvers.validation import FieldError, refuse, unknown

# With fewer, the models are built, and these faults take their turn among the others.
MANY_UNKNOWN_STEPS = 10_000


def refuse_many_unknown_vnfs(requests: object, vnfs: object) -> None:
    if not isinstance(vnfs, list):
        return
    ids = (vnf.get("id") if isinstance(vnf, dict) else getattr(vnf, "id", None) for vnf in vnfs)
    known = dict.fromkeys(name for name in ids if isinstance(name, str))
    if len(known) < len(vnfs):  # the fault to report is the catalogue's own
        return
    strangers = (name for name in _names(_chains(requests)) if name not in known)
    if next(islice(strangers, MANY_UNKNOWN_STEPS, None), None) is not None:
        refuse(_unknown_steps(requests, known))


def named_vnfs(requests: object) -> Iterator[str]:
    """Each VNF that a step names, at least once."""
    return _names(map(_without_repeats, _chains(requests)))


def _without_repeats(steps: list[object]) -> Iterable[object]:
    """Far quicker than looking at each step, if all are bare names."""
    try:
        return set(steps)
    except TypeError:
        return steps


def _names(chains: Iterable[Iterable[object]]) -> Iterator[str]:
    for step in chain.from_iterable(chains):
        if isinstance(name := step.get("vnf") if isinstance(step, dict) else step, str):
            yield name


def _unknown_steps(requests: object, known: Collection[str]) -> Iterator[FieldError]:
    for index, steps in enumerate(_chains(requests)):
        for position, step in enumerate(steps):
            name, field = (step.get("vnf"), "/vnf") if isinstance(step, dict) else (step, "")
            if isinstance(name, str) and name not in known:
                yield FieldError(f"/requests/{index}/chain/{position}{field}", unknown("VNF", name, known))


def _chains(requests: object) -> Iterator[list[object]]:
    """One for each request; empty where it has none."""
    for request in requests if isinstance(requests, list) else ():
        steps = request.get("chain") if isinstance(request, dict) else None
        yield steps if isinstance(steps, list) else []

"""Refuses a problem with very many unknown VNFs while it is still decoded JSON, which may have any shape.

A step takes a few bytes as JSON and about 700 as a model, so building such a problem first would waste much memory.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from solvers.validation import FieldError, refuse, unknown

# With fewer unknown steps, the models are built, and these errors are reported together with all others.
MANY_UNKNOWN_STEPS = 10_000


def refuse_many_unknown_vnfs(requests: object, vnfs: object) -> None:
    if not isinstance(vnfs, list):
        return
    ids = (vnf.get("id") if isinstance(vnf, dict) else getattr(vnf, "id", None) for vnf in vnfs)
    known = dict.fromkeys(name for name in ids if isinstance(name, str))
    if len(known) < len(vnfs):  # the VNF catalogue itself is invalid, and that is reported instead
        return
    strangers = (name for name in _names(_chains(requests)) if name not in known)
    if next(islice(strangers, MANY_UNKNOWN_STEPS, None), None) is not None:
        refuse(_unknown_steps(requests, known))


def named_vnfs(requests: object) -> Iterator[str]:
    """Yields each VNF id that a step of these requests names, at least once."""
    return _names(map(_without_repeats, _chains(requests)))


def _without_repeats(steps: list[object]) -> Iterable[object]:
    """Returns the distinct steps if all are plain ids, which is far quicker than reading each. Else returns all."""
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
    """Yields the chain of each request, or an empty list for a request that has none."""
    for request in requests if isinstance(requests, list) else ():
        steps = request.get("chain") if isinstance(request, dict) else None
        yield steps if isinstance(steps, list) else []

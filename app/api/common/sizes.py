"""Holds any body's lists, and any job's options, to their limits."""

from collections.abc import Iterable, Iterator
from itertools import islice

from app.api.common.errors import InputFault, bad_input
from app.limits import Limits
from app.settings import Settings
from solvers.chains.model.screening import named_vnfs
from solvers.search.options import SearchOptions
from solvers.validation import MAX_ERRORS, FieldError

# The place of a list in a body, where * is any index: its limit, and what it holds.
_LISTS = {
    "nodes": ("max_nodes", "nodes"),
    "servers": ("max_servers", "servers"),
    "links": ("max_links", "links"),
    "topology/nodes": ("max_nodes", "nodes"),
    "topology/servers": ("max_servers", "servers"),
    "topology/links": ("max_links", "links"),
    "vnfs": ("max_vnfs", "VNF types"),
    "requests": ("max_requests", "requests"),
    "requests/*/chain": ("max_chain_length", "steps"),
    "added_requests": ("max_requests", "requests"),
    "added_requests/*/chain": ("max_chain_length", "steps"),
    "changed_requests": ("max_requests", "requests"),
    "changed_requests/*/chain": ("max_chain_length", "steps"),
    "removed_requests": ("max_requests", "requests"),
    "fabric/topology/nodes": ("max_nodes", "nodes"),
    "fabric/topology/links": ("max_links", "links"),
    "services": ("max_requests", "services"),
    "services/*/vnfs": ("max_chain_length", "VNFs"),
    "vms": ("max_vms", "VMs"),
    "placement/routes": ("max_requests", "routes"),
    "placement/rejected": ("max_requests", "rejections"),
}
_SPARE_NAMES = 10_000  # so that misspelt names are reported one by one


def refuse_excess(excess: Iterable[FieldError]) -> None:
    faults = [InputFault(pointer=each.pointer, detail=each.detail) for each in islice(excess, MAX_ERRORS)]
    if faults:
        raise bad_input(faults, "limit_exceeded")


def search_excess(options: SearchOptions, settings: Settings) -> Iterator[FieldError]:
    seconds = options.time_limit_s or 0
    population = options.population_size or 0
    if settings.job_deadline_s <= min(seconds, settings.max_time_limit_s):
        detail = f"must be less than a job's deadline; {settings.describe('job_deadline_s')}"
        yield FieldError("/solver/time_limit_s", detail)
    else:
        yield from settings.excess("max_time_limit_s", seconds, "seconds", "/solver/time_limit_s")
    yield from settings.excess("max_population_size", population, "individuals", "/solver/population_size")


def long_lists(data: object, limits: Limits) -> Iterator[FieldError]:
    """`data` is decoded JSON of any shape."""
    for place, (limit, what) in _LISTS.items():
        for pointer, found in _lists_at(data, place.split("/"), ""):
            yield from limits.excess(limit, len(found), what, pointer)


def many_named_vnfs(data: object, limits: Limits) -> Iterator[FieldError]:
    """Chains that name more VNF types than any catalogue may hold. `data` is decoded JSON of any shape."""
    for place in ("requests", "added_requests", "changed_requests"):
        for pointer, requests in _lists_at(data, [place], ""):
            names: set[str] = set()
            for name in named_vnfs(requests):
                names.add(name)
                if len(names) > limits.max_vnfs + _SPARE_NAMES:
                    detail = f"the chains name over {len(names) - 1:,} VNF types, but {limits.describe('max_vnfs')}"
                    yield FieldError(pointer, detail)
                    break


def _lists_at(data: object, path: list[str], pointer: str) -> Iterator[tuple[str, list[object]]]:
    if isinstance(data, dict) and path and path[0] in data:
        yield from _lists_at(data[path[0]], path[1:], f"{pointer}/{path[0]}")
    elif isinstance(data, list) and not path:
        yield pointer, data
    elif isinstance(data, list) and path[0] == "*":
        for index, item in enumerate(data):
            yield from _lists_at(item, path[1:], f"{pointer}/{index}")

"""Checks the lists in a request body, and the options of a job, against the configured limits."""

from collections.abc import Iterator
from typing import Any

from app.kinds import DEFAULT_KIND, KINDS
from app.kinds.kind import ListLimit
from app.limits import Limits
from app.settings import Settings
from solvers.chains.model.amounts import MAX_AMOUNT, MIN_CAPACITY
from solvers.chains.model.parts import part_count
from solvers.chains.model.screening import named_vnfs
from solvers.search.options import SearchOptions
from solvers.validation import FieldError

_SPARE_NAMES = 10_000  # so that misspelt names are reported one by one
_LISTS_OUTSIDE_JOBS = {
    "nodes": ListLimit("max_nodes", "nodes"),
    "servers": ListLimit("max_servers", "servers"),
    "links": ListLimit("max_links", "links"),
    "placement_groups": ListLimit("max_requests", "groups"),
    "plan/placement_groups": ListLimit("max_requests", "groups"),
    "placement/routes": ListLimit("max_requests", "routes"),
    "placement/network_services": ListLimit("max_requests", "services"),
    "placement/rejected": ListLimit("max_requests", "rejections"),
    "placement/unprotected": ListLimit("max_requests", "requests"),
}


def search_excess(options: SearchOptions, settings: Settings) -> Iterator[FieldError]:
    population = options.population_size or 0
    yield from time_limit_excess(options.time_limit_s or 0, settings, "/solver/time_limit_s")
    yield from settings.excess("max_population_size", population, "individuals", "/solver/population_size")


def time_limit_excess(seconds: float, settings: Settings, at: str) -> Iterator[FieldError]:
    if settings.job_deadline_s <= min(seconds, settings.max_time_limit_s):
        yield FieldError(at, f"must be less than a job's deadline; {settings.describe('job_deadline_s')}")
    else:
        yield from settings.excess("max_time_limit_s", seconds, "seconds", at)


def long_lists(data: object, limits: Limits) -> Iterator[FieldError]:
    """Yields an error for each list in a body that is longer than its limit. `data` is decoded JSON of any shape."""
    of_jobs = {place: limit for kind in KINDS.values() for place, limit in kind.list_limits.items()}
    of_plans = {f"plan/{place}": limit for place, limit in DEFAULT_KIND.list_limits.items()}
    of_plans |= {
        f"adopt/{place}": limit
        for place, limit in {**_LISTS_OUTSIDE_JOBS, **DEFAULT_KIND.list_limits}.items()
    }
    for place, limit in (_LISTS_OUTSIDE_JOBS | of_jobs | of_plans).items():
        for pointer, found in _lists_at(data, place.split("/"), ""):
            yield from limits.excess(limit.setting, len(found), limit.items, pointer)
    for pointer, requests in _request_lists(data):
        yield from _many_parts(requests, limits, pointer)


def _many_parts(requests: list[object], limits: Limits, at: str) -> Iterator[FieldError]:
    """Yields an error at the part size with which a list comes to more requests and parts than the limit."""
    count = len(requests)
    for index, request in enumerate(requests if count <= limits.max_requests else ()):
        if isinstance(request, dict) and (size := request.get("max_part_mbps")):
            rates = [request.get("bandwidth_mbps"), request.get("return_mbps", 0)]
            amounts: list[Any] = [size, *rates]
            if (
                all(type(each) in (int, float) and 0 <= each <= MAX_AMOUNT for each in amounts)
                and size >= MIN_CAPACITY
            ):
                count += part_count(sum(amounts[1:]), size) - 1
            if count > limits.max_requests:
                what = "requests and parts with this part size"
                yield from limits.excess("max_requests", count, what, f"{at}/{index}/max_part_mbps")
                return


def many_named_vnfs(data: object, limits: Limits) -> Iterator[FieldError]:
    """Yields an error if the chains in a body name far more VNF types than any catalogue may hold."""
    for pointer, requests in _request_lists(data):
        names: set[str] = set()
        for name in named_vnfs(requests):
            names.add(name)
            if len(names) > limits.max_vnfs + _SPARE_NAMES:
                detail = (
                    f"the chains name over {len(names) - 1:,} VNF types, but {limits.describe('max_vnfs')}"
                )
                yield FieldError(pointer, detail)
                break


def _request_lists(data: object) -> Iterator[tuple[str, list[object]]]:
    for place in ("requests", "added_requests", "changed_requests"):
        for path in [place], ["plan", place], ["adopt", place]:
            yield from _lists_at(data, path, "")


def _lists_at(data: object, path: list[str], pointer: str) -> Iterator[tuple[str, list[object]]]:
    if isinstance(data, dict) and path and path[0] in data:
        yield from _lists_at(data[path[0]], path[1:], f"{pointer}/{path[0]}")
    elif isinstance(data, list) and not path:
        yield pointer, data
    elif isinstance(data, list) and path[0] == "*":
        for index, item in enumerate(data):
            yield from _lists_at(item, path[1:], f"{pointer}/{index}")

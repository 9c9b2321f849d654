"""What OSM's northbound interface would refuse."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from app.exports.hosts import HostLabel
from solvers.chains import Placement, Problem
from solvers.chains.model.problem import Request
from solvers.validation import FieldError

VIM_LABEL = "vim_account_id"
UUID_TEXT = re.compile("[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")

_NOT_IN_A_NAME = re.compile("""[,;()'"]""")


def member_indices(request: Request) -> list[str]:
    return [step.name or str(position) for position, step in enumerate(request.chain, start=1)]


def vim_errors(hosts: Sequence[HostLabel]) -> Iterator[FieldError]:
    for host in hosts:
        if host.value is None:
            detail = f"server {host.server!r} or its node needs the label {VIM_LABEL!r}: its VIM account's UUID in OSM"
            yield FieldError(host.pointer, detail)
        elif not UUID_TEXT.fullmatch(host.value):
            detail = f"the label {VIM_LABEL!r} of server {host.server!r} must be a UUID, not {host.value!r}"
            yield FieldError(host.pointer, detail)


def index_errors(problem: Problem, placement: Placement) -> Iterator[FieldError]:
    served = set(placement.served)
    for at, request in enumerate(problem.requests):
        indices = member_indices(request) if request.id in served else []
        for index, count in Counter(indices).items():
            if count > 1:
                detail = f"{count} steps of request {request.id!r} have the name or position {index!r}"
                yield FieldError(f"/requests/{at}/chain", f"{detail}; OSM can't tell them apart")
        for position, index in enumerate(indices):
            yield from _name_errors(index, f"/requests/{at}/chain/{position}/name")
    for at, service in enumerate(problem.network_services):
        for position, function in enumerate(service.functions if service.id in served else ()):
            yield from _name_errors(function.id, f"/network_services/{at}/functions/{position}/id")


def _name_errors(index: str, pointer: str) -> Iterator[FieldError]:
    if found := _NOT_IN_A_NAME.search(index):
        yield FieldError(
            pointer, f"OSM refuses {found[0]!r} in a `member-vnf-index`, and this one is {index!r}"
        )

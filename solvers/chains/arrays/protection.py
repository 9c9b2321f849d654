"""Builds the arrays of the protected requests, and of the links and servers that fail together."""

from itertools import chain
from typing import get_args

import numpy as np

from solvers.chains.arrays.amounts import numbers, offsets
from solvers.chains.arrays.events import coefficients_of
from solvers.chains.arrays.terms import Terms
from solvers.chains.kernels.data.events import Events
from solvers.chains.kernels.data.problem import NONE, Demand
from solvers.chains.kernels.data.protection import Protection
from solvers.chains.kernels.data.terms import MAX_LATENCY
from solvers.chains.model import problem as model
from solvers.chains.model.failures import Failure, members_by_failure
from solvers.chains.model.situation import Situation

_LEVELS = get_args(model.Protection)


def protection_arrays(situation: Situation, terms: Terms, demand: Demand, events: Events) -> Protection:
    topology = situation.problem.topology
    requests = np.arange(len(demand.owner), dtype=np.int32)
    backups = requests[demand.owner != requests]
    partner = np.full(len(requests), NONE, np.int32)
    partner[backups], partner[demand.owner[backups]] = demand.owner[backups], backups
    level = np.zeros_like(partner)
    level[backups] = level[partner[backups]] = [_LEVELS.index(each.protection) for each in situation.backups]
    is_optional = np.zeros(len(requests), np.bool_)
    is_optional[backups] = [situation.was_running(each) for each in situation.backups]
    members, groups = _failures(topology) if len(backups) else ([], [])
    return Protection(
        partner=partner,
        level=level,
        is_optional=is_optional,
        pay_in_full=not any(_spares_backups(events, term) for term in terms.named),
        first_node=len(topology.links),
        first_server=len(topology.links) + len(topology.nodes),
        first_member=offsets(map(len, members)),
        members=numbers(chain.from_iterable(members)),
        first_group=offsets(map(len, groups)),
        groups=numbers(chain.from_iterable(groups)),
    )


def _spares_backups(events: Events, term: int) -> bool:
    """Tells whether a backup may add less to a term than a route on the same links would."""
    return bool(
        (coefficients_of(events.link_crossed, term) != coefficients_of(events.backup_crossed, term)).any()
        or coefficients_of(events.mbps_ms_between_vnfs, term).any()
        or coefficients_of(events.maximum_risen, term)[MAX_LATENCY]
    )


def _failures(topology: model.Topology) -> tuple[list[list[int]], list[list[int]]]:
    """Returns, for each failure, the links and servers that it takes down, and the risk groups that it is in."""
    failures = members_by_failure(topology)
    number_of = {failure: number for number, failure in enumerate(failures)}
    members = [
        [number_of[Failure("link" if isinstance(part, model.Link) else "server", part.id)] for part in parts]
        for parts in failures.values()
    ]
    groups: list[list[int]] = [[] for _ in failures]
    for failure, number in number_of.items():
        for member in members[number] if failure.kind == "risk_group" else ():
            groups[member].append(number)
    return members, groups

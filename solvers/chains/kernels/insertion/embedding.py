"""Places a network service by branch and bound over its functions, with the lower bounds from `subtrees`.

Each branch starts the instance and loads the links, so capacities and shared fixed charges are counted exactly.
"""

from math import inf
from typing import NamedTuple

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import activation_cost
from solvers.chains.kernels.insertion.subtrees import (
    add_link_costs,
    bound_subtrees,
    hosting_cost,
    idle_slot,
    least_from,
    other_step,
)
from solvers.chains.kernels.insertion.virtual_links import route_links, unload_links
from solvers.chains.kernels.paths.costs import waive_leases
from solvers.chains.kernels.state.instances import attach, detach, open_instance, server_of
from solvers.chains.kernels.state.limits import admit_within_limits
from solvers.chains.kernels.state.random import happens
from solvers.chains.kernels.state.routes import chain_length, detach_steps, first_segment, segment_count
from solvers.compiled import inline, kernel


class EmbeddingTuning(NamedTuple):
    """Tuning of the branch and bound. A try puts one function on one server, and tries are counted per function."""

    tries: int = 3
    thorough_tries: int = 8
    exact_chance: float = 0.03  # in a burst under `Policy.exact_first`
    search_chance: float = 0.1  # of searching for paths although the path tables could be used
    same: float = 1e-12  # the relative difference below which exact costs count as equal
    near_enough: float = 1e-3  # the same tolerance, for costs that are estimates


TUNING = EmbeddingTuning()


@kernel
def _list_servers(workspace: Workspace, request: int, level: int) -> None:
    """Computes, for each server, a lower bound on the service's cost if the function at `level` runs there."""
    embedding = workspace.embedding
    step = workspace.demand.first_step[request] + level
    keys = embedding.key[level]
    others = embedding.spent[level] + embedding.ahead[level] - least_from(workspace, request, level)
    for server in range(len(keys)):
        keys[server] = others + embedding.alone[level, server] + embedding.below[level, server]
        if keys[server] < inf:
            is_open = level == 0 or hosting_cost(workspace, step, server) < inf
            keys[server] += activation_cost(workspace, server, NONE) if is_open else inf
    for segment in range(workspace.services.links[step, 0], workspace.services.links[step, 1]):
        other = other_step(workspace, segment, step)
        if other not in (NONE, step):
            add_link_costs(workspace, segment, workspace.supply.node[server_of(workspace, other)], keys)
    workspace.work += len(keys) // 128


@inline
def _most_promising(workspace: Workspace, level: int) -> int:
    keys = workspace.embedding.key[level]
    best = 0
    for server in range(len(keys)):
        best = server if keys[server] < keys[best] else best
    return best


@kernel
def _add_function(workspace: Workspace, request: int, level: int, server: int) -> float:
    """Starts a function, and routes its links to nodes and to earlier functions. Returns the cost, or infinity."""
    step = workspace.demand.first_step[request] + level
    vnf = workspace.demand.step_type[step]
    cost = hosting_cost(workspace, step, server) + activation_cost(workspace, server, NONE)
    if cost == inf:
        return inf
    slot = idle_slot(workspace, vnf, server)
    if slot == NONE:
        cell = workspace.constraints.cell[step]
        slot = open_instance(workspace, vnf, server, workspace.origins.cell[step] if cell == NONE else cell)
    attach(workspace, step, slot)
    cost += route_links(
        workspace, request, workspace.services.links[step, 0], workspace.services.links[step, 1]
    )
    if cost == inf:
        detach(workspace, step)
    workspace.work += 1
    return cost


@kernel
def _remove_function(workspace: Workspace, request: int, level: int) -> None:
    step = workspace.demand.first_step[request] + level
    unload_links(workspace, request, workspace.services.links[step, 0], workspace.services.links[step, 1])
    detach(workspace, step)


@inline
def _may_beat(workspace: Workspace, levels: int, cutoff: float) -> bool:
    least = inf
    for level in range(levels):
        least = min(least, workspace.embedding.key[level, _most_promising(workspace, level)])
    return least < cutoff


@kernel
def _restore_best(workspace: Workspace, request: int) -> bool:
    for level in range(chain_length(workspace, request)):
        if _add_function(workspace, request, level, workspace.embedding.best[level]) == inf:
            for earlier in range(level - 1, -1, -1):
                _remove_function(workspace, request, earlier)
            return False
    return True


@kernel
def _branch(workspace: Workspace, request: int, tries: int) -> bool:
    """Searches depth first for a service's cheapest placement, and applies it. Returns whether one was found."""
    embedding = workspace.embedding
    levels = chain_length(workspace, request)
    cutoff = inf
    level = 0
    _list_servers(workspace, request, 0)
    while level >= 0:
        server = _most_promising(workspace, level)
        if tries == 0 or not embedding.key[level, server] < cutoff:
            level -= 1
            if level >= 0:
                _remove_function(workspace, request, level)
            continue
        tries -= 1
        embedding.key[level, server] = inf
        cost = _add_function(workspace, request, level, server)
        if cost == inf:
            continue
        spent = embedding.spent[level + 1] = embedding.spent[level] + cost
        ahead = (
            embedding.ahead[level] - least_from(workspace, request, level) + embedding.below[level, server]
        )
        embedding.ahead[level + 1] = ahead
        if level + 1 < levels and spent + ahead < cutoff:
            level += 1
            _list_servers(workspace, request, level)
            continue
        if level + 1 == levels and spent < cutoff:
            cutoff = spent - (TUNING.same if embedding.is_exact else TUNING.near_enough) * abs(spent)
            if not workspace.policy.exact_first:
                tries = min(tries, levels * TUNING.thorough_tries)
            if tries == 0 or not _may_beat(workspace, levels, cutoff):
                return True
            for each in range(levels):
                embedding.best[each] = server_of(workspace, workspace.demand.first_step[request] + each)
        _remove_function(workspace, request, level)
    return cutoff < inf and _restore_best(workspace, request)


@kernel
def _place_functions(workspace: Workspace, request: int) -> bool:
    embedding = workspace.embedding
    embedding.spent[0] = 0.0
    embedding.ahead[0] = bound_subtrees(workspace, request)
    tries = chain_length(workspace, request) * (
        TUNING.thorough_tries if workspace.policy.thorough else TUNING.tries
    )
    if workspace.policy.thorough and embedding.is_exact:
        tries = max(tries, workspace.services.exact_tries)
    return bool(embedding.ahead[0] < inf) and _branch(workspace, request, tries)


@kernel
def _embed(workspace: Workspace, request: int, on_residual: bool, is_exact: bool) -> bool:
    embedding = workspace.embedding
    embedding.is_exact = is_exact
    embedding.searches_paths = embedding.is_exact or on_residual or happens(workspace, TUNING.search_chance)
    levels = chain_length(workspace, request)
    first = first_segment(workspace, request)
    between_nodes = first + segment_count(workspace, request)
    if levels:
        between_nodes = workspace.services.links[workspace.demand.first_step[request], 0]
    if route_links(workspace, request, first, between_nodes) == inf:
        return False
    if levels and not _place_functions(workspace, request):
        unload_links(workspace, request, first, between_nodes)
        return False
    if not admit_within_limits(workspace, request):
        detach_steps(workspace, request, levels)
        return False
    if workspace.costs.weighs_leases:
        waive_leases(workspace, request)
    return True


@kernel
def embed(workspace: Workspace, request: int, on_residual: bool) -> bool:
    """Places a network service, and returns whether it fitted.

    With `on_residual`, it searches the residual network for each path, instead of reading the path tables.
    """
    policy = workspace.policy
    can_be_exact = workspace.services.exact_tries > 0
    is_due = policy.thorough or happens(workspace, TUNING.exact_chance)
    if can_be_exact and policy.exact_first and is_due:
        return _embed(workspace, request, on_residual, True)
    if _embed(workspace, request, on_residual, False):
        return True
    is_due = can_be_exact and policy.thorough and policy.exact_last
    return is_due and _embed(workspace, request, on_residual, True)

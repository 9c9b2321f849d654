"""The ruin moves that are specific to network services. All other moves remove a service as a whole."""

from math import inf
from typing import NamedTuple

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.moves.removal import empty_instance, unassign_crossing
from solvers.chains.kernels.moves.selection import any_step, near_server, small_instance_on
from solvers.chains.kernels.paths.tables import least_delay
from solvers.chains.kernels.state.constraints import is_permitted
from solvers.chains.kernels.state.random import below, happens, one_of, one_to
from solvers.chains.kernels.state.routes import chain_length, first_segment, segment_count
from solvers.chains.kernels.state.undo import is_touched, unassign
from solvers.compiled import inline, kernel


class ShiftTuning(NamedTuple):
    """The probabilities of the variants of the shift move."""

    free_another: float = 0.2  # for each other function
    must_leave: float = 0.4
    evict: float = 0.3
    evict_two: float = 0.3


TUNING = ShiftTuning()


@kernel
def _evict_from(workspace: Workspace, server: int) -> None:
    for _ in range(1 + happens(workspace, TUNING.evict_two)):
        slot = small_instance_on(workspace, server)
        if slot != NONE:
            empty_instance(workspace, slot)


@kernel
def shift(workspace: Workspace) -> None:
    """Removes a service, and pins all but one or a few of its functions to their servers for the reinsertion."""
    first = workspace.services.first
    request = first + below(workspace, len(workspace.demand.source) - first)
    step = any_step(workspace, request)
    unassign(workspace, request)
    if step == NONE or not (is_touched(workspace, request) and workspace.undo.was_routed[request]):
        return
    workspace.policy.partly_held = request
    for level in range(chain_length(workspace, request)):
        other = workspace.demand.first_step[request] + level
        is_free = other == step or happens(workspace, TUNING.free_another)
        workspace.embedding.stays_on[level] = NONE if is_free else workspace.undo.step_server[other]
    server = workspace.undo.step_server[step]
    if happens(workspace, TUNING.must_leave):
        workspace.policy.closed_type = workspace.demand.step_type[step]
        workspace.policy.closed_server = server
    if happens(workspace, TUNING.evict):
        _evict_from(workspace, near_server(workspace, server, one_to(workspace, len(workspace.supply.node))))


@inline
def _suitable_server(workspace: Workspace, step: int) -> int:
    """Draws some servers, and returns the one that may host a function and is nearest to its service; or NONE."""
    supply = workspace.supply
    anchor = workspace.demand.source[workspace.demand.step_request[step]]
    best = NONE
    least = inf
    for _ in range(one_to(workspace, 2 * len(supply.node)) if len(supply.node) else 0):
        server = below(workspace, len(supply.node))
        delay = least_delay(workspace, anchor, supply.node[server])
        may_host = supply.allows[workspace.demand.step_type[step], server]
        if (best == NONE or delay < least) and may_host and is_permitted(workspace, step, server):
            best = server
            least = delay
    return best


@kernel
def make_room_for_service(workspace: Workspace, request: int) -> None:
    """Frees capacity for a rejected service: on a server that suits one function, and on a full link at one end."""
    network = workspace.network
    step = any_step(workspace, request)
    server = NONE if step == NONE else _suitable_server(workspace, step)
    if server != NONE:
        _evict_from(workspace, server)
    if segment_count(workspace, request) == 0:
        return
    segment = first_segment(workspace, request) + below(workspace, segment_count(workspace, request))
    node = workspace.services.end_node[segment, below(workspace, 2)]
    node = workspace.supply.node[server] if node == NONE and server != NONE else node
    if node != NONE and network.first_out[node + 1] > network.first_out[node]:
        arc = one_of(workspace, network.arcs_out[network.first_out[node] : network.first_out[node + 1]])
        channel = network.channel[arc ^ below(workspace, 2)]
        if workspace.state.load[channel] + 2 * workspace.demand.mbps[segment] > network.limit[channel]:
            unassign_crossing(workspace, channel, one_to(workspace, 2))

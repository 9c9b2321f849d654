"""Building a placement around instances that were chosen beforehand."""

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import can_open
from solvers.chains.kernels.state.undo import begin_change, start_empty, stop_unused
from solvers.compiled import SmallInts, entry


@entry
def start_instances(workspace: Workspace, types: SmallInts, servers: SmallInts, most: SmallInts) -> None:
    """Start those that fit, in order, until each type has its `most`. They run until `stop_unused_instances`."""
    begin_change(workspace)
    for at in range(len(types)):
        if (
            not workspace.policy.ruled_out[types[at], servers[at]]
            and workspace.state.running.count[types[at]] < most[types[at]]
            and can_open(workspace, types[at], servers[at])
        ):
            start_empty(workspace, types[at], servers[at])


@entry
def stop_unused_instances(workspace: Workspace) -> None:
    stop_unused(workspace)

"""Allocates the arrays that the kernels of a rebalancing work in, and loads layouts into them."""

from typing import TypeVar

import numpy as np

from solvers.compiled import Struct
from solvers.compiled.rng import Rng
from solvers.rebalancing.arrays import Arrays
from solvers.rebalancing.costs import Costs
from solvers.rebalancing.kernels import data
from solvers.rebalancing.kernels.data import MEASURES, NONE
from solvers.rebalancing.kernels.limits import measure_levels
from solvers.rebalancing.kernels.state import count_all
from solvers.search.tolerance import SLACK

_TABLE_BYTES = 128 * 2**20

OfArrays = TypeVar("OfArrays", data.Layout, data.Loads)


def copied(struct: OfArrays) -> OfArrays:
    return struct.changed(**{name: array.copy() for name, array in _arrays_of(struct).items()})


def _arrays_of(struct: Struct) -> dict[str, np.ndarray]:
    return {name: getattr(struct, name) for name in type(struct).__annotations__}


def load(
    workspace: data.Workspace, layout: data.Layout, *, home: data.Layout, wanted: data.Layout | None = None
) -> None:
    """Makes a layout the present one, and counts it from nothing. Moves are counted as differences from `home`."""
    workspace.now, workspace.home = copied(layout), copied(home)
    workspace.wanted = wanted or workspace.home
    state = workspace.state
    state.loads, state.totals = copied(workspace.background), _totals(len(state.totals.sums))
    state.fill[:] = (state.loads.used[: len(state.fill)] * workspace.servers.fill_per_unit).sum(axis=1)
    for counts in state.server_users, state.channel_users, state.migrations, workspace.detours:
        counts.fill(0)
    state.first_hosted.fill(NONE)
    end_step(workspace)
    count_all(workspace)
    workspace.limits.ceiling[:] = workspace.limits.at_start


def end_step(workspace: data.Workspace) -> None:
    """Frees the capacity that the instances and flows of the last step have left."""
    workspace.state.held.used.fill(0.0)
    workspace.state.held.mbps.fill(0.0)


def new_workspace(arrays: Arrays, costs: Costs, seed: int) -> data.Workspace:
    """Returns a workspace that holds the layout that runs."""
    instances, flows = len(arrays.start.server), len(arrays.flows.deployment)
    servers, channels = len(arrays.servers.node), len(arrays.network.head)
    rows = len(costs.coefficients.of_inner)
    workspace = data.Workspace(
        network=arrays.network,
        servers=arrays.servers,
        instances=arrays.instances,
        groups=arrays.groups,
        flows=arrays.flows,
        deployments=costs.deployments,
        coefficients=costs.coefficients,
        limits=costs.limits,
        background=arrays.background,
        now=arrays.start,
        saved=copied(arrays.start),
        home=arrays.start,
        wanted=arrays.start,
        state=_state(arrays, costs),
        change=_change(instances, flows, rows),
        policy=data.Policy(
            is_safe=False,
            is_exact=True,
            packing=0.0,
            move_cost=0.0,
            temperature=0.0,
            most_migrations=0,
            checks_dependent=True,
        ),
        search=_path_search(arrays),
        focus=_focus(arrays),
        marks=np.zeros(max(servers, channels), np.int64),
        mark=0,
        others_mbps=np.zeros(channels),
        scratch_sums=np.zeros(rows),
        levels=np.zeros(len(costs.limited)),
        awaited=np.zeros(servers, np.bool_),
        detours=np.zeros(instances + flows, np.int32),
        rng=Rng(state=seed),
    )
    load(workspace, arrays.start, home=arrays.start)
    workspace.state.at_start = copied(workspace.state.loads)
    _set_ceilings(workspace, arrays, costs)
    return workspace


def _set_ceilings(workspace: data.Workspace, arrays: Arrays, costs: Costs) -> None:
    """Gives each limit the room that the evaluator finds under it, as the kernels leave out what no move changes."""
    measure_levels(workspace)
    limits = workspace.limits
    for limit, (number, name, _) in enumerate(costs.limited):
        surveyed = arrays.inventory.deployments[number]
        room = SLACK * surveyed.replan.limits[name].max - surveyed.evaluation.objectives[name]
        limits.most[limit] = workspace.levels[limit] + room
    limits.at_start[:] = limits.ceiling[:] = np.maximum(limits.most, workspace.levels * (1 + 1e-12))


def _totals(rows: int) -> data.Totals:
    return data.Totals(sums=np.zeros(rows), guide=0.0, undrained=0, moves=0, migrations=0, rerouted=0)


def _state(arrays: Arrays, costs: Costs) -> data.State:
    instances, servers, shares = (
        len(arrays.start.server),
        len(arrays.servers.node),
        len(costs.deployments.shares),
    )
    return data.State(
        loads=arrays.background,
        at_start=arrays.background,
        held=arrays.new_loads(),
        totals=_totals(len(costs.coefficients.of_inner)),
        fill=np.zeros(servers),
        server_users=np.zeros((servers, shares), np.int32),
        channel_users=np.zeros((len(arrays.network.head), shares), np.int32),
        first_hosted=np.zeros(servers, np.int32),
        next_hosted=np.zeros(instances, np.int32),
        previous_hosted=np.zeros(instances, np.int32),
        delay=np.zeros(len(arrays.flows.deployment)),
        migrations=np.zeros(len(arrays.outage), np.int32),
        peaks=np.zeros(len(costs.coefficients.of_peaks)),
    )


def _change(instances: int, flows: int, rows: int) -> data.Change:
    return data.Change(
        number=0,
        instances=np.zeros(instances, np.int32),
        instance_count=0,
        instance_in=np.zeros(instances, np.int64),
        flows=np.zeros(flows, np.int32),
        flow_count=0,
        flow_in=np.zeros(flows, np.int64),
        routing=np.zeros(flows, np.int32),
        routed_count=0,
        totals=_totals(rows),
        banned_server=NONE,
        banned_node=NONE,
        banned_link=NONE,
        favoured_server=NONE,
        removes_partners=False,
        avoids_drain=False,
        obstacle=0,
        bottleneck=NONE,
    )


def _path_search(arrays: Arrays) -> data.PathSearch:
    nodes, delays = len(arrays.topology.nodes), arrays.network.measures[:, data.DELAY]
    rows = min(nodes, max(1, _TABLE_BYTES // (16 * nodes))) if len(arrays.flows.deployment) else 1
    return data.PathSearch(
        base_cost=np.zeros(len(delays)),
        table_node=np.full(rows, NONE, np.int32),
        tables=np.empty((rows, 2, nodes)),
        weights=np.zeros(MEASURES),
        goal_weight=1.0,
        noise=0.0,
        cost=np.zeros(nodes),
        last_arc=np.zeros(nodes, np.int32),
        reached_in=np.zeros(nodes, np.int64),
        visited_in=np.zeros(nodes, np.int64),
        search=0,
        heap_key=np.zeros(len(delays) + 1),
        heap_node=np.zeros(len(delays) + 1, np.int32),
        heap_size=0,
        flow_mark=0,
        shared_in=np.zeros(arrays.failures, np.int64),
    )


def _focus(arrays: Arrays) -> data.Focus:
    needs, servers = arrays.instances.needs, len(arrays.servers.node)
    return data.Focus(
        moved=np.zeros(len(needs), np.int32),
        moved_count=0,
        draining=np.zeros(len(needs) + len(arrays.flows.deployment), np.int32),
        draining_count=0,
        active=np.zeros(servers, np.int32),
        active_count=0,
        roomy_count=0,
        least_needs=needs.min(axis=0, initial=np.inf),
        candidates=np.zeros(servers, np.int32),
        candidate_cost=np.zeros(servers),
        candidate_count=0,
    )

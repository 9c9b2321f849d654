"""Matches a placement's instances to those of the previous placement, so that reassignments can be counted.

The kernels number instances by their slots, which mean nothing from one placement to the next. Each time that a
placement is loaded or stored, its slots are therefore matched anew, so that the most steps keep their instance.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from solvers.chains.arrays.amounts import numbers
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import ANY_SLOT, Workspace
from solvers.compiled import SmallInts


class InstanceMatcher:
    """Fills in `Workspace.origins`. With `by_cell`, an instance that is in another NUMA cell is another instance."""

    def __init__(self, arrays: ProblemArrays, *, by_cell: bool) -> None:
        situation = arrays.terms.situation
        previous = situation.problem.previous
        assert previous is not None
        self._arrays = arrays
        self._by_cell = by_cell
        before = [each for request in situation.to_place for each in situation.instances_before(request)]
        upgraded = set(previous.upgraded_vnfs)
        lasting = {
            each.id: n for n, each in enumerate(previous.placement.instances) if each.vnf not in upgraded
        }
        self._origin = numbers(lasting.get(each.id, NONE) if each else NONE for each in before)
        home, cells = arrays.constraints.home.clip(0), arrays.cells
        index = numbers(NONE if each is None or each.numa is None else each.numa for each in before)
        count = np.append(np.diff(cells.first), 0)[home] * cells.binds[arrays.demand.step_type]
        self._origin[(arrays.constraints.home < 0) | np.where(index == NONE, count > 0, index >= count)] = (
            NONE
        )
        self._cell = np.where(index == NONE, NONE, cells.first[home] + index)
        self._is_function = np.arange(len(before)) >= arrays.chain_steps
        self._instances = len(previous.placement.instances)

    def match(self, workspace: Workspace) -> SmallInts:
        """Matches the slots of the workspace's placement, and returns each slot's previous instance, or NONE."""
        state, origins, origin = workspace.state, workspace.origins, self._origin
        server, cell = (
            np.append(each, NONE)[state.step_slot] for each in (state.slot_server, state.slot_cell)
        )
        stays = (origin != NONE) & (server == self._arrays.constraints.home)
        if self._by_cell:
            stays &= cell == self._cell
        slot_of = np.full(
            self._instances + 1, NONE, np.int32
        )  # the last is for the steps that have no origin
        self._match_running(slot_of, origin[stays], state.step_slot[stays], server[stays])
        origin_of = np.full(len(state.users), NONE, np.int32)
        origin_of[slot_of[slot_of != NONE]] = np.flatnonzero(slot_of != NONE)
        origins.cell[:] = np.where(
            slot_of[origin] == NONE, self._cell, np.append(state.slot_cell, NONE)[slot_of[origin]]
        )
        self._give_unused_slots(slot_of, workspace)
        origins.slot[:] = np.where(self._is_function & (origin != NONE), ANY_SLOT, slot_of[origin])
        origins.is_claimed[:] = False
        origins.is_claimed[origins.slot[origins.slot >= 0]] = True
        return origin_of

    def _match_running(
        self, slot_of: SmallInts, origin: SmallInts, slot: SmallInts, server: SmallInts
    ) -> None:
        """Solves an assignment problem for each server on which steps have been regrouped. All arrays are by step."""
        _, first, steps = np.unique(
            slot.astype(np.int64) * len(slot_of) + origin, return_index=True, return_counts=True
        )
        origin, slot, server = origin[first], slot[first], server[first]
        is_sole = (np.bincount(origin)[origin] == 1) & (np.bincount(slot)[slot] == 1)
        slot_of[origin[is_sole]] = slot[is_sole]
        for each in np.unique(server[~is_sole]):
            here = ~is_sole & (server == each)
            (olds, row), (news, column) = (
                np.unique(side[here], return_inverse=True) for side in (origin, slot)
            )
            shared = np.zeros((len(olds), len(news)))
            shared[row, column] = steps[here]
            row, column = linear_sum_assignment(shared, maximize=True)
            is_pair = shared[row, column] > 0
            slot_of[olds[row[is_pair]]] = news[column[is_pair]]

    def _give_unused_slots(self, slot_of: SmallInts, workspace: Workspace) -> None:
        """Gives each unmatched previous instance of the chains a slot in which it can be started again."""
        lacks = (self._origin != NONE) & (slot_of[self._origin] == NONE) & ~self._is_function
        step_type, slot_type = self._arrays.demand.step_type, self._arrays.supply.slot_type
        for vnf in np.unique(step_type[lacks]):
            unused = np.flatnonzero((slot_type == vnf) & (workspace.state.slot_server == NONE))
            unmatched = np.unique(self._origin[lacks & (step_type == vnf)])[: len(unused)]
            slot_of[unmatched] = unused[::-1][: len(unmatched)]

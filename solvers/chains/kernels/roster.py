"""Sets of small integers, in groups, with constant-time change and random choice."""

import numpy as np

from solvers.compiled import SmallInts, Struct, inline, kernel, view


class Roster(Struct):
    """Group `g` owns the items from `start[g]` to `start[g + 1]`; its first `count[g]` members are listed."""

    start: SmallInts
    count: SmallInts
    members: SmallInts
    position: SmallInts


def empty_roster(start: SmallInts) -> Roster:
    items = np.arange(start[-1], dtype=np.int32)
    return Roster(start=start, count=np.zeros(len(start) - 1, np.int32), members=items, position=items.copy())


@kernel
def clear_roster(roster: Roster) -> None:
    """The order is reset too, so that no result depends on what a thread did before."""
    for group in range(len(roster.count)):
        roster.count[group] = 0
    for item in range(len(roster.members)):
        roster.members[item] = roster.position[item] = item


@inline
def set_listed(roster: Roster, group: int, item: int, listed: bool) -> None:
    end, position = roster.start[group] + roster.count[group], roster.position[item]
    if (position < end) == listed:
        return
    border = end if listed else end - 1
    other = roster.members[border]
    roster.members[border], roster.members[position] = item, other
    roster.position[item], roster.position[other] = border, position
    roster.count[group] += 1 if listed else -1


@inline
def is_listed(roster: Roster, group: int, item: int) -> bool:
    return bool(roster.position[item] < roster.start[group] + roster.count[group])


@view
def listed(roster: Roster, group: int) -> SmallInts:
    return roster.members[roster.start[group] : roster.start[group] + roster.count[group]]


@view
def unlisted(roster: Roster, group: int) -> SmallInts:
    return roster.members[roster.start[group] + roster.count[group] : roster.start[group + 1]]

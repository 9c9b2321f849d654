"""Sparse sets of small integers, with insertion, removal and random choice in constant time."""

import numpy as np

from solvers.compiled import SmallInts, Struct, inline, kernel, view


class IndexedSet(Struct):
    """Several sparse sets in one array, one set for each group of items.

    Group `g` owns `members[start[g] : start[g + 1]]`. The first `count[g]` items of that slice are in its set.
    """

    start: SmallInts
    count: SmallInts
    members: SmallInts
    position: SmallInts


def empty_set(start: SmallInts) -> IndexedSet:
    items = np.arange(start[-1], dtype=np.int32)
    return IndexedSet(
        start=start, count=np.zeros(len(start) - 1, np.int32), members=items, position=items.copy()
    )


@kernel
def clear_set(indexed: IndexedSet) -> None:
    """Empties all sets and resets the items' order, so that no result depends on what a thread did before."""
    for group in range(len(indexed.count)):
        indexed.count[group] = 0
    for item in range(len(indexed.members)):
        indexed.members[item] = indexed.position[item] = item


@inline
def set_member(indexed: IndexedSet, group: int, item: int, is_in: bool) -> None:
    end = indexed.start[group] + indexed.count[group]
    position = indexed.position[item]
    if (position < end) == is_in:
        return
    border = end if is_in else end - 1
    other = indexed.members[border]
    indexed.members[border] = item
    indexed.members[position] = other
    indexed.position[item] = border
    indexed.position[other] = position
    indexed.count[group] += 1 if is_in else -1


@inline
def is_member(indexed: IndexedSet, group: int, item: int) -> bool:
    return bool(indexed.position[item] < indexed.start[group] + indexed.count[group])


@view
def members_of(indexed: IndexedSet, group: int) -> SmallInts:
    return indexed.members[indexed.start[group] : indexed.start[group] + indexed.count[group]]


@view
def non_members(indexed: IndexedSet, group: int) -> SmallInts:
    return indexed.members[indexed.start[group] + indexed.count[group] : indexed.start[group + 1]]

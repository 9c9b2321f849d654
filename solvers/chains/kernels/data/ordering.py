"""Sorts and selects in place, because a kernel cannot allocate memory."""

import numpy as np

from solvers.compiled import Floats, SmallInts, Struct, inline, kernel


class Pile(Struct):
    """A list of items with keys and sizes, from which `select_best` picks the items with the highest keys."""

    key: Floats
    size: Floats
    item: SmallInts


def new_pile(length: int) -> Pile:
    return Pile(key=np.zeros(length), size=np.zeros(length), item=np.zeros(length, np.int32))


@kernel
def sort(items: SmallInts, keys: Floats) -> None:
    """Sorts the items in place by rising `keys[item]`, with Shell sort."""
    gap = len(items)
    while gap > 1:
        gap = gap // 3 if gap > 8 else 1
        for position in range(gap, len(items)):
            item = items[position]
            at = position
            while at >= gap and keys[items[at - gap]] > keys[item]:
                items[at] = items[at - gap]
                at -= gap
            items[at] = item


@inline
def put(pile: Pile, at: int, item: int, key: float, size: float) -> None:
    pile.item[at] = item
    pile.key[at] = key
    pile.size[at] = size


@inline
def _exchange(pile: Pile, one: int, other: int) -> None:
    item, key, size = pile.item[one], pile.key[one], pile.size[one]
    put(pile, one, pile.item[other], pile.key[other], pile.size[other])
    put(pile, other, item, key, size)


@kernel
def select_best(pile: Pile, first: int, end: int, room: float) -> int:
    """Moves the items with the highest keys to the front, as many as fit in `room`, by weighted quickselect.

    Returns the position of the best item that does not fit, or `end`. It takes linear time.
    """
    while first < end:
        pivot = pile.key[(first + end) >> 1]
        equal = at = first
        worse = end
        better_size = 0.0
        while at < worse:
            if pile.key[at] < pivot:
                worse -= 1
                _exchange(pile, at, worse)
                continue
            if pile.key[at] > pivot:
                better_size += pile.size[at]
                _exchange(pile, at, equal)
                equal += 1
            at += 1
        if better_size > room:
            end = equal
            continue
        room -= better_size
        for at in range(equal, worse):
            if pile.size[at] > room:
                return at
            room -= pile.size[at]
        first = worse
    return first

"""The p-median search: fast swaps (Whitaker, 1983) under shaking, of which each step touches only the sites nearby.

Opening site j in place of the median in slot r saves gain[j] - loss[r] + extra[r, j]. One pass over the list of j gives
its gain and all its extras. After a swap, only the sites near the points that changed are looked at again.
"""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import called_kernel, inner_kernel, lean_kernel
from planner.core.random_kernel import draw, random_index
from planner.location.costs.base import Lists

_MOST_SHAKES, _TRAIL = 4, 200
_HEAD, _TAIL, _CHEAPEST, _WORK, _SWAPS, _BANNED = range(6)


class OpenSites(NamedTuple):
    """Lists in both directions, and for each point the open sites on its list."""

    start: Ints
    point: Ints
    cost: Floats
    first: Ints
    """Where each point's entries begin in the next four arrays."""
    site: Ints
    site_cost: Floats
    open_slot: Ints
    open_cost: Floats
    opened: Ints
    """For each point, the number of open sites on its list."""
    ceiling: Floats
    medians: Ints
    slot: Ints
    """For each site, its index in `medians`, or -1."""

    @classmethod
    def of(cls, lists: Lists, by_point: Lists, ceiling: Floats, medians: Ints) -> "OpenSites":
        """Return the state before any of the medians has been opened."""
        entries, sites = len(lists.cost), len(lists.start) - 1
        room = np.empty(entries, np.int32), np.empty(entries), np.zeros(len(ceiling), np.int64)
        return cls(*lists, *by_point, *room, ceiling, medians.astype(np.int64), np.full(sites, -1))  # type: ignore[arg-type]


class SwapState(NamedTuple):
    """What prices the swaps of a placement."""

    near: Ints
    """For each point, the slot of its nearest median. With none on its list, it is one past the last slot."""
    one: Floats
    two: Floats
    """For each point, its weighted costs from the nearest two medians."""
    loss: Floats
    extra: Floats
    touched: Ints
    queue: Ints
    queued: Bools
    trail: Ints
    """The slots and the closed sites of the swaps since the last shake."""
    counters: Ints
    total: Floats

    @classmethod
    def of(cls, near: OpenSites) -> "SwapState":
        slots, sites, ceiling = len(near.medians) + 1, len(near.slot), near.ceiling
        return cls(
            np.full(len(ceiling), slots - 1), ceiling.copy(), ceiling.copy(), np.zeros(slots), np.zeros(slots),
            np.zeros(slots + 1, np.int64), np.zeros(sites + 1, np.int64), np.zeros(sites, bool),
            np.zeros((_TRAIL, 2), np.int64), np.array([0, 0, 0, 0, 0, -1]), np.zeros(1),
        )  # fmt: skip


@called_kernel
def open_site(near: OpenSites, slot: int, site: int) -> None:
    """Put a site into a slot, and onto the lists of open sites."""
    near.medians[slot], near.slot[site] = site, slot
    for k in range(near.start[site], near.start[site + 1]):
        point = near.point[k]
        place = near.first[point] + near.opened[point]
        near.open_slot[place], near.open_cost[place] = slot, near.cost[k]
        near.opened[point] += 1


@called_kernel
def close_site(near: OpenSites, slot: int) -> None:
    """Take the site in a slot off the lists of open sites."""
    site = near.medians[slot]
    near.slot[site] = -1
    for k in range(near.start[site], near.start[site + 1]):
        point = near.point[k]
        near.opened[point] -= 1
        place, last = near.first[point], near.first[point] + near.opened[point]
        while near.open_slot[place] != slot:
            place += 1
        near.open_slot[place], near.open_cost[place] = near.open_slot[last], near.open_cost[last]


@inner_kernel
def _enqueue(swaps: SwapState, site: int) -> None:
    if not swaps.queued[site]:
        swaps.queued[site], swaps.queue[swaps.counters[_TAIL]] = True, site
        swaps.counters[_TAIL] = (swaps.counters[_TAIL] + 1) % len(swaps.queue)


@called_kernel
def _reassign(near: OpenSites, swaps: SwapState, site: int, wakes: bool) -> None:
    """Find the two nearest medians of the points near a site. If it `wakes`, queue the sites near some that change."""
    changed, every = 0, (near.start[site + 1] - near.start[site]) // 30 + 1
    for k in range(near.start[site], near.start[site + 1]):
        point = near.point[k]
        if near.cost[k] > swaps.two[point]:
            continue
        slot, one, two = len(near.medians), near.ceiling[point], near.ceiling[point]
        for place in range(near.first[point], near.first[point] + near.opened[point]):
            cost = near.open_cost[place]
            slot = near.open_slot[place] if cost < one else slot
            one, two = min(one, cost), min(two, max(one, cost))
        swaps.loss[swaps.near[point]] -= swaps.two[point] - swaps.one[point]
        swaps.loss[slot] += two - one
        swaps.total[0] += one - swaps.one[point]
        changed += one != swaps.one[point]
        if wakes and one != swaps.one[point] and changed % every == 0:
            for place in range(near.first[point], near.first[point + 1]):
                if near.site_cost[place] < two:
                    _enqueue(swaps, near.site[place])
        swaps.near[point], swaps.one[point], swaps.two[point] = slot, one, two
    swaps.counters[_WORK] += 8 * (near.start[site + 1] - near.start[site])


@called_kernel
def _swap(near: OpenSites, swaps: SwapState, slot: int, site: int, noted: bool) -> None:
    """Open a site in place of the median in a slot. If it is `noted`, it can be undone."""
    closed, counters = near.medians[slot], swaps.counters
    close_site(near, slot)
    open_site(near, slot, site)
    _reassign(near, swaps, closed, noted)
    _reassign(near, swaps, site, noted)
    if noted and counters[_SWAPS] < _TRAIL:
        swaps.trail[counters[_SWAPS], 0], swaps.trail[counters[_SWAPS], 1] = slot, closed
    counters[_SWAPS] += noted
    counters[_CHEAPEST] = -1


@called_kernel
def _best_swap(near: OpenSites, swaps: SwapState, site: int) -> tuple[float, int]:
    """Return the most that opening a site saves, and the slot that it then takes."""
    gain, count, slot = 0.0, 0, swaps.counters[_CHEAPEST]
    if slot < 0:
        slot, least = 0, np.inf
        for other in range(len(near.medians)):
            if swaps.loss[other] < least:
                slot, least = other, swaps.loss[other]
        swaps.counters[_CHEAPEST] = slot
        swaps.counters[_WORK] += len(near.medians) // 2
    for k in range(near.start[site], near.start[site + 1]):
        point, cost = near.point[k], near.cost[k]
        extra = swaps.two[point] - max(cost, swaps.one[point])
        gain += max(swaps.one[point] - cost, 0.0)
        if extra > 0:
            own = swaps.near[point]
            swaps.touched[count] = own
            count += not swaps.extra[own]
            swaps.extra[own] += extra
    least = swaps.loss[slot]
    for own in swaps.touched[:count]:
        if swaps.loss[own] - swaps.extra[own] < least:
            slot, least = own, swaps.loss[own] - swaps.extra[own]
        swaps.extra[own] = 0
    swaps.counters[_WORK] += 2 * (near.start[site + 1] - near.start[site]) + 10
    return gain - least, slot


@called_kernel
def _descend(near: OpenSites, swaps: SwapState, most_work: int) -> None:
    """Make each swap that saves, for the sites in the queue, until that is empty or `most_work` is spent."""
    counters = swaps.counters
    while counters[_HEAD] != counters[_TAIL] and counters[_WORK] < most_work:
        site = swaps.queue[counters[_HEAD]]
        counters[_HEAD], swaps.queued[site] = (counters[_HEAD] + 1) % len(swaps.queue), False
        if near.slot[site] < 0 and site != counters[_BANNED]:
            saving, slot = _best_swap(near, swaps, site)
            if saving > 1e-10 * (swaps.total[0] / len(near.medians) + swaps.loss[slot]):
                _swap(near, swaps, slot, site, True)


@lean_kernel
def open_all(near: OpenSites, swaps: SwapState) -> None:
    """Open the medians of a new state."""
    for slot in range(len(near.medians)):
        open_site(near, slot, near.medians[slot])
    for site in near.medians:
        _reassign(near, swaps, site, False)
    swaps.total[0], swaps.counters[_CHEAPEST] = 0.0, -1
    for point in range(len(swaps.one)):
        swaps.total[0] += swaps.one[point]


@lean_kernel
def descend(near: OpenSites, swaps: SwapState, order: Ints, most_work: int) -> tuple[bool, int]:
    """Queue these sites, and make the swaps that save. Return whether the queue is then empty, and the work done."""
    swaps.counters[_WORK], swaps.counters[_BANNED] = 0, -1
    for site in order:
        _enqueue(swaps, site)
    _descend(near, swaps, most_work)
    return swaps.counters[_HEAD] == swaps.counters[_TAIL], swaps.counters[_WORK]


@lean_kernel
def shake(near: OpenSites, swaps: SwapState, state: Ints, most_work: int) -> int:
    """Make a few random swaps in one region and descend, again and again, and undo whatever does not pay.

    Return the work done.
    """
    counters = swaps.counters
    counters[_WORK] = 0
    while counters[_WORK] < most_work:
        before, site = swaps.total[0], random_index(state, len(near.slot))
        counters[_SWAPS], counters[_WORK] = 0, counters[_WORK] + 100
        for _ in range(1 + random_index(state, _MOST_SHAKES)):
            if near.start[site + 1] == near.start[site]:
                break
            point = near.point[near.start[site] + random_index(state, near.start[site + 1] - near.start[site])]
            site = near.site[near.first[point] + random_index(state, near.first[point + 1] - near.first[point])]
            if near.slot[site] < 0:
                slot, luck = _best_swap(near, swaps, site)[1], draw(state)
                if luck < 0.4 and near.opened[point]:
                    slot = near.open_slot[near.first[point] + random_index(state, near.opened[point])]
                elif luck < 0.5:
                    slot = random_index(state, len(near.medians))
                counters[_BANNED] = near.medians[slot]
                _swap(near, swaps, slot, site, True)
        _descend(near, swaps, 2**62)
        if counters[_BANNED] >= 0:
            _enqueue(swaps, counters[_BANNED])
            counters[_BANNED] = -1
            _descend(near, swaps, 2**62)
        if swaps.total[0] > before * (1 + 1e-13) and counters[_SWAPS] <= _TRAIL:
            for step in range(counters[_SWAPS] - 1, -1, -1):
                _swap(near, swaps, swaps.trail[step, 0], swaps.trail[step, 1], False)
    return int(counters[_WORK])


@lean_kernel
def round_shares(lists: Lists, price: Floats, order: Ints, served: Bools, chosen: Ints) -> None:
    """Fill `chosen` with sites in this order, but pass over those whose points mostly have a site already."""
    count = 0
    for turn in range(3):
        for k in range(len(order)):
            site, whole, fresh = order[k], 0.0, 0.0
            if site < 0 or count == len(chosen):
                continue
            for entry in range(lists.start[site], lists.start[site + 1]):
                gain = max(price[lists.member[entry]] - lists.cost[entry], 0.0)
                whole, fresh = whole + gain, fresh + gain * (not served[lists.member[entry]])
            if fresh >= 0.35 * (2 - turn) * whole:
                chosen[count], order[k], count = site, -1, count + 1
                for entry in range(lists.start[site], lists.start[site + 1]):
                    served[lists.member[entry]] |= lists.cost[entry] < price[lists.member[entry]]

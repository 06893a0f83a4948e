"""Finds p sites that cover all points, by a tabu search with weights (after Zhang, Lü, Su, Li and Fang, 2020).

Each step makes the best swap that covers a random uncovered point. Points that stay uncovered grow heavier, which
drives the search out of every local optimum.
"""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import called_kernel, lean_kernel
from planner.core.random_kernel import random_index
from planner.location.solvers.reach import Reach

_UNCOVERED, _STEP, _NEWEST = range(3)
_MOST_TRIED = 60


class CoverSearch(NamedTuple):
    """The state of the search, which lets it pause and go on."""

    chosen: Ints
    weight: Ints
    covers: Ints
    """For each point, the open sites that cover it."""
    slot_sum: Ints
    """For each point, the sum of the slots of those sites, which names the slot if there is just one."""
    uncovered: Ints
    place: Ints
    """For each uncovered point, its index in `uncovered`."""
    loss: Ints
    """For each slot, the weight that its site alone covers."""
    extra: Ints
    touched: Ints
    moved: Ints
    """For each site, the step at which it was last opened or closed."""
    counters: Ints
    luck: Ints


def start_cover(reach: Reach, chosen: Ints, weight: Ints, seed: int) -> CoverSearch:
    """Return the state of a search that starts from the chosen sites, with these weights."""
    points, slots = len(weight), len(chosen)
    return CoverSearch(
        chosen.astype(np.int64), weight.copy(), *np.zeros((2, points), np.int64), np.arange(points), np.arange(points),
        *np.zeros((3, slots + 1), np.int64), np.zeros(len(reach.site_start), np.int64), np.array([points, 0, -1]),
        np.array([seed]),
    )  # type: ignore[call-arg]  # fmt: skip


@called_kernel
def _flip(reach: Reach, search: CoverSearch, slot: int, site: int, change: int) -> None:
    """Open a site in a slot (`change` 1) or close it (-1)."""
    for k in range(reach.site_start[site], reach.site_start[site + 1]):
        point = reach.points[k]
        others = search.covers[point] - (change < 0)
        if others == 1:
            search.loss[search.slot_sum[point] - slot * (change < 0)] -= change * search.weight[point]
        elif others == 0:
            search.loss[slot] += change * search.weight[point]
            search.counters[_UNCOVERED] -= change
            last = search.counters[_UNCOVERED] - (change < 0)
            moves, place = (search.uncovered[last], search.place[point]) if change > 0 else (point, last)
            search.uncovered[place], search.place[moves] = moves, place
        search.covers[point] += change
        search.slot_sum[point] += change * slot


@called_kernel
def _price(reach: Reach, search: CoverSearch, site: int, slot: int) -> tuple[int, int]:
    """Return the most weight that opening a site gains, and the slot that it then takes. `slot` is missed least."""
    gain, count, least = 0, 0, search.loss[slot]
    for k in range(reach.site_start[site], reach.site_start[site + 1]):
        point = np.uint32(reach.points[k])
        if search.covers[point] == 1:
            own = search.slot_sum[point]
            search.touched[count] = own
            count += not search.extra[own]
            search.extra[own] += search.weight[point]
        elif not search.covers[point]:
            gain += search.weight[point]
    for k in range(count):
        own = search.touched[k]
        if search.loss[own] - search.extra[own] < least and own != search.counters[_NEWEST]:
            slot, least = own, search.loss[own] - search.extra[own]
        search.extra[own] = 0
    return gain - least, slot


@lean_kernel
def find_cover(reach: Reach, search: CoverSearch, most_work: int) -> int:
    """Swap the chosen sites until they cover all points or `most_work` is spent, and return the work that is left.

    That is negative if they do not cover all. Every point must be within reach of some site.
    """
    chosen, counters, moved = search.chosen, search.counters, search.moved
    for slot in range(0 if counters[_STEP] else len(chosen)):
        _flip(reach, search, slot, chosen[slot], 1)
    while counters[_UNCOVERED]:
        if most_work < 0:
            return -1
        counters[_STEP] += 1
        step, before, spare, least = counters[_STEP] + 1, counters[_UNCOVERED], 0, 2**62
        for slot in range(len(chosen)):
            if search.loss[slot] < least and slot != counters[_NEWEST]:
                spare, least = slot, search.loss[slot]
        point = search.uncovered[random_index(search.luck, before)]
        first, last = reach.point_start[point], reach.point_start[point + 1]
        every = (last - first - 1) // _MOST_TRIED + 1
        most, best, taken = -(2**62), reach.sites[first], spare
        for k in range(first + random_index(search.luck, every), last, every):
            site = reach.sites[k]
            if moved[site] < step - 1:  # the last change is not undone at once, and ties go to the longest rested
                gain, slot = _price(reach, search, site, spare)
                if gain > most or (gain == most and moved[site] < moved[best]):
                    most, best, taken = gain, site, slot
                most_work -= reach.site_start[site + 1] - reach.site_start[site] + 8
        most_work -= len(chosen) // 3 + 3 * (reach.site_start[best + 1] - reach.site_start[best]) + 20
        _flip(reach, search, taken, chosen[taken], -1)
        _flip(reach, search, taken, best, 1)
        moved[chosen[taken]] = moved[best] = step
        chosen[taken], counters[_NEWEST] = best, taken
        for k in range(counters[_UNCOVERED] if counters[_UNCOVERED] >= before else 0):
            search.weight[search.uncovered[k]] += 1
    return max(most_work, 0)


@lean_kernel
def find_stand_ins(reach: Reach, order: Ints, pivot_start: Ints, pivoting: Ints, mark: Ints, stand_in: Ints) -> None:
    """Give each site one that covers all its points and that no other outdoes. `stand_in` must start at -1.

    `order` has the sites from the largest down. Each is listed in `pivoting` under one of its points.
    """
    for site in order:
        if stand_in[site] >= 0:
            continue
        stand_in[site], points = site, reach.points[reach.site_start[site] : reach.site_start[site + 1]]
        for point in points:
            mark[point] = site
        for point in points:
            for other in pivoting[pivot_start[point] : pivot_start[point + 1]]:
                if stand_in[other] < 0:
                    k = reach.site_start[other]
                    while k < reach.site_start[other + 1] and mark[reach.points[k]] == site:
                        k += 1
                    stand_in[other] = site if k == reach.site_start[other + 1] else -1

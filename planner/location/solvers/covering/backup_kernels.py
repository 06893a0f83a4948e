"""Swaps the sites of a cover so that more demand is covered twice, by annealing.

A point may go uncovered on the way, for a fine that grows while it is and shrinks otherwise.
"""

from math import log
from typing import NamedTuple

from planner.core.arrays import Floats, Ints
from planner.core.compiled import called_kernel, lean_kernel
from planner.core.random_kernel import draw, random_index
from planner.location.solvers.median.kernels import OpenSites, close_site, open_site

_TWICE, BEST, _UNCOVERED = range(3)
_TRIED = 8


class BackupSearch(NamedTuple):
    """What prices the swaps, and the best cover so far."""

    weight: Floats
    fine: Floats
    loss: Floats
    """For each slot, what closing its site would cost."""
    extra: Floats
    best: Ints
    figures: Floats
    luck: Ints


@called_kernel
def _count(near: OpenSites, search: BackupSearch, point: int, sign: float) -> None:
    """Add a point's part in the losses and the figures (`sign` 1), or take it out (-1)."""
    count, first = near.opened[point], near.first[point]
    search.figures[_UNCOVERED] += sign * (count == 0)
    search.figures[_TWICE] += sign * search.weight[point] * (count > 1)
    for place in range(first, first + count * (count < 3)):
        search.loss[near.open_slot[place]] += sign * (search.fine[point] if count == 1 else search.weight[point])


@called_kernel
def _count_around(near: OpenSites, search: BackupSearch, site: int, sign: float) -> None:
    for k in range(near.start[site], near.start[site + 1]):
        _count(near, search, near.point[k], sign)


@called_kernel
def _price(near: OpenSites, search: BackupSearch, site: int, slots: Ints) -> tuple[float, int]:
    """Return the most that opening a site gains, and which of the slots it then takes."""
    gain, least, best = 0.0, 1e300, -1
    for k in range(near.start[site], near.start[site + 1]):
        point = near.point[k]
        count, first = near.opened[point], near.first[point]
        if count == 0:
            gain += search.fine[point]
        elif count == 1:
            gain += search.weight[point]
            search.extra[near.open_slot[first]] += search.fine[point] - search.weight[point]
        elif count == 2:
            search.extra[near.open_slot[first]] += search.weight[point]
            search.extra[near.open_slot[first + 1]] += search.weight[point]
    for slot in slots:
        if search.loss[slot] - search.extra[slot] < least:
            least, best = search.loss[slot] - search.extra[slot], slot
        search.extra[slot] = 0
    return gain - least, best


@lean_kernel
def anneal_backup(near: OpenSites, search: BackupSearch, slots: Ints, usual: float, heat: float, work: int) -> None:
    """Swap the sites in these slots until `work` is spent. `usual` is the mean weight of a point."""
    points, figures = len(search.weight), search.figures
    for slot in range(len(near.medians)):
        search.loss[slot] = 0
        if near.slot[near.medians[slot]] < 0:
            open_site(near, slot, near.medians[slot])
    figures[_TWICE] = figures[_UNCOVERED] = 0
    for point in range(points):
        search.fine[point] = max(0.95 * search.fine[point], search.weight[point] + usual)
        _count(near, search, point, 1.0)
    while work > 0:
        point = random_index(search.luck, points)
        if figures[_UNCOVERED] and draw(search.luck) < 0.5:
            while near.opened[point]:
                point, work = point + 1 if point + 1 < points else 0, work - 1
            search.fine[point] += usual
        most, best, taken = heat * usual * log(draw(search.luck) + 1e-300), -1, -1
        for _ in range(_TRIED):
            site = near.site[near.first[point] + random_index(search.luck, near.first[point + 1] - near.first[point])]
            work -= 3 * (near.start[site + 1] - near.start[site]) + len(slots) + 10
            if near.slot[site] < 0:
                gain, slot = _price(near, search, site, slots)
                most, best, taken = (gain, site, slot) if gain > most else (most, best, taken)
        if best < 0:
            continue
        old = near.medians[taken]
        _count_around(near, search, old, -1.0)
        close_site(near, taken)
        _count_around(near, search, old, 1.0)
        _count_around(near, search, best, -1.0)
        open_site(near, taken, best)
        _count_around(near, search, best, 1.0)
        work -= 30 * (near.start[best + 1] - near.start[best])
        if not figures[_UNCOVERED] and figures[_TWICE] > figures[BEST] + 1e-9 * usual:
            figures[BEST] = figures[_TWICE]
            for slot in range(len(near.medians)):
                search.best[slot] = near.medians[slot]

"""A growing set of the points that are hard to cover, with the sites that matter for them.

What cannot be done for these points cannot be done for all (Contardo, Iori and Kramer, 2019; Gaar and Sinnl, 2022).
"""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Costs, Lists
from planner.location.solvers.center.kernels import find_stand_ins
from planner.location.solvers.reach import Reach

_NEARLY_AS_FAR = 0.8


class CoreTable(NamedTuple):
    """Which sites cover which points of the core at one radius, without the sites that others outdo."""

    reach: Reach
    points: Ints
    sites: Ints
    stand_in: Ints
    """For each site of the problem, the index in `sites` of one that does as well."""


class Core:
    """Some of the points, each with a list of those of the `sites` that are near it."""

    def __init__(self, costs: Costs, from_kept: Floats, points: Ints, sites: Ints) -> None:
        self.sites = sites
        self._costs, self._from_kept, self.points = costs, from_kept, np.unique(points)
        self._lists = Lists(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
        self._radius = -1.0
        self._last: tuple[float, CoreTable | None] = np.nan, None

    def add(self, points: Ints) -> None:
        self.points = np.append(self.points, np.setdiff1d(points, self.points))
        self._last = np.nan, None

    def lists(self, radius: float) -> Lists:
        """Return each point's sites up to the radius, and perhaps a little beyond."""
        listed = len(self._lists.start) - 1
        if radius > self._radius:
            listed, self._radius = 0, radius
        elif 1.1 * radius < self._radius:
            self._lists, self._radius = self._lists.where(self._lists.cost <= 1.05 * radius), 1.05 * radius
        if len(new := self.points[listed:]):
            radii, old = np.full(self._costs.points, -1.0), self._lists
            radii[new], size = self._radius, old.start[listed]
            more = self._costs.within(self.sites, radii).transposed(len(radii)).take(new)
            start, sites = np.append(old.start[:listed], size + more.start), self.sites.astype(np.int32)[more.member]
            self._lists = Lists(start, np.append(old.member[:size], sites), np.append(old.cost[:size], more.cost))
        return self._lists

    def next_cost(self, radius: float) -> float:
        """Return a cost below which the table stays what it is at this radius."""
        costs = np.append(self.lists(radius).cost, self._from_kept[self.points])
        least = float(costs[costs > radius].min(initial=self._radius))
        return max(least, float(np.floor(radius)) + 1) if self._costs.whole else least

    def table(self, radius: float) -> CoreTable:
        """Return the table of the points that no kept site covers."""
        if self._last[0] == radius and self._last[1]:
            return self._last[1]
        lists, rows = self.lists(radius), np.flatnonzero(self._from_kept[self.points] > radius)
        lists = lists if len(rows) == len(self.points) else lists.take(rows)
        lists = lists.where(lists.cost <= radius)
        stand_in = _stand_ins(Reach.of(lists, self._costs.sites))
        useful = stand_in == np.arange(len(stand_in))
        number, lists = (useful.cumsum() - 1).astype(np.int32), lists.where(useful[lists.member])
        reach = Reach.of(lists._replace(member=number[lists.member]), int(useful.sum()))
        self._last = (
            radius,
            CoreTable(reach, self.points[rows], np.flatnonzero(useful), number[stand_in].astype(np.int64)),
        )
        return self.table(radius)


def _stand_ins(reach: Reach) -> Ints:
    sizes, points = np.diff(reach.site_start), len(reach.point_start) - 1
    order, used = np.argsort(-sizes, kind="stable"), np.flatnonzero(sizes)
    pivot, stand_in = reach.points[reach.site_start[used] + used % sizes[used]], np.where(sizes, -1, order[0])
    pivot_start = np.append(0, np.bincount(pivot, minlength=points).cumsum())
    find_stand_ins(reach, order, pivot_start, used[np.argsort(pivot, kind="stable")], np.full(points, -1), stand_in)
    return stand_in


def farthest_points(costs: Costs, sites: Ints, radius: float, share: float = 0) -> tuple[Ints, Floats]:
    """Return the worst point of each site, the worst of all first, and each point's cost.

    Points are left out that lie within the radius, within this share of the worst cost, or as near as they can be.
    """
    own, cost = costs.assign(sites)
    left = np.flatnonzero(cost > np.maximum(costs.closest[1], radius))
    if share and len(left):
        left = left[cost[left] >= share * cost[left].max()]
    left = left[np.argsort(-cost[left], kind="stable")]
    return left[np.sort(np.unique(own[left], return_index=True)[1])], cost


def spread(costs: Costs, sites: Ints, count: int, radius: float, stop: TimeLimit) -> tuple[Ints, Ints]:
    """Return up to `count` points that lie far from the sites and from each other, and their nearest sites.

    This is Gonzalez's farthest-first traversal, for many points at a time. It ends once all are within the radius.
    """
    points, given = np.empty(0, np.int64), len(sites)
    while len(points) < count:
        hurried = stop.interrupts(1e-5 * costs.points)
        new, cost = farthest_points(costs, sites, radius, 0 if hurried else _NEARLY_AS_FAR)
        if not len(new):
            break
        if len(new) > 1 and not hurried:
            radii, taken = np.full(costs.points, -1.0), np.zeros(costs.points, bool)
            radii[new] = _NEARLY_AS_FAR * cost[new]
            near, kept = costs.within(costs.closest[0][new], radii), []
            for number, point in enumerate(new):
                if not taken[point]:
                    kept.append(number)
                    taken[near.member[near.start[number] : near.start[number + 1]]] = True
            new = new[kept]
        new = new[np.sort(np.unique(costs.closest[0][new], return_index=True)[1])][: count - len(points)]
        points, sites = np.append(points, new), np.append(sites, costs.closest[0][new])
    return points, sites[given:]

"""The p-median problem (Hakimi, 1964), prepared for the solvers.

    minimise  sum over points i of weight[i] * min over open sites j of cost[j, i],   with p sites open

Each point has a ceiling: the cost of its nearest kept site, or of the first site that is left off its list. Cutting the
lists can only lower the optimum, so bounds stay true, and the list of a point that turns out to need more is widened.
"""

from functools import partial

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.location.solvers.median.kernels import Lists, Swaps, walk
from planner.location.solvers.placement import nearest_cost

_WHOLE_LISTS = 4_000_000
_BLOCK_CELLS = 2_000_000


class MedianProblem:
    def __init__(self, cost: Floats, weight: Floats, p: int, kept: Ints) -> None:
        """`p` counts the kept sites. The solvers choose the `free` others."""
        farthest = cost.max(axis=0)
        if (void := np.isinf(farthest) & (weight == 0)).any():  # 0 times infinity
            cost, weight, farthest = np.ascontiguousarray(cost[:, ~void]), weight[~void], farthest[~void]
        self.table, self.weight, self.kept, self.free = cost, weight, kept, p - len(kept)
        self.sites, self.points = cost.shape
        cut_off = np.isinf(farthest)
        if cut_off.any():
            farthest[cut_off] = np.max(self.table, axis=0, where=np.isfinite(self.table), initial=0)[cut_off]
        self.penalty = 2 * float((farthest * self.weight).sum()) + 1
        """For a point that no open site reaches: more than any placement that reaches all."""
        most = np.where(cut_off, self.penalty, farthest * self.weight)
        self.most: Floats = np.minimum(most, nearest_cost(cost, kept) * weight) if len(kept) else most
        self.complete = not cut_off.any()

    def costs(self, medians: Ints) -> Floats:
        return np.minimum(nearest_cost(self.table, medians) * self.weight, self.most)

    def total(self, medians: Ints) -> float:
        return float(self.costs(medians).sum())

    def with_kept(self, medians: Ints) -> Ints:
        """All p sites. A median that is also kept adds nothing, and gives way to an unused site."""
        sites = np.union1d(medians, self.kept)
        unused = np.setdiff1d(np.arange(self.sites), sites)
        return np.union1d(sites, unused[: self.free + len(self.kept) - len(sites)]).astype(np.int64)

    def coarse(self) -> "MedianProblem":
        """With the points that have the same nearest site as one, which is quick to search and nearly the same."""
        nearest, least = np.zeros(self.points, np.int64), self.table[0].copy()
        for site, row in enumerate(self.table):
            nearest[row < least] = site
            np.minimum(least, row, out=least)
        group = np.unique(nearest, return_inverse=True)[1]
        sums = np.array([np.bincount(group, row * self.weight) for row in self.table], float)
        return MedianProblem(sums, np.ones(sums.shape[1]), self.free + len(self.kept), self.kept)

    def lists(self) -> Lists:
        whole = self.table.size <= _WHOLE_LISTS
        return self._lists(np.arange(self.points), self.sites if whole else max(30, 5 * self.sites // self.free))

    def widened(self, lists: Lists, medians: Ints) -> Lists:
        """The same lists if they price these medians truly; else with longer ones where needed."""
        short = np.flatnonzero(self.costs(medians) > lists.ceiling)
        if not len(short):
            return lists
        more = self._lists(short, 3 * int((lists.last - lists.first)[short].max()) + 30)
        first, last, ceiling = lists.first.copy(), lists.last.copy(), lists.ceiling.copy()
        first[short], last[short], ceiling[short] = (
            more.first + len(lists.site),
            more.last + len(lists.site),
            more.ceiling,
        )
        site, cost = np.concatenate([lists.site, more.site]), np.concatenate([lists.cost, more.cost])
        return self.widened(Lists(first, last, site, cost, ceiling, self.table, self.weight), medians)

    def _lists(self, points: Ints, length: int) -> Lists:
        length, ceiling = min(length, self.sites), self.most[points]
        site, cost = np.empty((len(points), length), np.int32), np.empty((len(points), length))

        def fill(rows: slice) -> None:
            block = np.ascontiguousarray(self.table[:, points[rows]].T)
            if length < self.sites:
                nearest = np.sort(np.argpartition(block, length - 1, axis=1)[:, :length], axis=1)
                block = np.take_along_axis(block, nearest, axis=1)
            order = np.argsort(block, axis=1, kind="stable")
            site[rows] = np.take_along_axis(nearest, order, axis=1) if length < self.sites else order
            cost[rows] = np.take_along_axis(block, order, axis=1) * self.weight[points[rows], None]

        height = max(min(_BLOCK_CELLS // self.sites, len(points) // 2), 1)
        on_threads(partial(fill, slice(top, top + height)) for top in range(0, len(points), height))
        if length < self.sites:
            ceiling = np.minimum(ceiling, cost[:, -1])
        first = np.arange(len(points)) * length
        last = first + (cost < ceiling[:, None]).sum(axis=1)
        return Lists(first, last, site.ravel(), cost.ravel(), ceiling, self.table, self.weight)

    def improved(self, lists: Lists, medians: Ints, seed: int, work: int) -> Ints:
        """By swaps until none saves, then by shaking for so much work."""
        swaps, kept = (self._tables(medians) for _ in range(2))
        walk(lists, swaps, kept, np.array([seed]), work)
        return kept.medians

    def _tables(self, medians: Ints) -> Swaps:
        near, pay = np.zeros((self.points, 2), np.int64), np.zeros((self.points, 2))
        tables = np.zeros(self.sites), np.zeros(self.free), np.zeros((self.free, self.sites))
        return Swaps(medians.astype(np.int64), np.full(self.sites, -1), near, pay, *tables)

"""Answers whether so many sites can cover all points within a radius: the question behind p-center and LSCP.

Only a core of points is looked at, which grows by those that a cover of it misses. Local search finds covers of the
core, and a Lagrangian bound or HiGHS proves that there is none.
"""

from functools import partial
from math import ceil

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Costs, Lists
from planner.location.solvers.center.core import Core, CoreTable, farthest_points, spread
from planner.location.solvers.center.kernels import find_cover, start_cover
from planner.location.solvers.lagrangian import ANY_NUMBER, LagrangianBound
from planner.location.solvers.placement import padded
from planner.location.solvers.smoothing import smooth_cover

_WORK_BETWEEN_TIME_CHECKS = 10_000_000
# The limits of the auto method. They count work, not time, so that a seed repeats.
_QUICK_NODES, _QUICK_ENTRIES, _FEW_SITES, _ENTRIES_FOR_FEW = 300, 15_000, 25, 80_000
_WORK, _WORK_A_POINT = 1.3e9, 7e4
_SMALL_CELLS, _LEAST_TO_SMOOTH = 1_000_000, 100_000
_MOST_SITES = 7000
"""Of far more sites than this, the search uses a sample."""
_POINTS_A_SITE = 40
"""With more points than this for each open site, the core starts with only some of them."""


class SetCoverSolver:
    """Searches for covers at any radius, and keeps its core of hard points from one question to the next.

    The sites that its methods take and return are those beyond the kept ones.
    """

    def __init__(
        self, costs: Costs, kept: Ints, start: Ints, stop: TimeLimit, seed: int, exact: bool, effort: float = 1
    ) -> None:
        """`start` is a first cover, whose size tells how large a core to begin with."""
        self.costs, self.kept, self.stop, self.exact = costs, kept, stop, exact
        self._effort = effort
        self.work_left = np.inf if exact else effort * (_WORK + _WORK_A_POINT * costs.points)
        self.from_kept, self._rng = costs.least(kept), np.random.default_rng(seed)
        self._weight, self._prices = np.ones(costs.points, np.int64), np.zeros(costs.points)
        every = some = np.arange(costs.sites)
        self.core = self._bounding = Core(costs, self.from_kept, np.arange(costs.points), every)
        if costs.points > (count := _POINTS_A_SITE * (len(start) + 1)):
            points = spread(costs, kept, count, 0, stop)[0]
            if costs.sites > 3 * (most := max(_MOST_SITES, 2 * count)) and not exact:
                some = np.unique(np.r_[start, costs.closest[0][points], self._rng.choice(every, most)])
            self.core = Core(costs, self.from_kept, points[: count // (8 if some is every else 3)], some)
            self._bounding = Core(costs, self.from_kept, points, every)
        self.nearest_miss: tuple[float, Ints] = np.inf, start
        """The least radius of any placement that a search has come by, and that placement."""

    def search(self, radius: float, start: Ints, work: float) -> Ints | None:
        """Return a cover of all points with as many sites as `start`, or None if local search finds none."""
        sites = start
        while True:
            missed, costs = farthest_points(self.costs, np.append(sites, self.kept), radius)
            self.nearest_miss = min(self.nearest_miss, (float(costs.max()), sites), key=lambda own: own[0])
            if costs.max() <= radius:
                return sites
            if not len(sites) or not len(missed) or self.work_left < 0 or self.stop.due():
                return None
            if len(np.setdiff1d(missed, self.core.points)):
                self.core.add(missed)
            table = self.core.table(radius)
            self.work_left -= 30 * len(self.core.lists(radius).cost) + 100 * self.costs.points
            if (found := self._find_cover(table, sites, min(work, max(self.work_left, 1e6)))) is None:
                return None
            sites = padded(np.unique(table.sites[found]), len(start), self.costs.sites)

    def _find_cover(self, table: CoreTable, sites: Ints, work: float) -> Ints | None:
        """Search twice over, on threads, and return the cover that takes the less work."""
        if not np.diff(table.reach.point_start).all():  # the sample of sites misses a point
            self.core = Core(self.costs, self.from_kept, self.core.points, np.arange(self.costs.sites))
            return None
        weights, seeds = self._weight[table.points], self._rng.integers(2**62, size=2).tolist()
        starts = (weights + 1) // 2, np.ones_like(weights)
        searches = [start_cover(table.reach, table.stand_in[sites], *own) for own in zip(starts, seeds, strict=True)]
        chunk = 100_000
        while work > 0 and not self.stop.due():
            left = on_threads(partial(find_cover, table.reach, own, chunk) for own in searches)
            work, self.work_left = work - chunk, self.work_left - chunk
            if max(left) >= 0:
                self._weight[table.points] = (winner := searches[left.index(max(left))]).weight
                return winner.chosen
            chunk = min(2 * chunk, _WORK_BETWEEN_TIME_CHECKS)
        return None

    def relaxed_bound(self, radius: float, count: int, steps: int) -> tuple[int, float]:
        """Return the fewest sites that the linear relaxation shows to be needed, and up to which radius that holds.

        It stops once that is more than `count`.
        """
        core = self._bounding
        if core is not self.core:
            core.add(self.core.points[self._weight[self.core.points] > 1])
        if not self.stop.allows(1e-7 * len(core.points) * self.costs.sites / (count + 1)):
            return 0, radius
        reach, points = core.table(radius)[:2]
        if not len(points):
            return 0, radius
        lists, sizes = Lists(reach.site_start, reach.points, np.zeros(len(reach.points))), np.diff(reach.site_start)
        scale = np.ones(len(points))
        np.maximum.at(scale, lists.member, sizes[lists.owner].astype(float))
        prices = self._prices[points] if self._prices.any() else 1 / scale
        bound = LagrangianBound(lists, np.ones(len(points)), ANY_NUMBER, prices, 1 / scale)
        if len(lists.cost) >= _LEAST_TO_SMOOTH and np.diff(reach.point_start).all():
            smooth_cover(bound, self.stop)
        for done in range(0, steps, 300):
            bound.improve(1.03 * count + 1, 300, self.stop, count + 1e-5)
            if bound.best > count + 1e-5 or bound.converged or bound.best < count * (1 - 30 / (done + 300)):
                break
        self._prices[points] = bound.prices
        self.work_left -= bound.steps * len(lists.cost) / 4 + 30 * len(core.lists(radius).cost)
        return ceil(max(bound.best, 0) - 1e-6), core.next_cost(radius)

    def is_small(self, radius: float) -> bool:
        """Return whether the core is so small that proofs take no longer than searches."""
        return self.costs.size <= _SMALL_CELLS and len(self.core.table(radius).reach.points) <= _QUICK_ENTRIES

    def can_prove(self, radius: float, count: int) -> bool:
        """Return whether to ask HiGHS about the core."""
        entries = len(self.core.table(radius).reach.points)
        if len(self.core.sites) < self.costs.sites:
            return False
        quick = entries <= self._effort**2 * (_ENTRIES_FOR_FEW if count <= _FEW_SITES else _QUICK_ENTRIES) + 1000
        quick = quick and self.work_left > 0
        return (quick or self.exact) and self.stop.allows(2e-6 * entries)

    def solve_core(self, radius: float, count: int) -> tuple[Ints | None, int]:
        """Return at most `count` sites that cover the core, if HiGHS finds some, and the fewest that are needed."""
        table, program = self.core.table(radius), Program()
        if not len(table.points):
            return np.empty(0, np.int64), 0
        program.add_columns(np.ones(len(table.sites)), 1, integer=True)
        program.add_rows(table.reach.matrix(), 1)
        solution = program.solve(self.stop, cutoff=count + 0.5, most_nodes=None if self.exact else _QUICK_NODES)
        self.work_left -= 5000 * len(table.reach.points)
        fewest = ceil(np.clip(solution.bound, 0, self.costs.sites + 1) - 1e-6)
        if solution.values is None or solution.values.sum() > count + 0.5:
            return None, fewest
        return table.sites[solution.values > 0.5], fewest

    def decide(self, radius: float, start: Ints) -> tuple[Ints | None, int]:
        """Return a cover with as many sites as `start`, or None and the fewest sites that are proven to be needed.

        A short search comes first, then the proofs, and then ever longer searches.
        """
        count, work, fewest, tried = len(start), 2e3 * len(self.core.points) + 1e5, 0, False
        while (sites := self.search(radius, start, work)) is None and not self.stop.due():
            if not tried:
                self.core.add(farthest_points(self.costs, np.append(start, self.kept), radius)[0])
                if (fewest := max(fewest, self.relaxed_bound(radius, count, 600)[0])) > count:
                    break
            if not tried and self.can_prove(radius, count):
                if work < (worth_a_proof := min(len(self.core.table(radius).reach.points) ** 2 / 3, 3e8)):
                    work = worth_a_proof
                    continue
                found, proven = self.solve_core(radius, count)
                if found is not None:
                    start = padded(found, count, self.costs.sites)
                    continue
                fewest = max(fewest, proven)
            if fewest > count or self.work_left < 0:
                break
            work, tried = 4 * work, True
        return sites, fewest

"""p-center (Hakimi, 1964) and location set covering (Toregas et al., 1971). Weights play no part in either.

p-center:  minimise the largest cost from a point to its nearest open site, with p sites open
LSCP:      minimise the number of open sites, such that each point has one within the radius
"""

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Costs
from planner.location.solvers.center.core import spread
from planner.location.solvers.center.set_cover import SetCoverSolver
from planner.location.solvers.placement import Placement, padded, with_tolerance

_MANY_POINTS = 20_000


def solve_p_center(costs: Costs, p: int, kept: Ints, stop: TimeLimit, seed: int = 0, exact: bool = False) -> Placement:
    """Choose p sites that minimise the worst cost. That is infinite if no placement found reaches every point."""
    free = p - len(kept)
    points, sites = spread(costs, kept, free + 1, 0, stop)
    best = padded(sites[:free], free, costs.sites)
    radius = float(costs.least(np.append(best, kept)).max())
    bound = max(float(costs.closest[1].max()), _packing_bound(costs, kept, points, radius) if len(points) > free else 0)
    stop.note(radius, bound := bound if free else radius)
    if bound < radius and not stop.interrupts(1e-5 * costs.points):
        search = _RadiusSearch(SetCoverSolver(costs, kept, best, stop, seed, exact), best, radius, bound)
        search.run()
        best, bound = search.best, search.bound
    best = np.sort(padded(np.union1d(best, kept), p, costs.sites))
    radius = float(costs.least(best).max())
    return Placement(best, radius, min(bound, radius))


def _packing_bound(costs: Costs, kept: Ints, points: Ints, radius: float) -> float:
    """Return a bound from one more point than there are free sites: two must share a site, or one take a kept site."""
    radii = np.full(costs.points, -1.0)
    radii[points] = radius
    lists = costs.within(np.arange(costs.sites), radii)
    ordered = lists.cost[np.lexsort((lists.cost, lists.owner))]
    second = ordered[lists.start[:-1][np.diff(lists.start) > 1] + 1]
    return float(min(second.min(initial=radius), costs.least(kept)[points].min()))


class _RadiusSearch:
    """Lowers the radius of a placement, and raises the bound on it."""

    def __init__(self, solver: SetCoverSolver, best: Ints, radius: float, bound: float) -> None:
        self.solver, self.best, self.radius, self.bound = solver, best, radius, bound
        self._unproven = np.inf
        """The least radius that the relaxation has failed to rule out."""
        self._precision = np.inf
        """The share of the bound to within which that radius was last looked for."""

    def run(self) -> None:
        """Take long strides with short searches, then shorter ones, and at last ask for anything better at all."""
        solver, size = self.solver, len(self.solver.core.points)
        if solver.costs.points > _MANY_POINTS and self.radius < np.inf:  # the first searches take a while
            self._rules_out((2 * self.bound + self.radius) / 3, 300)
        self._descend(0.08, 1e3 * size)
        if self.radius > self.bound and solver.is_small(self._below(0)):
            self._descend(0.02, 1e3 * size)
        else:
            self._raise_bound(0.04, 300)
            self._descend(0.025, 2e4 * size)
            self._descend(0.008, 5e4 * size)
            self._raise_bound(0.004, 1200)
        while self.radius > self.bound and not solver.stop.due():
            sites, fewest = solver.decide(self._below(0), self.best)
            self.bound = self.radius if fewest > len(self.best) else self.bound
            self._take_the_best()
            if sites is None:
                break
        self._raise_bound(0.004, 1200)

    def _below(self, share: float) -> float:
        """Return a radius that is smaller by this share, but no smaller than the bound."""
        shorter = min(self.radius * (1 - share), np.nextafter(self.radius, 0), self.solver.costs.longest)
        return float(max(shorter, self.bound))

    def _take_the_best(self) -> None:
        self.radius, self.best = min((self.radius, self.best), self.solver.nearest_miss, key=lambda own: own[0])
        self.solver.stop.note(self.radius, self.bound)

    def _descend(self, share: float, work: float) -> None:
        found = True
        while found and self.radius > self.bound:
            found = self.solver.search(self._below(share), self.best, work) is not None
            self._take_the_best()

    def _raise_bound(self, precision: float, steps: int) -> None:
        """Halve the range of the largest radius at which the linear relaxation needs too many sites."""
        high = min(self._below(0), self._unproven * 1.03)
        if precision >= self._precision:
            return
        self._precision = precision
        while high > self.bound * (1 + precision) and not self.solver.stop.due():
            middle = max((self.bound + high) / 2, 0.9 * high)
            if not self._rules_out(middle, steps):
                high = self._unproven = middle if middle < high and high > 1e-6 * self.radius else 0

    def _rules_out(self, radius: float, steps: int) -> bool:
        """Return whether the linear relaxation needs too many sites at this radius, and if so raise the bound."""
        fewest, until = self.solver.relaxed_bound(radius, len(self.best), steps)
        if fewest > len(self.best):
            self.bound = min(until, self.radius)
        self._take_the_best()
        return fewest > len(self.best)


def solve_lscp(
    costs: Costs, radius: float, kept: Ints, stop: TimeLimit, seed: int = 0, exact: bool = False, effort: float = 1
) -> Placement:
    """Choose the fewest sites that cover all points. Every point must have some site within the radius."""
    best, fewest = spread(costs, kept, costs.sites, radius := with_tolerance(radius), stop)[1], 1
    if len(best) > 1 and not stop.interrupts(1e-5 * costs.points):
        solver, share = SetCoverSolver(costs, kept, best[: len(best) // 2], stop, seed, exact, effort), 0.1
        while len(best) > fewest and not stop.due():
            stop.note(len(best) + len(kept), fewest + len(kept))
            fewer = _without_the_least_needed(solver, best, radius, count := int(share * len(best)) + 1)
            if count > 1:
                sites = solver.search(radius, fewer, 1e3 / share * len(solver.core.points))
                share /= 3 if sites is None else 1
                fewest = max(fewest, solver.relaxed_bound(radius, len(best), 600)[0]) if sites is None else fewest
            else:
                sites, proven = solver.decide(radius, fewer)
                fewest = max(fewest, proven)
            if sites is None and count == 1:
                break
            best = best if sites is None else sites
    sites = np.union1d(best, kept)
    return Placement(sites, len(sites), min(fewest + len(kept), len(sites)))


def _without_the_least_needed(solver: SetCoverSolver, sites: Ints, radius: float, count: int) -> Ints:
    index, cost = solver.costs.nearest(sites, 2)
    alone = np.bincount(index[np.minimum(cost[:, 1], solver.from_kept) > radius, 0], minlength=len(sites))
    return sites[np.argsort(alone, kind="stable")[count:]]

"""The p-median problem (Hakimi, 1964), prepared for the solvers.

    minimise  sum over points i of weight[i] * min over open sites j of cost[j, i],   with p sites open

The solvers work on lists of the sites within some radius of each point. A point with no open site on its list pays its
ceiling: the cost at that radius, or that of its nearest kept site. Cutting the lists can thus only lower the optimum.
"""

from functools import cached_property
from math import ceil

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.location.costs.base import Costs, Lists
from planner.location.solvers.placement import Placement, padded


class MedianProblem:
    """A p-median problem whose kept sites are folded into `most`, the highest weighted cost of each point."""

    def __init__(self, costs: Costs, weight: Floats, p: int, kept: Ints, radius: float = np.inf) -> None:
        """`p` includes the kept sites, and the solvers choose the `free` others. No site serves beyond the `radius`."""
        self.costs, self.weight, self.kept, self.free, self._radius = costs, weight, kept, p - len(kept), radius
        self.sites, self.points = costs.sites, costs.points
        self.penalty = 2 * min(costs.longest, radius) * float(weight.sum()) + 1
        """The cost of a point that no open site reaches. It exceeds that of any placement that reaches all."""
        self._from_kept = costs.least(kept)
        self.most = self.weighted(self._from_kept)

    def weighted(self, costs: Floats) -> Floats:
        """Return what each point pays at these costs."""
        reached = (costs <= self._radius) & np.isfinite(costs)
        return np.where(reached, np.where(reached, costs, 0) * self.weight, self.penalty * (self.weight > 0))

    def paid(self, medians: Ints) -> Floats:
        """Return each point's weighted cost from the nearest of these medians and the kept sites."""
        return np.minimum(self.weighted(self.costs.least(medians)), self.most)

    def total(self, medians: Ints) -> float:
        """Return the objective of these medians together with the kept sites."""
        return float(self.paid(medians).sum())

    @property
    def floor(self) -> float:
        """The cost with all sites open."""
        return float(self.weighted(self.costs.closest[1]).sum())

    @cached_property
    def whole(self) -> bool:
        """Whether all costs and weights are whole numbers, as the optimum then is."""
        return bool(self.costs.whole and (np.floor(self.weight) == self.weight).all())

    def unweighted(self, amounts: Floats) -> Floats:
        """Return the costs at which the points pay these amounts, and 0 for those without weight."""
        return np.divide(amounts, self.weight, out=np.zeros(self.points), where=self.weight > 0)

    def rounded_up(self, bound: float) -> float:
        """Return a bound as the next whole number, if the optimum is whole."""
        return float(ceil(max(bound, 0) * (1 - 1e-12) - 1e-9)) if self.whole else float(max(bound, 0))

    def with_kept(self, medians: Ints) -> Ints:
        """Return all p sites. A median that is also kept adds nothing, and gives way to an unused site."""
        return np.sort(padded(np.union1d(medians, self.kept), self.free + len(self.kept), self.sites))

    def placement(self, medians: Ints, bound: float | None = None) -> Placement:
        """Return the medians and the kept sites as a result, whose objective is infinite if a point is cut off."""
        total = self.total(sites := self.with_kept(medians))
        return Placement(sites, total if total < self.penalty else np.inf, None if bound is None else min(bound, total))

    def draw_sites(self, rng: np.random.Generator, chances: Floats, count: int) -> Ints:
        """Return the nearest sites of so many points, drawn by their chances. Some may be the same."""
        points = np.searchsorted(chances.cumsum(), rng.random(count) * chances.sum())
        return np.asarray(self.costs.closest[0].take(points, mode="clip"))

    def draw_medians(self, rng: np.random.Generator, given: Ints | None = None) -> Ints:
        """Fill up the given medians, a fifth more at a time, at points that are drawn by what a site there saves."""
        medians, least = np.empty(0, np.int64) if given is None else given, self.weighted(self.costs.closest[1])
        while len(medians) < self.free and (chances := (self.paid(medians) - least).clip(0)).any():
            count = min(len(medians) // 5 + 1, self.free - len(medians))
            if len(medians) == len(medians := np.union1d(medians, self.draw_sites(rng, chances, count))):
                break
        return padded(medians, self.free, self.sites)

    def radii(self, medians: Ints, rank: int) -> Floats:
        """Return each point's cost from its `rank`-th nearest median, which is infinite if there are too few."""
        return self.costs.nearest(medians, rank)[1][:, -1] if rank <= len(medians) else np.full(self.points, np.inf)

    def capped(self, radii: Floats) -> Floats:
        """Return the radii within which a site can be of use to each point."""
        return np.where(self.weight > 0, np.minimum(np.minimum(radii, self._from_kept), self._radius), -1)

    def lists_up_to(self, sites: Ints, amounts: Floats) -> Lists:
        """Return the points that would pay no more than these amounts at each of the sites."""
        return self.lists(sites, self.unweighted(amounts * (1 + 1e-12)))[0]

    def lists(self, sites: Ints, radii: Floats) -> tuple[Lists, Floats]:
        """Return the points that each of the sites reaches within their radii, at weighted costs, and the ceilings."""
        lists = self.costs.within(sites, self.capped(radii))
        np.multiply(lists.cost, self.weight[lists.member], out=lists.cost)
        return lists, np.minimum(self.weighted(radii), self.most)

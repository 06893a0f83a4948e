"""The Lagrangian bound of a p-median problem, on lists that reach only a little beyond each point's price.

If even those lists are too long, the steps use some of the sites. A scan of all the others then gives the true bound,
and brings in those that are worth most (after Avella, Boccia, Salerno and Vasilyev, 2012).
"""

from functools import partial

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.solvers.lagrangian import LagrangianBound, site_values
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.smoothing import smooth_medians

_MOST_ENTRIES = 8_000_000
_MARGIN = 1.25
_LEAST_TO_SMOOTH, _SMOOTH_STEPS = 30_000, 40
_SECONDS_A_PAIR = 2e-8


def first_prices(problem: MedianProblem, medians: Ints) -> tuple[Floats, Floats]:
    """Return unweighted prices to start from, and a length that is typical of each point's surroundings."""
    one, two = problem.costs.nearest(medians, 2)[1].T
    one = np.where(np.isfinite(one), one, problem.costs.longest)
    mean = float(one @ problem.weight / (problem.weight.sum() or 1)) or 1.0
    typical = np.maximum(np.where(np.isfinite(two), two, one + mean), mean / 100)
    return np.where(np.isfinite(two), (one + two) / 2, one), typical


class MedianBound:
    """A bound on the whole problem, with the sites that it finds most valuable."""

    def __init__(self, problem: MedianProblem, medians: Ints, rng: np.random.Generator) -> None:
        self.problem, self.value, self.scans = problem, 0.0, 0
        self.if_open = np.zeros(problem.sites)
        """For each site, a bound on the placements that have it."""
        prices, self._typical = first_prices(problem, medians)
        self._pairs = 1.6 * problem.costs.size / (problem.free + len(problem.kept))
        self._most_sites = max(int(problem.sites * _MOST_ENTRIES / self._pairs), 6 * problem.free, 40)
        self.partial = self._most_sites < problem.sites
        """Whether the steps leave some sites out."""
        self.sites = np.arange(problem.sites)
        if self.partial:
            self.sites = np.union1d(medians, problem.draw_sites(rng, problem.weight, self._most_sites // 2))
        self._radii = np.zeros(problem.points)
        self.ascent = self._ascent_from(prices * problem.weight, self.sites)

    def smooth(self, medians: Ints, stop: TimeLimit) -> None:
        """Find good first prices, if the problem is large and has many sites for each median."""
        if len(self.sites) < 5 * self.problem.free or len(self.ascent.state.cost) < _LEAST_TO_SMOOTH:
            return
        for step, heat in enumerate(np.geomspace(0.3, 0.01, _SMOOTH_STEPS)):
            if stop.due():
                break
            if step == _SMOOTH_STEPS // 3:
                self._move_to(self.sites)
            smooth_medians(self.ascent, self.problem.weight, np.searchsorted(self.sites, medians), heat)
        self.ascent.settle()

    def _ascent_from(self, prices: Floats, sites: Ints) -> LagrangianBound:
        problem = self.problem
        reach = problem.unweighted(prices)
        self._radii = np.maximum(np.where(reach >= 0.999 * self._radii, 1.4, _MARGIN) * reach, 0.6 * self._typical)
        self._radii[self._radii > problem.costs.longest] = np.inf
        lists, ceiling = problem.lists(sites, self._radii)
        return LagrangianBound(lists, ceiling, problem.free, prices, self._typical * problem.weight)

    @property
    def step_work(self) -> int:
        """About the work of one step."""
        return len(self.ascent.state.cost) // 3 + 10 * self.problem.points + 1000

    def improve(self, target: float, steps: int, stop: TimeLimit) -> None:
        """Take so many steps, on longer lists if some prices have come to the ends of theirs."""
        state = self.ascent.state
        if ((state.price >= state.ceiling) & (state.ceiling < self.problem.most)).any() and self.ascent.steps:
            self._move_to(self.sites)
        self.ascent.improve(target, steps, stop, target - 0.999 if self.problem.whole else np.inf)
        if not self.partial:
            self._take(self.ascent.values)

    def _move_to(self, sites: Ints) -> None:
        self.ascent, self.sites = self.on(sites), sites

    def on(self, sites: Ints) -> LagrangianBound:
        """Return an ascent on these sites that goes on from where this one has come to."""
        shares = np.zeros(self.problem.sites)
        shares[self.sites] = self.ascent.state.share
        ascent = self._ascent_from(self.ascent.state.price, sites)
        ascent.resume(self.ascent, shares[sites])
        return ascent

    def _take(self, values: Floats) -> None:
        bounds = self.ascent.bounds_if_open(values)
        self.if_open = np.maximum(self.if_open, bounds)
        self.value = max(self.value, self.problem.rounded_up(bounds.min()))

    def scan_seconds(self) -> float:
        """Return the nominal time of `scan`."""
        return _SECONDS_A_PAIR * self._pairs / 1.6

    def scan(self, rng: np.random.Generator) -> None:
        """Value the sites that the steps leave out, which gives a true bound, and go on with the best of them too."""
        problem, prices = self.problem, self.ascent.prices
        reach = problem.unweighted(prices)

        def values_of(sites: Ints) -> Floats:
            found = np.zeros(len(sites))
            for rows, piece in problem.costs.scan(sites, problem.capped(reach * (1 + 1e-12))):
                found[rows] += site_values(piece._replace(cost=piece.cost * problem.weight[piece.member]), prices)
            return found

        halves = np.array_split(np.arange(problem.sites), 2)
        self._take(values := np.concatenate(on_threads(partial(values_of, half) for half in halves)))
        self.scans += 1
        stay = self.sites[np.argsort(-self.ascent.state.share - 1e-3 * rng.random(len(self.sites)))]
        best = np.argsort(-values, kind="stable")[: 3 * self._most_sites // 2]
        count = self._most_sites // 6
        new = np.append(best[:count], rng.choice(best, min(count, len(best)), replace=False))
        self._move_to(np.union1d(stay[: self._most_sites - 2 * count], new))

    def promising(self, count: int) -> Ints:
        """Return the sites that are open in the relaxation, and those that come nearest to it."""
        state = self.ascent.state
        top = np.argsort(-self.ascent.values, kind="stable")[:count]
        return np.union1d(self.sites[top], self.sites[state.share > 0.01])

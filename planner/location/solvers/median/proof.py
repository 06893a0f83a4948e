"""Proves a p-median placement optimal, or finds a better one, by branch and bound."""

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.solvers.lagrangian import LagrangianBound
from planner.location.solvers.median.bound import MedianBound
from planner.location.solvers.median.branching import Incumbent, branch_and_bound
from planner.location.solvers.median.integer_program import solve_medians
from planner.location.solvers.median.local_search import fused, rounded
from planner.location.solvers.median.problem import MedianProblem

_MOST_PAIRS, _SECONDS_A_PAIR = 3e7, 2e-7
_SHORT_LISTS, _NODES_BEFORE_HIGHS = 21, 30
"""With few sites for each median, many small parts stay open that do not touch. HiGHS's cuts close them all at once."""


class _BestMedians(Incumbent):
    """The best medians of a problem, which better ones from among `sites` may replace."""

    def __init__(self, problem: MedianProblem, best: Ints, sites: Ints) -> None:
        self.problem, self.sites, self._rng = problem, sites, np.random.default_rng(0)
        self.best, self.least, self.most, self.whole = best, problem.total(best), problem.most, problem.whole

    def lists(self, reach: Floats) -> Lists:
        return self.problem.lists_up_to(self.sites, reach)

    def try_rounding(self, bound: LagrangianBound) -> None:
        rounding = np.sort(self.sites[rounded(bound, self.problem.free, self._rng)])
        self.offer(fused(self.problem, self.best, rounding))

    def total(self, placement: Ints) -> float:
        return self.problem.total(placement)

    def prove_on_highs(self, prices: Floats, stop: TimeLimit) -> float:
        """Return the bound of an integer program whose lists reach just beyond the prices, and farther where needed."""
        problem, lowest = self.problem, 0.0
        ceiling = np.minimum(1.15 * prices + 1e-6 * self.least / problem.points, self.most)
        while lowest < self.cutoff and not stop.due():
            lists = self.lists(ceiling)
            lists = lists.where(lists.cost < ceiling[lists.member])
            found, proven = solve_medians(lists, ceiling, problem.free, self.least, stop)
            lowest = max(lowest, proven)
            if found is not None:
                self.offer(self.sites[found])
            if found is None or not (beyond := (paid := problem.paid(self.sites[found])) > ceiling).any():
                break
            ceiling = np.minimum(np.where(beyond, 1.15 * paid, 1.05 * ceiling), self.most)
        return self.least if lowest >= self.cutoff else lowest


def prove_median(bound: MedianBound, best: Ints, stop: TimeLimit, most_nodes: int | None) -> tuple[Ints, float]:
    """Return the best medians and a lower bound, from at most so many nodes among the sites that `bound` leaves."""
    problem = bound.problem
    sites = np.union1d(np.flatnonzero(bound.if_open <= problem.total(best) * (1 + 1e-9)), best)
    pairs = 3 * len(sites) * problem.points / (problem.free + len(problem.kept))
    if pairs > _MOST_PAIRS or not stop.allows(_SECONDS_A_PAIR * pairs):
        return best, 0.0
    incumbent, root = _BestMedians(problem, best, sites), bound.on(sites)
    root.improve(incumbent.least, 0, stop)
    is_short = most_nodes is None and pairs <= _SHORT_LISTS * problem.points
    proven = branch_and_bound(incumbent, root, stop, _NODES_BEFORE_HIGHS if is_short else most_nodes)
    if is_short and proven < incumbent.least:
        proven = max(proven, incumbent.prove_on_highs(root.prices, stop))
    return incumbent.best, problem.rounded_up(proven)

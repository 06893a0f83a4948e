"""Proves a fleet's bases optimal, or finds better ones, by branch and bound."""

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.solvers.lagrangian import LagrangianBound
from planner.location.solvers.median.branching import Incumbent, branch_and_bound
from planner.staging.solvers.bound import FleetBound


class _BestFleet(Incumbent):
    """The best bases of a fleet, with the helicopters first."""

    def __init__(self, root: FleetBound, best: Ints) -> None:
        self.root, self.best = root, best
        self.most = np.concatenate([median.most for median in root.medians])
        self.least = self.total(best)

    def total(self, placement: Ints) -> float:
        return sum(median.total(placement[: median.free]) for median in self.root.medians)

    def lists(self, reach: Floats) -> Lists:
        medians = self.root.medians
        parts = zip(medians, np.split(reach, [medians[0].points]), strict=True)
        return self.root.joined(*(own.lists_up_to(np.arange(own.sites), part) for own, part in parts))

    def try_rounding(self, bound: LagrangianBound) -> None:
        self.offer(self.root.fleet(bound.state.share))


def prove(bound: FleetBound, best: Ints, stop: TimeLimit, most_nodes: int | None) -> tuple[Ints, float]:
    """Return the best fleet and a lower bound, from at most so many nodes below a bound that has taken some steps."""
    proven = branch_and_bound(incumbent := _BestFleet(bound, best), bound, stop, most_nodes)
    return incumbent.best, proven

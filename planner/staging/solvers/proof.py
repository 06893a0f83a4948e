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
        self.root, self.best, self.least = root, best, np.inf
        self.most = np.concatenate([median.most for median in root.medians])
        self._try(best)

    def _try(self, fleet: Ints) -> None:
        if (total := sum(median.total(fleet[: median.free]) for median in self.root.medians)) < self.least:
            self.best, self.least = fleet, total

    def lists(self, reach: Floats) -> Lists:
        medians = self.root.medians
        parts = zip(medians, np.split(reach * (1 + 1e-12), [medians[0].points]), strict=True)
        return self.root.joined(*(own.lists(np.arange(own.sites), own.unweighted(part))[0] for own, part in parts))

    def try_rounding(self, bound: LagrangianBound) -> None:
        self._try(self.root.fleet(bound.state.share))


def prove(bound: FleetBound, best: Ints, stop: TimeLimit, most_nodes: int | None) -> tuple[Ints, float]:
    """Return the best fleet and a lower bound, from at most so many nodes below a bound that has taken some steps."""
    proven = branch_and_bound(incumbent := _BestFleet(bound, best), bound, stop, most_nodes)
    return incumbent.best, proven

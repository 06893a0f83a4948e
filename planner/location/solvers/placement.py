"""What every location solver returns."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats, Ints

TOLERANCE = 1e-7
"""A value within this share of its bound counts as optimal."""


@dataclass(frozen=True)
class Placement:
    sites: Ints
    """One entry for each vehicle."""
    objective: float
    bound: float | None = None
    """Proven: no placement does better."""

    @property
    def optimal(self) -> bool:
        return self.bound is not None and abs(self.objective - self.bound) <= TOLERANCE * abs(self.objective)


def nearest_cost(cost: Floats, sites: Ints) -> Floats:
    """For each point; infinite if there is no site."""
    least = np.full(cost.shape[1], np.inf)
    for site in sites:
        np.minimum(least, cost[site], out=least)
    return least


def reach_of(radius: float) -> float:
    """A point that is exactly on the radius stays covered, whichever way its cost was rounded."""
    return radius * (1 + 1e-12)

"""What every location solver returns."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats, Ints

TOLERANCE = 1e-7
"""A value within this share of its bound counts as optimal."""


@dataclass(frozen=True)
class Placement:
    """The sites that a solver chose, with their objective."""

    sites: Ints
    """The site of each vehicle, so a site with two vehicles occurs twice."""
    objective: float
    bound: float | None = None
    """A value that no placement can beat, if the method proves one."""

    @property
    def optimal(self) -> bool:
        """Whether the bound proves that no placement is better."""
        return self.bound is not None and abs(self.objective - self.bound) <= TOLERANCE * abs(self.objective)


def nearest_cost(cost: Floats, sites: Ints) -> Floats:
    """Return each point's cost from the nearest of the sites, which is infinite if there are none."""
    least = np.full(cost.shape[1], np.inf)
    for site in sites:
        np.minimum(least, cost[site], out=least)
    return least


def with_tolerance(radius: float) -> float:
    """Return a slightly larger radius, so that a point exactly on it is covered however its cost was rounded."""
    return radius * (1 + 1e-12)

"""What every location solver returns."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Ints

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
    served_by: Ints | None = None
    """For each point, the index in `sites` of its post, if that need not be the nearest."""
    backup_bound: float | None = None
    """The most demand that any cover of this size has twice, if that was asked for."""

    @property
    def optimal(self) -> bool:
        """Whether the bound proves that no placement is better."""
        return self.bound is not None and bool(abs(self.objective - self.bound) <= TOLERANCE * abs(self.objective))


def padded(sites: Ints, count: int, choices: int) -> Ints:
    """Return the sites with the first unused ones of so many `choices` added, up to `count`."""
    unused = np.setdiff1d(np.arange(min(choices, count)), sites)
    return np.concatenate([sites, unused[: max(count - len(sites), 0)]]).astype(np.int64)


def with_tolerance(radius: float) -> float:
    """Return a slightly larger radius, so that a point exactly on it is covered however its cost was rounded."""
    return radius * (1 + 1e-12)

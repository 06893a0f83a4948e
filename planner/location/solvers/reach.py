"""Which sites reach which points, as lists in both directions for the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.core.arrays import Ints
from planner.location.costs.base import Costs, Lists


class Reach(NamedTuple):
    """A sparse table of which sites cover which points, stored both by site and by point."""

    site_start: Ints
    points: NDArray[np.int32]
    """The points of site j are points[site_start[j] : site_start[j + 1]]."""
    point_start: Ints
    sites: NDArray[np.int32]
    """The sites of point i are sites[point_start[i] : point_start[i + 1]]."""

    @classmethod
    def of(cls, by_point: Lists, sites: int) -> "Reach":
        """Build the table from the sites of each point."""
        by_site = by_point.transposed(sites)
        return cls(by_site.start, by_site.member, by_point.start, by_point.member)

    def matrix(self) -> "csr_array[np.float64]":
        """Return the table as a sparse matrix with a row for each point."""
        shape = len(self.point_start) - 1, len(self.site_start) - 1
        return csr_array((np.ones(len(self.sites)), self.sites, self.point_start), shape=shape)


def merged_reach(costs: Costs, radius: float) -> tuple[Reach, Ints]:
    """Return the reach within a radius, with one point for all that the same sites cover, and each point's own."""
    by_point = costs.within(np.arange(costs.sites), radius).transposed(costs.points)
    marks = np.random.default_rng(0).integers(2**63, size=costs.sites, dtype=np.uint64)  # whose sums tell sets apart
    sums = np.diff(np.append(np.uint64(0), marks[by_point.member].cumsum())[by_point.start])
    _, first, kind = np.unique(sums, return_index=True, return_inverse=True)
    return Reach.of(by_point.take(first), costs.sites), kind

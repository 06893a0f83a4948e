"""The models in which a point is worth something by how many vehicles are within a radius of it.

maximise  sum over points i of weight[i] * worth[number of vehicles within the radius of i]

MCLP (Church and ReVelle, 1974):              worth = 0, 1, 1, ...
MEXCLP (Daskin, 1983):                        worth[k] = 1 - busy^k
double standard (Gendreau et al., 1997):      worth = 0, 0, 1, 1, ...  subject to two standards:
    every point has a vehicle within r2, and a share alpha of the weight has one within r1, the radius
"""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.location.solvers.placement import reach_of
from planner.location.solvers.reach import Reach, distinct_points


class Counting(NamedTuple):
    near: Reach
    """Points with the same sites are merged."""
    weight: Floats
    size: Floats
    """How many points each stands for."""
    worth: Floats
    """From 0 to p + 1 vehicles."""
    far: Reach
    """The points that must be covered."""
    far_size: Floats
    needed: float
    """The weight that must be covered once."""
    least: Ints
    most: Ints
    """Vehicles at each site."""
    p: int

    def score(self, vehicles: Ints) -> tuple[float, float, float]:
        """Larger is better, in this order: points out of reach and weight short, both negative, then the objective."""
        counts = (self.near.matrix() @ vehicles).astype(int)
        missed = float(self.far_size[self.far.matrix() @ vehicles == 0].sum())
        short = max(self.needed - float(self.weight[counts > 0].sum()), 0)
        return -missed, -short, float((self.weight * self.worth[counts]).sum())

    def feasible(self, vehicles: Ints) -> bool:
        return self.score(vehicles)[:2] == (0, 0)


def counting(
    cost: Floats,
    weight: Floats,
    radius: float,
    worth: Floats,
    kept: Ints,
    per_site: int,
    standards: tuple[float, float] | None = None,
) -> Counting:
    """`worth` runs from 0 to p + 1 vehicles. The standards are r2 and alpha."""

    def merged(within: float) -> tuple[Reach, Ints]:
        covers = cost <= reach_of(within)
        first, kind = distinct_points(covers)
        return Reach.of(covers[:, first]), kind

    near, kind = merged(radius)
    far, far_kind = merged(standards[0]) if standards else (Reach.of(np.zeros((len(cost), 0), bool)), kind[:0])
    needed = standards[1] * float(weight.sum()) * (1 - 1e-9) if standards else 0.0
    least, p = np.bincount(kept, minlength=len(cost)), len(worth) - 2
    sizes = [np.bincount(kinds).astype(float) for kinds in (kind, far_kind)]
    weights, most = np.bincount(kind, weight).astype(float), np.maximum(least, min(per_site, p))
    return Counting(near, weights, sizes[0], worth, far, sizes[1], needed, least, most, p)

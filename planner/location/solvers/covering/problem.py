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
from planner.location.costs.base import Lists
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.measures import coverage_worth
from planner.location.solvers.placement import Placement, with_tolerance
from planner.location.solvers.reach import Reach, merged_reach


class CoveringProblem(NamedTuple):
    """A covering model in the form that the kernels take. Points that the same sites reach are merged into one."""

    near: Reach
    """Which sites reach which points within the radius, which is r1 for the double standard."""
    weight: Floats
    """The demand at each point of `near`."""
    size: Floats
    """For each point of `near`, the number of original points that it stands for."""
    worth: Floats
    """What a unit of demand is worth with 0 to p + 1 vehicles in reach."""
    far: Reach
    """Which sites reach which points within r2. All must be covered; only the double standard has any."""
    far_size: Floats
    """For each point of `far`, the number of original points that it stands for."""
    needed: float
    """The weight that must be covered at least once within the radius."""
    least: Ints
    """For each site, the vehicles that are kept there."""
    most: Ints
    """For each site, the most vehicles that it may hold."""
    p: int

    def score(self, vehicles: Ints) -> tuple[float, float, float]:
        """Return a key that is larger for better placements: (-points beyond r2, -weight short of alpha, objective)."""
        counts = (self.near.matrix() @ vehicles).astype(int)
        missed = float(self.far_size[self.far.matrix() @ vehicles == 0].sum())
        short = max(self.needed - float(self.weight[counts > 0].sum()), 0)
        return -missed, -short, float((self.weight * self.worth[counts]).sum())

    def feasible(self, vehicles: Ints) -> bool:
        """Return whether so many vehicles at each site meet both standards."""
        return self.score(vehicles)[:2] == (0, 0)

    def placement(self, vehicles: Ints, bound: float) -> Placement:
        """Return the result for so many vehicles at each site."""
        objective = self.score(vehicles)[2]
        return Placement(np.repeat(np.arange(len(vehicles)), vehicles), objective, max(bound, objective))


def covering_problem(problem: LocationProblem, options: ModelOptions, p: int, kept: Ints) -> CoveringProblem:
    """Prepare MCLP, MEXCLP or the double standard model for the solvers."""

    def merge_points(radius: float | None) -> tuple[Reach, Ints]:
        if radius is None:
            nothing = Lists(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
            return Reach.of(nothing, len(problem.sites)), np.empty(0, np.int64)
        return merged_reach(problem.costs, with_tolerance(radius))

    near, kind = merge_points(options.near)
    far, far_kind = (near, kind) if options.r2 == options.near else merge_points(options.r2)
    needed = 0.0 if options.r2 is None else options.share * float(problem.weight.sum()) * (1 - 1e-9)
    least = np.bincount(kept, minlength=len(problem.sites))
    size, far_size = (np.bincount(kinds).astype(float) for kinds in (kind, far_kind))
    weight, most = (
        np.bincount(kind, problem.weight).astype(float),
        np.maximum(least, problem.room(min(options.per_site(p), p))),
    )
    return CoveringProblem(near, weight, size, coverage_worth(options, p + 1), far, far_size, needed, least, most, p)

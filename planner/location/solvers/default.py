"""The methods `auto` and `exact`: the default search of each model, which `exact` carries on to a proof."""

from dataclasses import replace

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.center.search import solve_lscp, solve_p_center
from planner.location.solvers.covering.problem import covering_problem
from planner.location.solvers.covering.search import solve_covering
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.search import solve_p_median
from planner.location.solvers.placement import Placement, nearest_cost, with_tolerance

_MOST_SWAP_CELLS = 30_000_000
"""With a larger cost matrix, the mean cost of a p-center or LSCP placement is left as it is."""


def solve_default(problem: LocationProblem, options: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    """Solve any model with the search that is made for it."""
    seed, exact = options.seed, options.method == "exact"
    if options.model == "p-median":
        return solve_p_median(MedianProblem(problem.cost, problem.weight, p, kept), stop, seed, exact)
    if options.model == "p-center":
        found = solve_p_center(problem.cost, p, kept, stop, seed, exact)
        return _lower_mean_cost(problem, found, found.objective, kept)
    if options.model == "lscp":
        assert options.radius is not None
        found = solve_lscp(problem.cost, options.radius, kept, stop, seed, exact)
        return _lower_mean_cost(problem, found, options.radius, kept)
    return solve_covering(covering_problem(problem, options, p, kept), stop, seed, exact)


def _lower_mean_cost(problem: LocationProblem, found: Placement, radius: float, kept: Ints) -> Placement:
    """Swap sites to lower the mean cost while all points stay within the radius, as many placements tie on that."""
    free = np.setdiff1d(found.sites, kept)
    if not len(free) or np.isinf(radius) or problem.cost.size > _MOST_SWAP_CELLS:
        return found
    within = np.where(problem.cost <= with_tolerance(radius), problem.cost, np.inf)
    median = MedianProblem(within, np.maximum(problem.weight, 1e-6 * problem.weight.max()), len(found.sites), kept)
    sites = median.with_kept(median.local_search(median.widen_lists(median.neighbour_lists(), free), free, 0, 0))
    return replace(found, sites=sites) if np.isfinite(nearest_cost(within, sites)).all() else found

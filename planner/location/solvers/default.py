"""The methods `auto` and `exact`: the default search of each model, which `exact` carries on to a proof."""

from dataclasses import replace

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.center.search import solve_lscp, solve_p_center
from planner.location.solvers.covering.backup import with_most_backup
from planner.location.solvers.covering.problem import covering_problem
from planner.location.solvers.covering.search import solve_covering
from planner.location.solvers.loads.cover import solve_loaded_cover
from planner.location.solvers.loads.median import solve_loaded_median
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.search import solve_p_median, with_lower_mean_cost
from planner.location.solvers.placement import Placement


def solve_default(problem: LocationProblem, options: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    """Solve any model with the search that is made for it."""
    seed, exact, costs = options.seed, options.method == "exact", problem.costs
    if options.model == "p-median" and problem.max_load is not None:
        return solve_loaded_median(problem, p, kept, stop, seed, exact)
    if options.model == "p-median":
        return solve_p_median(MedianProblem(costs, problem.weight, p, kept), stop, seed, exact)
    if options.model == "p-center":
        found = solve_p_center(costs, p, kept, stop, seed, exact)
        sites = with_lower_mean_cost(problem, found.sites, found.objective, kept, stop)
        return replace(found, sites=sites, objective=float(costs.least(sites).max()))
    if options.model == "lscp":
        assert options.radius is not None
        if problem.max_load is not None:
            return solve_loaded_cover(problem, options.radius, kept, stop, seed, exact)
        if options.backup:
            found = solve_lscp(costs, options.radius, kept, stop.share(0.5), seed, exact, effort=0.1)
            return with_most_backup(problem, found, options.radius, kept, stop, seed, exact)
        found = solve_lscp(costs, options.radius, kept, stop, seed, exact)
        return replace(found, sites=with_lower_mean_cost(problem, found.sites, options.radius, kept, stop))
    return solve_covering(covering_problem(problem, options, p, kept), stop, seed, exact)

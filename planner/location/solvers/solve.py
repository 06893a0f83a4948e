"""From a model's name to its solver."""

from dataclasses import replace

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, NoSolution, counted
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.center.search import solve_lscp, solve_p_center
from planner.location.solvers.covering.problem import Counting, counting
from planner.location.solvers.covering.search import placed, solve_counting
from planner.location.solvers.covering.tabu import solve_by_tabu
from planner.location.solvers.diagnosis import check_reach, standards_unmet, too_few_to_reach
from planner.location.solvers.measures import worth_of
from planner.location.solvers.median.genetic import solve_genetic, solve_greedy
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.search import solve_p_median
from planner.location.solvers.placement import Placement, nearest_cost, reach_of

_TIDIED_CELLS = 30_000_000


def solve(siting: LocationProblem, aim: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    """`p` counts the kept vehicles, and plays no part in LSCP. Raises NoSolution with what would mend it."""
    cost, exact = siting.cost, aim.method == "exact"
    if aim.model == "lscp":
        assert aim.radius is not None
        check_reach(siting, aim.radius, "--radius")
        return _tidied(siting, solve_lscp(cost, aim.radius, kept, stop, aim.seed, exact), aim.radius, kept)
    room = int(np.maximum(np.bincount(kept, minlength=len(cost)), aim.per_site(p)).sum())
    if not max(len(kept), 1) <= p <= room:
        cause = f"--keep names {len(kept)}" if p < len(kept) else f"{counted(len(cost), 'site')} can take {room}"
        raise InputError(
            f"-p is {p}, and {cause}; use {max(len(kept), 1)} to {room}" if p > 0 else "-p must be 1 or more"
        )
    if aim.model == "p-median":
        return _p_median(siting, aim, p, kept, stop)
    if aim.model == "p-center":
        check_reach(siting, np.inf, "")
        found = solve_p_center(cost, p, kept, stop, aim.seed, exact)
        if np.isinf(found.objective):
            raise too_few_to_reach(siting, found.sites, kept, stop)
        return _tidied(siting, found, found.objective, kept)

    if aim.r2 is not None:
        check_reach(siting, aim.r2, "--r2")
    problem = counting_problem(siting, aim, p, kept)
    if aim.method == "tabu":
        every = list(range(len(cost)))
        vehicles, bound = solve_by_tabu(problem, siting.between(every, every), stop, aim.seed)
    else:
        vehicles, bound = solve_counting(problem, stop, aim.seed, exact)
    if not problem.feasible(vehicles):
        if aim.method == "tabu":  # it gives up early, with a placement that tells nothing
            vehicles = solve_counting(problem, stop, aim.seed)[0]
        if problem.feasible(vehicles):
            raise NoSolution("the tabu method found no placement that meets both standards; --method auto does")
        raise standards_unmet(siting, aim, problem, vehicles, kept, stop)
    return placed(problem, vehicles, bound)


def counting_problem(siting: LocationProblem, aim: ModelOptions, p: int, kept: Ints) -> Counting:
    assert aim.near is not None
    standards = None if aim.r2 is None else (aim.r2, aim.share)
    return counting(siting.cost, siting.weight, aim.near, worth_of(aim, p + 1), kept, aim.per_site(p), standards)


def _p_median(siting: LocationProblem, aim: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    check_reach(siting, np.inf, "", weighted=True)
    problem = MedianProblem(siting.cost, siting.weight, p, kept)
    if not problem.free:
        found = Placement(kept, problem.total(kept), problem.total(kept))
    elif aim.method == "greedy":
        found = solve_greedy(problem)
    elif aim.method == "genetic":
        found = solve_genetic(problem, stop, aim.seed)
    else:
        found = solve_p_median(problem, stop, aim.seed, aim.method == "exact")
    if found.objective >= problem.penalty:
        raise too_few_to_reach(siting, found.sites, kept, stop, weighted=True)
    return found


def _tidied(siting: LocationProblem, found: Placement, radius: float, kept: Ints) -> Placement:
    """Many placements have the same worst case. Swaps that keep it move to one with a lower mean."""
    free = np.setdiff1d(found.sites, kept)
    if not len(free) or siting.cost.size > _TIDIED_CELLS:
        return found
    within = np.where(siting.cost <= reach_of(radius), siting.cost, np.inf)
    problem = MedianProblem(within, np.maximum(siting.weight, 1e-6 * siting.weight.max()), len(found.sites), kept)
    sites = problem.with_kept(problem.improved(problem.widened(problem.lists(), free), free, 0, 0))
    return replace(found, sites=sites) if np.isfinite(nearest_cost(within, sites)).all() else found

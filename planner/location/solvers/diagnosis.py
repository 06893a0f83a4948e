"""Says why a location problem has no solution, and what would mend it."""

from math import ceil, floor, log10

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.errors import NoSolution, counted, listing
from planner.location.costs.base import MOST_PAIRS
from planner.location.costs.matrix import MatrixCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.center.search import solve_lscp, solve_p_center
from planner.location.solvers.covering.integer_program import CoveringProgram
from planner.location.solvers.covering.problem import CoveringProblem, covering_problem
from planner.location.solvers.covering.search import solve_covering
from planner.location.solvers.measures import measure_service
from planner.location.solvers.placement import Placement, with_tolerance


class CutShort(NoSolution):
    """The time ran out before any placement was found, so one may yet exist."""


def cut_short_before(goal: str) -> CutShort:
    return CutShort(f"the search was cut short before it {goal}; a placement may exist, so allow more time")


def round_up(value: float) -> str:
    """Return the value rounded up to five digits, so that the advice works as it is printed."""
    scale = 10.0 ** (4 - floor(log10(value))) if value > 0 else 1
    return f"{ceil(value * scale * (1 - 1e-14)) / scale:.12g}"


def describe_points(problem: LocationProblem, points: Bools, costs: Floats) -> str:
    """Return the number and the names of the marked points for a message, the costliest first."""
    worst = np.flatnonzero(points)[np.argsort(-costs[points], kind="stable")]
    names = (problem.points.ids[i] + (f" ({costs[i]:.5g})" if np.isfinite(costs[i]) else "") for i in worst)
    return f"{counted(len(worst), 'point')}: {listing(names, 8)}"


def check_reach(problem: LocationProblem, options: ModelOptions) -> None:
    """Raise NoSolution if the model must reach a point that no site reaches."""
    if options.model in ("mclp", "mexclp"):
        return
    closest = problem.costs.closest[1]
    if (cut_off := np.isinf(closest) & ((problem.weight > 0) | (options.model != "p-median"))).any():
        points = describe_points(problem, cut_off, closest)
        raise NoSolution(f"no site has a way to {points}; add costs or roads, or leave them out")
    flag, radius = ("--radius", options.radius) if options.model == "lscp" else ("--r2", options.r2)
    if radius is not None and (beyond := closest > with_tolerance(radius)).any():
        raise NoSolution(
            f"no site is within {radius:g} {problem.unit} of {describe_points(problem, beyond, closest)}; "
            f"the least radius that reaches them is {flag} {round_up(closest.max())}, or add sites near them"
        )


def _fleet_advice(fewest: Placement) -> str:
    count = len(fewest.sites)
    return f"the least fleet that would do is -p {count}" if fewest.optimal else f"-p {count} would do"


def unreached_points_error(
    problem: LocationProblem, sites: Ints, kept: Ints, stop: TimeLimit, weighted: bool = False
) -> NoSolution:
    """Return the error for a placement that cuts some points off, though each has a way from some site.

    With `weighted`, points without demand need not be reached.
    """
    if stop.due():
        return cut_short_before("reached every point")
    wanted = (problem.weight > 0) | (not weighted)
    costs, advice = problem.costs.least(sites), "raise -p, or add roads"
    if problem.costs.size <= MOST_PAIRS:
        ways = np.isinf(problem.costs.rows(np.arange(len(problem.sites)))[:, wanted])
        fewest = solve_lscp(MatrixCosts(ways), 0.5, kept, stop.share(1))
        if stop.cut_short and not (fewest.optimal and len(fewest.sites) > len(sites)):
            return cut_short_before("reached every point")
        advice = _fleet_advice(fewest) if len(fewest.sites) > len(sites) else "--method exact will find a placement"
    missed = describe_points(problem, np.isinf(costs) & wanted, costs)
    return NoSolution(f"with -p {len(sites)}, the best placement found has no way to {missed}; {advice}")


def check_standards(problem: LocationProblem, options: ModelOptions, sites: Ints, kept: Ints, stop: TimeLimit) -> None:
    """Raise NoSolution if vehicles at these sites break one of the two standards of the double standard model."""

    def meets_standards(posts: Ints) -> bool:
        figures = measure_service(problem.costs, posts, problem.weight, options).figures
        return not figures["points_beyond"] and (figures["covered_share"] or 0) >= options.share * (1 - 1e-9)

    if meets_standards(sites):
        return
    if stop.due():
        raise cut_short_before("met both standards")
    covering, method = covering_problem(problem, options, len(sites), kept), options.method
    if method not in ("auto", "exact"):  # it may have given up early, with a placement that tells nothing
        sites = solve_covering(covering, stop, options.seed).sites
        if meets_standards(sites):
            raise NoSolution(f"the {method} method found no placement that meets both standards; --method auto does")
    raise _standards_error(problem, options, covering, sites, kept, stop)


def _standards_error(
    problem: LocationProblem, options: ModelOptions, covering: CoveringProblem, sites: Ints, kept: Ints, stop: TimeLimit
) -> NoSolution:
    """Return the error for an unmet double standard, given the placement that comes nearest to meeting it."""
    r1, r2 = options.r1, options.r2
    assert r1 is not None and r2 is not None
    cost, weight, unit = problem.costs, problem.weight, problem.unit
    costs, closest = cost.least(sites), cost.closest[1]

    def radius_for_share(each: Floats) -> str:
        order = np.argsort(each)
        return round_up(each[order[min(int(np.searchsorted(weight[order].cumsum(), covering.needed)), len(each) - 1)]])

    if (reachable := weight[closest <= with_tolerance(r1)].sum()) < covering.needed:
        return NoSolution(
            f"all sites together cover only {reachable / weight.sum():.2%} of the demand within {r1:g} {unit}, "
            f"not {options.share:.2%}; they miss {describe_points(problem, closest > with_tolerance(r1), closest)}; "
            f"the least radius that a large fleet could do with is --r1 {radius_for_share(closest)}"
        )
    found, bound = CoveringProgram(covering, fewest_vehicles=True).solve(stop, most_nodes=2000)
    if stop.cut_short:
        return cut_short_before("met both standards")
    fleet = None
    if found is not None:
        posts = np.repeat(np.arange(cost.sites), np.rint(found).astype(int))
        fleet = Placement(posts, len(posts), ceil(max(bound, 0) - 1e-6))
    if fleet and len(fleet.sites) <= covering.p:
        return NoSolution(
            f"the {options.method} method found no placement that meets both standards; --method exact will"
        )
    cures = [_fleet_advice(fleet)] if fleet else []
    best = f"the best placement of {counted(covering.p, 'vehicle')}"
    if (beyond := costs > with_tolerance(r2)).any():
        fault = f"{best} leaves beyond r2 = {r2:g} {unit} {describe_points(problem, beyond, costs)}"
        free = np.unique(kept)
        centre = solve_p_center(cost, min(covering.p - len(kept) + len(free), cost.sites), free, stop.share(1))
        if with_tolerance(r2) < centre.objective < np.inf:
            cures.append(f"with this fleet, reaching every point takes --r2 {round_up(centre.objective)}")
    else:
        share = weight[costs <= with_tolerance(r1)].sum() / weight.sum()
        missed = describe_points(problem, costs > with_tolerance(r1), costs)
        within = f"within r1 = {r1:g} {unit}"
        fault = f"{best} covers {share:.2%} of the demand {within}, not {options.share:.2%}, and misses {missed}"
        alpha = floor(share * 1e4) / 1e4
        cures.append(f"with this fleet, --alpha {alpha:g} or --r1 {radius_for_share(costs)} would do")
    return NoSolution("; ".join([fault, *cures]))

"""Says why a location problem has no solution, and what would mend it."""

from math import ceil, floor, log10

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.errors import NoSolution, counted, listing
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.center.search import solve_lscp, solve_p_center
from planner.location.solvers.covering.integer_program import CountingModel
from planner.location.solvers.covering.problem import Counting
from planner.location.solvers.placement import Placement, nearest_cost, reach_of


def rounded_up(value: float) -> str:
    """To five digits, so that the advice works as it is printed."""
    scale = 10.0 ** (4 - floor(log10(value))) if value > 0 else 1
    return f"{ceil(value * scale * (1 - 1e-14)) / scale:.12g}"


def _named(siting: LocationProblem, points: Bools, costs: Floats) -> str:
    """The worst first."""
    worst = np.flatnonzero(points)[np.argsort(-costs[points], kind="stable")]
    names = (siting.points.ids[i] + (f" ({costs[i]:.5g})" if np.isfinite(costs[i]) else "") for i in worst)
    return f"{counted(len(worst), 'point')}: {listing(names, 8)}"


def check_reach(siting: LocationProblem, radius: float, option: str, weighted: bool = False) -> None:
    """Raises NoSolution if some point has no site at all within the radius."""
    closest = siting.cost.min(axis=0)
    if (cut_off := np.isinf(closest) & ((siting.weight > 0) | (not weighted))).any():
        raise NoSolution(
            f"no site has a way to {_named(siting, cut_off, closest)}; add costs or roads, or leave them out"
        )
    if (beyond := closest > reach_of(radius)).any():
        raise NoSolution(
            f"no site is within {radius:g} {siting.unit} of {_named(siting, beyond, closest)}; "
            f"the least radius that reaches them is {option} {rounded_up(closest.max())}, or add sites near them"
        )


def _fleet_advice(fewest: Placement) -> str:
    count = len(fewest.sites)
    return f"the least fleet that would do is -p {count}" if fewest.optimal else f"-p {count} would do"


def too_few_to_reach(
    siting: LocationProblem, sites: Ints, kept: Ints, stop: TimeLimit, weighted: bool = False
) -> NoSolution:
    """Each point has a way from some site, but these sites do not reach all."""
    wanted = (siting.weight > 0) | (not weighted)
    fewest = solve_lscp(np.where(np.isinf(siting.cost[:, wanted]), 1.0, 0.0), 0.5, kept, stop)
    costs = nearest_cost(siting.cost, sites)
    advice = _fleet_advice(fewest) if len(fewest.sites) > len(sites) else "--method exact will find a placement"
    missed = _named(siting, np.isinf(costs) & wanted, costs)
    return NoSolution(f"with -p {len(sites)}, the best placement found has no way to {missed}; {advice}")


def standards_unmet(
    siting: LocationProblem, aim: ModelOptions, problem: Counting, vehicles: Ints, kept: Ints, stop: TimeLimit
) -> NoSolution:
    """For the double standard, given the placement that comes nearest."""
    assert aim.r1 is not None and aim.r2 is not None
    cost, weight, unit = siting.cost, siting.weight, siting.unit
    costs, closest = nearest_cost(cost, np.flatnonzero(vehicles)), cost.min(axis=0)

    def radius_for_share(each: Floats) -> str:
        order = np.argsort(each)
        return rounded_up(each[order[min(int(np.searchsorted(weight[order].cumsum(), problem.needed)), len(each) - 1)]])

    if (reachable := weight[closest <= reach_of(aim.r1)].sum()) < problem.needed:
        return NoSolution(
            f"all sites together cover only {reachable / weight.sum():.2%} of the demand within {aim.r1:g} {unit}, "
            f"not {aim.share:.2%}; they miss {_named(siting, closest > reach_of(aim.r1), closest)}; "
            f"the least radius that a large fleet could do with is --r1 {radius_for_share(closest)}"
        )
    found, bound = CountingModel(problem, fewest_vehicles=True).solve(stop, most_nodes=2000)
    if stop.due():
        return NoSolution(
            "the search was cut short before it met both standards; a placement may exist, so allow more time"
        )
    fleet = None
    if found is not None:
        sites = np.repeat(np.arange(len(cost)), np.rint(found).astype(int))
        fleet = Placement(sites, len(sites), ceil(max(bound, 0) - 1e-6))
    if fleet and len(fleet.sites) <= problem.p:
        return NoSolution(f"the {aim.method} method found no placement that meets both standards; --method exact will")
    cures = [_fleet_advice(fleet)] if fleet else []
    fleet_of = counted(problem.p, "vehicle")
    if (beyond := costs > reach_of(aim.r2)).any():
        fault = f"the best placement of {fleet_of} leaves beyond r2 = {aim.r2:g} {unit} {_named(siting, beyond, costs)}"
        free = np.unique(kept)
        centre = solve_p_center(cost, min(problem.p - len(kept) + len(free), len(cost)), free, stop)
        if reach_of(aim.r2) < centre.objective < np.inf:
            cures.append(f"with this fleet, reaching every point takes --r2 {rounded_up(centre.objective)}")
    else:
        share = weight[costs <= reach_of(aim.r1)].sum() / weight.sum()
        fault = (
            f"the best placement of {fleet_of} covers {share:.2%} of the demand within r1 = {aim.r1:g} {unit}, not "
            f"{aim.share:.2%}, and misses {_named(siting, costs > reach_of(aim.r1), costs)}"
        )
        cures.append(
            f"with this fleet, --alpha {floor(share * 1e4) / 1e4:g} or --r1 {radius_for_share(costs)} would do"
        )
    return NoSolution("; ".join([fault, *cures]))

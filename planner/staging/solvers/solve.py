"""Runs the chosen staging method, and completes its bases to a solution."""

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.staging.options import MethodOptions
from planner.staging.problem import StagingProblem, StagingSolution
from planner.staging.solvers.costs import MakeCosts
from planner.staging.solvers.ferry import assign_aircraft
from planner.staging.solvers.mission_groups import check_fleet, group_missions, nearest_aircraft
from planner.staging.solvers.search import solve_staging
from planner.staging.solvers.tassone import local_search, rank_bases


def solve(staging: StagingProblem, options: MethodOptions, make_costs: MakeCosts, stop: TimeLimit) -> StagingSolution:
    """Choose the bases, give each mission an aircraft, and send today's aircraft to the bases."""
    check_fleet(staging)
    groups, method = group_missions(staging, make_costs), options.method
    fleet, bound = rank_bases(staging, groups), None
    depot = int(next((base for base in fleet if staging.aerodrome[base]), fleet[0]))
    if method in ("local", "tabu"):
        fleet, flown_by = local_search(staging, groups, stop, options.seed, method == "tabu")
    else:
        if method != "ranking":
            fleet, bound = solve_staging(staging, groups, fleet, stop, options.seed, method == "exact")
            fleet = np.concatenate([np.sort(kind) for kind in np.split(fleet, [staging.helicopters])])
        flown_by = nearest_aircraft(groups, fleet)
    km = np.empty(len(flown_by))
    for group in groups:
        km[group.missions] = group.costs.table[fleet[flown_by[group.missions]], np.arange(len(group.missions))]
    objective, aircraft = float((km * staging.weight).sum()), assign_aircraft(staging, fleet, depot)
    bound = None if bound is None else min(bound, objective)
    return StagingSolution(fleet, objective, bound, aircraft=aircraft, flown_by=flown_by, km=km, depot=depot)

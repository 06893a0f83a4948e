"""The staging problem as two p-median problems that share their bases.

    minimise    the cost of all other missions from the nearest base in use
              + the cost of the helicopter-only missions from the nearest base with a helicopter
    subject to  one aircraft a base, and planes at aerodromes only

A fleet is a list of bases, the helicopters' first.
"""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Ints
from planner.errors import InputError, NoSolution, counted, listing
from planner.staging.problem import StagingProblem
from planner.staging.solvers.costs import Costs, MakeCosts

MOST_CELLS = 300_000_000


@dataclass(frozen=True)
class MissionGroup:
    """The missions that the same aircraft may fly: either the helicopter-only ones or all others."""

    missions: Ints
    costs: Costs
    aircraft: int
    """The number of aircraft, from the start of a fleet, that may fly these missions."""


def check_fleet(staging: StagingProblem) -> None:
    """Raise an error if the numbers of aircraft do not fit the bases or the missions, or the problem is too large."""
    helicopters, planes, bases = staging.helicopters, staging.planes, len(staging.bases)
    if min(helicopters, planes) < 0 or not helicopters + planes:
        raise InputError("give --helicopters and --planes of 0 or more, and at least one aircraft")
    if bases * len(staging.weight) > MOST_CELLS:
        pairs = f"{bases:,} bases and {len(staging.weight):,} missions make more than {MOST_CELLS:,} pairs"
        raise InputError(f"{pairs}; keep only the bases of your region, or give like missions one row with a weight")
    if helicopters + planes > bases:
        raise NoSolution(
            f"{helicopters + planes} aircraft need as many bases, and there are {bases}; use fewer, or add bases"
        )
    if planes > (aerodromes := int(staging.aerodrome.sum())):
        raise NoSolution(f"each plane needs an aerodrome, and there are {aerodromes} for {planes}; use fewer planes")
    if not helicopters and (names := [staging.mission_ids[m] for m in np.flatnonzero(staging.rotary)]):
        missions = counted(len(names), "helicopter-only mission")
        raise NoSolution(f"there is no helicopter for {missions}: {listing(names, 5)}; add one")


def group_missions(staging: StagingProblem, make_costs: MakeCosts) -> list[MissionGroup]:
    """Return the missions that any aircraft may fly, then the helicopter-only ones. An empty group is left out."""
    groups = []
    for rotary, aircraft in ((False, staging.helicopters + staging.planes), (True, staging.helicopters)):
        if len(rows := np.flatnonzero(staging.rotary == rotary)):
            costs = make_costs(staging.bases, staging.pickup[rows], staging.delivery[rows], staging.weight[rows])
            groups.append(MissionGroup(rows, costs, aircraft))
    return groups


def nearest_aircraft(groups: list[MissionGroup], fleet: Ints) -> Ints:
    """Return for each mission the index of the aircraft that flies it at the least cost."""
    flown_by = np.empty(sum(len(group.missions) for group in groups), np.int64)
    for group in groups:
        flown_by[group.missions] = group.costs.table[fleet[: group.aircraft]].argmin(axis=0)
    return flown_by

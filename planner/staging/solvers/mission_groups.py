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
from planner.staging.problem import Staging
from planner.staging.solvers.costs import Costs, MakeCosts

MOST_CELLS = 300_000_000


@dataclass(frozen=True)
class Part:
    """Missions that the same aircraft may fly."""

    missions: Ints
    costs: Costs
    aircraft: int
    """So many from the start of a fleet."""


def check(staging: Staging) -> None:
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


def parts_of(staging: Staging, make: MakeCosts) -> list[Part]:
    """Only those that have missions."""
    parts = []
    for rotary, aircraft in ((False, staging.helicopters + staging.planes), (True, staging.helicopters)):
        if len(rows := np.flatnonzero(staging.rotary == rotary)):
            parts.append(
                Part(
                    rows,
                    make(staging.bases, staging.pickup[rows], staging.delivery[rows], staging.weight[rows]),
                    aircraft,
                )
            )
    return parts


def nearest_aircraft(parts: list[Part], fleet: Ints) -> Ints:
    """For each mission, the number of the aircraft that flies it at the least cost."""
    flown_by = np.empty(sum(len(part.missions) for part in parts), np.int64)
    for part in parts:
        flown_by[part.missions] = part.costs.table[fleet[: part.aircraft]].argmin(axis=0)
    return flown_by

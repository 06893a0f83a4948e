"""Decides which aircraft goes to which base, at the least total distance."""

from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Ints
from planner.core.geometry import distances_km
from planner.staging.problem import Aircraft, StagingProblem


def assign_aircraft(staging: StagingProblem, fleet: Ints, depot: int) -> list[Aircraft]:
    """Return the aircraft for each base of the fleet. Lacking ones start at the depot, and spare ones stay out."""
    chosen, taken = [], {aircraft.name for aircraft in staging.today}
    for helicopter, bases in zip((True, False), np.split(fleet, [staging.helicopters]), strict=True):
        own = [aircraft for aircraft in staging.today if aircraft.helicopter == helicopter]
        names = (name for n in count(1) if (name := f"{'helicopter' if helicopter else 'plane'}-{n}") not in taken)
        own += [Aircraft(next(names), helicopter, tuple(staging.bases[depot])) for _ in bases[len(own) :]]
        starts = np.array([aircraft.xy for aircraft in own]).reshape(-1, 2)
        chosen += [own[number] for number in linear_sum_assignment(distances_km(staging.bases[bases], starts, True))[1]]
    return chosen

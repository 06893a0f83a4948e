"""Turns the map minutes of a trip into real ones, for the siren, the hour, the area, and starting and stopping."""

from math import floor, sqrt

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import inner_kernel
from planner.simulation.problem import WEEK_HOURS
from planner.simulation.solvers.travel_times import TravelTimes


@inner_kernel
def hour_speed(travel: TravelTimes, now: float) -> float:
    """Return the factor on the speed of a trip that starts now."""
    return float(travel.hour_speed[floor((now + travel.week_min) / 60) % WEEK_HOURS])


@inner_kernel
def trip_min(travel: TravelTimes, map_min: float, speed: float) -> float:
    """Return the expected time of a trip with this factor on its speed, by the curve of Kolesar et al. (1975).

    A long trip loses the time of accelerating. A short one never reaches its speed, so its time goes with the root
    of its length.
    """
    cruising, lost = map_min / speed, travel.acceleration_min
    return cruising + lost if cruising >= lost else 2 * sqrt(cruising * lost)


def trips_min(cruising: Floats, lost: float) -> Floats:
    """Return what `trip_min` does for many trips, given their minutes at full speed."""
    return np.where(cruising >= lost, cruising + lost, 2 * np.sqrt(cruising * lost))


def map_min_within(minutes: float, speed: float, lost: float) -> float:
    """Return the map minutes of the longest trip that `trip_min` expects to end in time, given `acceleration_min`."""
    return speed * (minutes - lost if minutes >= 2 * lost or minutes <= 0 else minutes**2 / 4 / lost)

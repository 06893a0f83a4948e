"""Finds where vehicles stood still: for at least a dwell time, within a radius of the mean of their fixes."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import kernel
from planner.core.geometry import to_cartesian
from planner.location.read.gps_tracks import Fixes

_MOST_OUTLIERS = 2
"""So many fixes in a row may lie outside the radius without ending a stop."""
_WAKE_UP_KM = 0.4
"""A tracker that switches off with the engine sends its next fix within this distance of the stop."""


class Stops(NamedTuple):
    """The stops of all vehicles, sorted by vehicle and then by time. Times are in seconds."""

    vehicle: Ints
    began: Floats
    ended: Floats
    xy: Floats


def find_stops(fixes: Fixes, radius_km: float, dwell_seconds: float) -> Stops:
    """Return the stops that last at least the dwell time, each at the mean position of its fixes."""
    space = np.ascontiguousarray(to_cartesian(fixes.xy, fixes.geographic))
    member, ended = np.full(len(space), -1), np.zeros(len(space))
    count = _mark_stops(fixes.vehicle, fixes.seconds, space, radius_km, dwell_seconds, member, ended)
    inside = np.flatnonzero(member >= 0)
    stop, first = member[inside], inside[np.unique(member[inside], return_index=True)[1]]
    offsets = fixes.xy[inside] - fixes.xy[first][stop]
    if fixes.geographic:
        offsets = (offsets + 180) % 360 - 180
    means = np.column_stack([np.bincount(stop, column, count) for column in offsets.T]) / np.bincount(stop)[:, None]
    return Stops(fixes.vehicle[first], fixes.seconds[first], ended[:count], fixes.xy[first] + means)


@kernel
def _distance(space: Floats, fix: int, centre: Floats) -> float:
    total = 0.0
    for axis in range(len(centre)):
        total += (space[fix, axis] - centre[axis]) ** 2
    return float(np.sqrt(total))


@kernel
def _mark_stops(
    vehicle: Ints, seconds: Floats, space: Floats, radius: float, dwell: float, member: Ints, ended: Floats
) -> int:
    """Write each fix's stop into `member` and each stop's end into `ended`, and return the number of stops."""
    centre, previous = np.zeros(space.shape[1]), np.zeros(space.shape[1])
    count, first, previous_vehicle = 0, 0, -1
    while first < len(seconds):
        for axis in range(len(centre)):
            centre[axis] = space[first, axis]
        last, inside, fix = first, 1, first + 1
        while fix < len(seconds) and vehicle[fix] == vehicle[first] and fix - last <= _MOST_OUTLIERS + 1:
            if _distance(space, fix, centre) <= radius:
                if fix > last + 1 and seconds[fix] - seconds[last] > dwell:
                    break  # these were no outliers: the vehicle left and came back
                last, inside = fix, inside + 1
                for axis in range(len(centre)):
                    centre[axis] += (space[fix, axis] - centre[axis]) / inside
            fix += 1
        end = seconds[last]
        goes_on = last + 1 < len(seconds) and vehicle[last + 1] == vehicle[first]
        if goes_on and seconds[last + 1] - end >= dwell and _distance(space, last + 1, centre) <= _WAKE_UP_KM:
            end = seconds[last + 1]
        if end - seconds[first] < dwell:
            first += 1
            continue
        # Jitter can break a stop in two.
        near = np.sqrt(((centre - previous) ** 2).sum()) <= 2 * radius
        if not (near and previous_vehicle == vehicle[first] and seconds[first] - ended[count - 1] < dwell):
            count += 1
        for fix in range(first, last + 1):
            if _distance(space, fix, centre) <= radius or fix == last:
                member[fix] = count - 1
        for axis in range(len(centre)):
            previous[axis] = centre[axis]
        ended[count - 1], previous_vehicle, first = end, vehicle[first], last + 1
    return count

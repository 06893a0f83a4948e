"""Positions on a plane in kilometres, or on the globe as (longitude, latitude)."""

import numpy as np
from scipy.spatial.distance import cdist

from planner.core.arrays import Floats

EARTH_RADIUS_KM = 6371.0


def in_space(xy: Floats, geographic: bool) -> Floats:
    """Points in kilometres whose straight lines are, over short ranges, the distances on the ground."""
    if not geographic:
        return xy
    longitude, latitude = np.radians(xy).T
    ring = np.cos(latitude)
    unit: Floats = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    return unit * EARTH_RADIUS_KM


def distances_km(sources: Floats, targets: Floats, geographic: bool) -> Floats:
    """A row for each source. On the globe it is the Haversine distance, computed from the chord and in place."""
    table: Floats = cdist(in_space(sources, geographic), in_space(targets, geographic))
    if geographic:
        table /= 2 * EARTH_RADIUS_KM
        np.arcsin(np.minimum(table, 1, out=table), out=table)
        table *= 2 * EARTH_RADIUS_KM
    return table


def middle_of(xy: Floats) -> Floats:
    """The median longitude and latitude, also across the antimeridian."""
    middle: Floats = np.median(xy, axis=0)
    if np.ptp(xy[:, 0]) > 180 and np.ptp(east := xy[:, 0] % 360) < 180:
        middle[0] = (np.median(east) + 180) % 360 - 180
    return middle


def flattened(xy: Floats, around: Floats) -> Floats:
    """Longitudes and latitudes as kilometres east and north of a point, for drawing a region."""
    east = ((xy[:, 0] - around[0] + 180) % 360 - 180) * np.cos(np.radians(around[1]))
    angles: Floats = np.radians(np.column_stack([east, xy[:, 1] - around[1]]))
    return angles * EARTH_RADIUS_KM

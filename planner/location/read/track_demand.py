"""From stops to weighted demand points (Vasic et al., section 5.1), leaving out the stops that are no calls.

Garages and hospitals are told by how they are used. A garage is where vehicles stay long, or spend much of their time,
or come very often, also from hospitals.
A hospital is visited often, and mostly straight from a call, whereas a busy care home is reached from anywhere.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.core.arrays import Bools, Floats, Ints
from planner.core.geometry import to_cartesian
from planner.location.read.stops import Stops

MERGE_KM = 0.06
"""Stops within this distance become one demand point."""
PREMISES_KM = 0.15
"""Stops within this distance of a garage or a hospital belong to it."""
_LONG_STAY_SECONDS = 3 * 3600
_FROM_CALLS = 0.75


class ExcludedPlace(NamedTuple):
    """A garage, hospital or place named by the user, with the number of stops that were left out there."""

    kind: str
    x: float
    y: float
    stops: int


@dataclass(frozen=True)
class TrackDemand:
    """The demand points found in GPS tracks, each weighted by its number of stops."""

    xy: Floats
    weight: Floats
    calls: Bools
    """For each stop, whether it counts as a call."""
    left_out: list[ExcludedPlace]


def demand_from_stops(stops: Stops, geographic: bool, named: Floats, detect: bool) -> TrackDemand:
    """Merge the stops at calls into demand points.

    Stops at the `named` positions are left out and, with `detect`, so are those at garages and hospitals.
    """
    space = to_cartesian(stops.xy, geographic)
    calls, left_out = np.ones(len(space), bool), []

    def leave_out(kind: str, xy: Floats) -> None:
        here = calls & (np.linalg.norm(space - to_cartesian(xy[None], geographic), axis=1) <= PREMISES_KM)
        calls[here] = False
        if here.any():
            left_out.append(ExcludedPlace(kind, float(xy[0]), float(xy[1]), int(here.sum())))

    for xy in named:
        leave_out("named place", xy)
    if detect:
        place, stays = _cluster_points(space, PREMISES_KM), stops.ended - stops.began
        visits, follows = np.bincount(place), np.r_[False, stops.vehicle[1:] == stops.vehicle[:-1]]
        long_stays, time = np.bincount(place, stays >= _LONG_STAY_SECONDS), np.bincount(place, stays)
        lived_in = (visits >= 3) & (time >= 0.1 * time.sum()) & (time >= visits * 1.5 * np.median(stays))
        heavy = visits >= max(20, 0.04 * len(place))
        from_heavy = np.bincount(place, follows & np.roll(heavy[place], 1)) > (1 - _FROM_CALLS) * visits
        # A hospital has a long handover now and then.
        slept_in = long_stays >= np.maximum(np.minimum(visits, 2), 0.25 * visits * (heavy & ~from_heavy))
        for garage in np.flatnonzero(slept_in | lived_in | (heavy & from_heavy)):
            leave_out("garage", np.median(stops.xy[place == garage], axis=0))
        for busy in np.argsort(-visits, kind="stable")[: (visits >= max(5, 0.004 * len(place))).sum()]:
            before = np.flatnonzero((place == busy) & calls & follows) - 1
            before = before[place[before] != busy]
            if len(before) >= 5 and calls[before].mean() >= _FROM_CALLS:
                leave_out("hospital", np.median(stops.xy[place == busy], axis=0))

    point = _cluster_points(space[calls], MERGE_KM)
    weight = np.bincount(point).astype(float)
    centres = np.column_stack([np.bincount(point, column) for column in stops.xy[calls].T]) / weight[:, None]
    return TrackDemand(centres, weight, calls, left_out)


def _cluster_points(space: Floats, radius: float) -> Ints:
    """Return a cluster for each point: the one with most neighbours takes them, then the next, and so on.

    Unlike linking neighbours, this makes no chains.
    """
    cluster, count = np.full(len(space), -1), 0
    tree = KDTree(space)
    for point in np.argsort(-tree.query_ball_point(space, radius, return_length=True), kind="stable"):
        if cluster[point] < 0:
            near = np.array(tree.query_ball_point(space[point], radius))
            cluster[near[cluster[near] < 0]] = count
            count += 1
    return cluster

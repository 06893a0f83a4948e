"""Costs along straight lines, on a plane or on the globe."""

from collections.abc import Iterator
from math import asin, sqrt
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.core.arrays import Floats, Ints
from planner.core.compiled import inner_kernel, lean_kernel
from planner.core.geometry import EARTH_RADIUS_KM, to_cartesian
from planner.location.costs.base import Costs, Lists

_LEAF_CELLS = 150_000
"""A group of sites is halved until it has no more than so many pairs with the points that it might reach."""

_FEW_SITES = 150
"""Up to so many sites, it is quicker to try each than to ask a k-d tree."""


class _Space(NamedTuple):
    """Sites and points in three dimensions, in kilometres."""

    sites: Floats
    points: Floats
    diameter: float
    """That of the globe, or 0 on a plane."""
    per_km: float


class StraightCosts(Costs):
    """Distances in kilometres times `per_km`. On the globe they are Haversine distances."""

    def __init__(self, sites: Floats, points: Floats, geographic: bool, per_km: float = 1.0) -> None:
        self.sites, self.points = len(sites), len(points)
        places = (np.pad(to_cartesian(own, geographic), ((0, 0), (0, 1 - geographic))) for own in (sites, points))
        site_xyz, point_xyz = (np.ascontiguousarray(own, float) for own in places)
        self._space = _Space(site_xyz, point_xyz, 2 * EARTH_RADIUS_KM * geographic, float(per_km))

    @property
    def longest(self) -> float:
        return float(2 * np.linalg.norm(np.ptp(np.vstack(self._space[:2]), axis=0)) * self._space.per_km)

    def nearest(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        index, cost = np.zeros((self.points, count), np.int64), np.full((self.points, count), np.inf)
        ranks = range(1, min(count, len(sites)) + 1)
        if count == 1 and len(sites) <= _FEW_SITES:
            _nearest_of_few(self._space.sites[sites], self._space.points, index)
        else:
            index[:, : len(ranks)] = KDTree(self._space.sites[sites]).query(self._space.points, list(ranks))[1]
        _fill_costs(self._space, np.asarray(sites, np.int64)[index], len(ranks), cost)
        return index, cost

    def scan(self, sites: Ints, radii: Floats) -> Iterator[tuple[Ints, Lists]]:
        space, sites = self._space, np.asarray(sites, np.int64)
        groups, radii = [(np.arange(len(sites)), np.flatnonzero(radii >= 0))], np.ascontiguousarray(radii)
        while groups:
            rows, points = groups.pop()
            xyz, near = space.sites[sites[rows]], np.empty(len(points) + 1, np.int64)
            low, high = xyz.min(axis=0), xyz.max(axis=0)
            points = near[: _near_box(space, low, high, points, radii, near)]
            if (size := len(rows) * len(points)) > _LEAF_CELLS and len(rows) > 1:
                order = np.argsort(xyz[:, (high - low).argmax()], kind="stable")
                groups += [(half, points) for half in np.array_split(rows[order], 2)]
                continue
            start, member, cost = np.zeros(len(rows) + 1, np.int64), np.empty(size, np.int32), np.empty(size)
            _list_within(space, sites[rows], points, radii, Lists(start, member, cost))
            yield rows, Lists(start, member[: start[-1]].copy(), cost[: start[-1]].copy())


@inner_kernel
def _square(space: _Space, site: int, point: int) -> float:
    """Return the square of the chord between a site and a point."""
    x, y = space.sites[site, 0] - space.points[point, 0], space.sites[site, 1] - space.points[point, 1]
    z = space.sites[site, 2] - space.points[point, 2]
    return float(x * x + y * y + z * z)


@inner_kernel
def _cost_of(space: _Space, square: float) -> float:
    km = asin(min(sqrt(square) / space.diameter, 1.0)) * space.diameter if space.diameter else sqrt(square)
    return km * space.per_km


@lean_kernel
def _nearest_of_few(sites: Floats, points: Floats, index: Ints) -> None:
    for point in range(len(points)):
        x, y, z, least, best = points[point, 0], points[point, 1], points[point, 2], np.inf, 0
        for site in range(len(sites)):
            square = (sites[site, 0] - x) ** 2 + (sites[site, 1] - y) ** 2 + (sites[site, 2] - z) ** 2
            least, best = (square, site) if square < least else (least, best)
        index[point, 0] = best


@lean_kernel
def _fill_costs(space: _Space, sites: Ints, count: int, cost: Floats) -> None:
    for point in range(len(cost)):
        for rank in range(count):
            cost[point, rank] = _cost_of(space, _square(space, sites[point, rank], point))


@lean_kernel
def _near_box(space: _Space, low: Floats, high: Floats, points: Ints, radii: Floats, near: Ints) -> int:
    """Put the points that a site in the box might reach into `near`, and return their number."""
    size, scale = 0, space.per_km**2 * (1 - 1e-9)
    for point in points:
        square = 0.0
        for axis in range(3):
            square += max(low[axis] - space.points[point, axis], space.points[point, axis] - high[axis], 0.0) ** 2
        near[size] = point
        size += square * scale <= radii[point] ** 2
    return size


@lean_kernel
def _list_within(space: _Space, sites: Ints, points: Ints, radii: Floats, found: Lists) -> None:
    size, scale = 0, space.per_km**2 * (1 - 1e-9)
    for number in range(len(sites)):
        for point in points:
            square = _square(space, sites[number], point)
            if square * scale <= radii[point] ** 2:
                found.member[size], found.cost[size] = point, _cost_of(space, square)
                size += found.cost[size] <= radii[point]
        found.start[number + 1] = size

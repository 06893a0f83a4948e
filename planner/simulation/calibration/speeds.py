"""Fits driving times by distance, priority, hour and area, much as Budge, Ingolfsson and Zerom (2010) do."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from planner.core.arrays import Floats, Ints
from planner.simulation.calibration.shrinkage import group_effects
from planner.simulation.solvers.pace import trips_min

FEWEST_TRIPS = 30
"""A priority with fewer trips gets the speed of the commonest."""
_SIDES_KM = (0.5, 1, 2, 4, 8, 16, 32, 64)
_CALLS_A_CELL = 40
_BAND_EDGES = (0.05, 0.15, 0.3, 0.45, 0.6, 0.75, 0.85, 0.93, 0.97, 0.99)
_WEIGHT_OF_OTHERS = 0.3
"""All priorities share the factors of the areas, in which the most severe of the common ones counts most."""
_MOST_LOST_MIN = 4
"""Where the starts of trips are unsure, time seems to depend little on distance. This keeps the curve plausible."""


class Grid(NamedTuple):
    """The squares that have calls. Each is an area with a speed of its own."""

    side_km: float
    middles: Floats
    cell: Ints
    """For each place, the nearest square."""


def grid_for(km: Floats, point: Ints) -> Grid:
    """Return the finest grid in which the square of a typical one of the calls at `point` has enough others."""
    for side in _SIDES_KM:
        corners, counts = np.unique(np.floor(km[point] / side), axis=0, return_counts=True)
        if np.median(np.repeat(counts, counts)) >= _CALLS_A_CELL and len(corners) <= 5000:
            break
    middles = (corners + 0.5) * side
    return Grid(side, middles, np.asarray(KDTree(middles).query(km)[1]))


class Trips(NamedTuple):
    """Recorded drives to calls."""

    minutes: Floats
    map_min: Floats
    """The length of each trip (a column). Where its start is not known, each row has that in one simulation."""
    rank: Ints
    hour: Ints
    cell: Ints
    nearest_min: Floats
    """The length that each trip has at least, which owes nothing to the luck of a simulation."""


@dataclass(frozen=True, eq=False)
class Speeds:
    """The logarithms of factors on the speeds of the map, and the time that a long trip loses."""

    priority: Floats
    hour: Floats
    area: Floats
    acceleration_min: float

    def factors(self, rank: Ints, hour: Ints, cell: Ints) -> Floats:
        return np.asarray(np.exp(self.priority[rank] + self.hour[hour % 24] + self.area[cell]))

    def expected(self, trips: Trips) -> tuple[Floats, Floats]:
        """Return each trip's expected minutes, and by how much they fall as the logarithm of its speed rises."""
        cruising, lost = trips.map_min / self.factors(trips.rank, trips.hour, trips.cell), self.acceleration_min
        slope = np.where(cruising >= lost, cruising, np.sqrt(cruising * lost))
        return trips_min(cruising, lost).mean(axis=0), slope.mean(axis=0) + 1e-6


class _Bands(NamedTuple):
    """Groups of trips of one priority and about one distance.

    A simulated length is right only on average. Weighing or fitting single trips by it would flatten the curve.
    """

    band: Ints
    counts: Ints

    @classmethod
    def of(cls, trips: Trips) -> "_Bands":
        edges = np.quantile(trips.nearest_min, _BAND_EDGES if len(trips.rank) > 1000 else _BAND_EDGES[1:-2:2])
        _, band, counts = np.unique(100 * trips.rank + np.searchsorted(edges, trips.nearest_min), False, True, True)
        return cls(band, counts)

    def means(self, values: Floats) -> Floats:
        return np.asarray((np.bincount(self.band, values) / self.counts)[self.band])

    def variance(self, errors: Floats) -> Floats:
        """Return the mean square of the errors in each trip's band, drawn towards that of all where it has few."""
        squares, counts = errors**2, self.counts[self.band]
        return np.asarray((counts * self.means(squares) + 20 * squares.mean()) / (counts + 20) + 1e-6)


def fit_speeds(trips: Trips, grid: Grid, prior: Speeds, fit_curve: bool) -> Speeds:
    """Return the speeds that explain the trips. Hours and areas differ from `prior` only as far as the trips show.

    Areas are fitted in squares of three sizes, so that one with few calls follows those around it.
    """
    counts = np.bincount(trips.rank, minlength=len(prior.priority))
    lead = np.where(counts >= FEWEST_TRIPS, np.arange(len(counts)), counts.argmax())
    trips = trips._replace(rank=lead[trips.rank])
    first = (counts >= counts.sum() / 20).argmax()
    bands = _Bands.of(trips)
    corners = np.floor(grid.middles / grid.side_km)
    squares = [np.unique(corners // size, axis=0, return_inverse=True)[1].ravel() for size in (4, 2, 1)]
    layers = [("hour", np.arange(24), trips.hour % 24), *(("area", own, own[trips.cell]) for own in squares)]
    effects, speeds = [np.zeros(own.max() + 1) for _, own, _ in layers], _with_levels(prior, trips)
    for _ in range(3):
        speeds = _with_curve(speeds, trips, bands) if fit_curve else speeds
        for number, (name, members, group) in enumerate(layers):
            expected, slope = speeds.expected(trips)
            slope = bands.means(slope)
            steps = effects[number][group] + (expected - trips.minutes) / slope
            precision = (
                slope**2
                / bands.variance(trips.minutes - expected)
                * np.where(trips.rank == first, 1, _WEIGHT_OF_OTHERS if name == "area" else 1)
            )
            change = (group_effects(group, steps, precision, len(effects[number])) - effects[number]).clip(-0.4, 0.4)
            effects[number] += change
            speeds = replace(speeds, **{name: (getattr(speeds, name) + change[members]).clip(-2, 2)})
        speeds = _with_levels(speeds, trips)
    return replace(speeds, priority=speeds.priority[lead])


def _with_levels(speeds: Speeds, trips: Trips) -> Speeds:
    """Return the speeds at which the trips of each priority take as long in all as they did."""
    for _ in range(6):
        expected, slope = speeds.expected(trips)
        excess, total = (
            np.bincount(trips.rank, own, len(speeds.priority)) for own in (expected - trips.minutes, slope)
        )
        speeds = replace(speeds, priority=(speeds.priority + (excess / total.clip(1e-9)).clip(-1, 1)).clip(-2.5, 2.5))
    return speeds


def _with_curve(speeds: Speeds, trips: Trips, bands: _Bands) -> Speeds:
    """Return the speeds with the time lost in starting and stopping that best explains short and long trips."""
    weight, used = bands.variance(trips.minutes - speeds.expected(trips)[0]) ** -0.5, np.unique(trips.rank)

    def changed(values: Floats) -> Speeds:
        levels = speeds.priority.copy()
        levels[used] = values[1:]
        return replace(speeds, priority=levels, acceleration_min=float(values[0]))

    def errors(values: Floats) -> Floats:
        return np.bincount(bands.band, weight * (changed(values).expected(trips)[0] - trips.minutes)) / np.sqrt(
            bands.counts
        )

    found = least_squares(
        errors, np.append(speeds.acceleration_min, speeds.priority[used]), max_nfev=10, xtol=1e-3, ftol=1e-5,
        bounds=([0, *[-2.51] * len(used)], [_MOST_LOST_MIN, *[2.51] * len(used)]),
    )  # fmt: skip
    return changed(found.x)

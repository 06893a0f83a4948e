"""The stations, the hospitals and the places of the calls, with the ways between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from planner.core.arrays import Floats, Ints
from planner.core.geometry import degrees_to_km, km_to_degrees, middle_of
from planner.roads.network import Network
from planner.simulation.problem import Sites
from planner.simulation.solvers.demand_sample import DemandSample

_FEWEST_TRIPS, _MOST_TRIPS, _CANDIDATES = 30, 2000, 300


@dataclass(frozen=True, eq=False)
class Places:
    """The places of a model. `network` has the stations, the hospitals and the calls, in this order."""

    stations: Sites
    capacity: Ints
    hospitals: Sites
    network: Network
    origin_km: Floats | None

    @property
    def first_point(self) -> int:
        return len(self.stations) + len(self.hospitals)

    @property
    def xy(self) -> Floats:
        """Return the longitude and latitude of each call."""
        return self.network.xy[self.first_point :]

    @cached_property
    def centre(self) -> Floats:
        return middle_of(self.xy)

    @cached_property
    def km(self) -> Floats:
        """Return the position of each call in kilometres from the centre."""
        return degrees_to_km(self.xy, self.centre)

    def _minutes(self, first: int, count: int, towards: bool) -> Floats:
        points = np.arange(self.first_point, len(self.network.xy))
        return self.network.minutes(np.arange(first, first + count), points, towards)

    @cached_property
    def station_min(self) -> Floats:
        """Return the map minutes from each station (a row) to each call."""
        return self._minutes(0, len(self.stations), False)

    @cached_property
    def hospital_min(self) -> Floats:
        """Return the map minutes to each hospital (a row) from each call."""
        return self._minutes(len(self.stations), len(self.hospitals), True)


def posts_on_the_demand(xy: Floats, count: int) -> Sites:
    """Return posts at the centres of clusters of calls, numbered from the busiest."""
    places, calls = np.unique(xy, axis=0, return_counts=True)
    zone, centres = DemandSample(np.arange(len(places)), calls.astype(float), places).zones(count)
    names = tuple(f"P{number + 1}" for number in range(len(centres)))
    return Sites(names, names, places[centres[np.argsort(-np.bincount(zone, calls), kind="stable")]])


def found_by_times(names: tuple[str, ...], place: Ints, xy: Floats, minutes: Floats) -> Sites:
    """Return where each named place must be, given the minutes of the drive between it and each of its calls."""
    centre, found = middle_of(xy), []
    km = degrees_to_km(xy, centre)
    for rows in (place == own for own in range(len(names))):
        timed = np.flatnonzero(rows & (minutes > 0))[-_MOST_TRIPS:]
        if len(timed) < _FEWEST_TRIPS or not np.ptp(minutes[timed]):
            found.append(np.median(km[rows] if rows.any() else km, axis=0))
        else:
            found.append(_origin(km[timed], np.sqrt(minutes[timed])))
    return Sites(names, names, km_to_degrees(np.array(found), centre))


def _origin(km: Floats, times: Floats) -> Floats:
    """Return the point from which the distances to `km` go best with the times."""

    def misfit(point: Floats) -> float:
        roots = np.sqrt(np.linalg.norm(km - point, axis=1))
        return -float(roots @ (times - times.mean()) / (roots.std() + 1e-9) / times.std() / len(km))

    candidates = km[:: max(len(km) // _CANDIDATES, 1)]
    start = min(candidates, key=misfit)
    reach = 1 + np.sort(np.linalg.norm(candidates - start, axis=1))[4]
    return np.asarray(minimize(misfit, start, bounds=[(own - reach, own + reach) for own in start]).x)

"""Fits which hospital patients go to, and the speed of the drive there."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.simulation.solvers.pace import trips_min

_LEAST_SHARE = 0.005


def fixed_shares(map_min: Floats, hospital: Ints) -> Floats:
    """Return the share of the patients who go to each hospital wherever they are. All others go to the nearest.

    `map_min` has the drive to each hospital (a row) for each patient, and `hospital` the one that was chosen.
    """
    count, nearest = len(map_min), map_min.argmin(axis=0)
    passed = np.bincount(hospital[hospital != nearest], minlength=count)
    shares = passed / np.maximum(len(hospital) - np.bincount(nearest, minlength=count), 1)
    # Patients who pass a hospital seldom go far, so the shares are scaled down until the mean drive is right.
    detours = map_min.mean(axis=1) - map_min.min(axis=0).mean()
    recorded = (map_min[hospital, np.arange(len(hospital))] - map_min.min(axis=0)).mean()
    shares *= min(recorded / max(shares @ detours, 1e-9), 1.5, 1 / max(shares.sum(), 1e-9))
    return np.asarray(np.floor(1000 * shares) / 1000 * (shares >= _LEAST_SHARE))


class Transports(NamedTuple):
    """The drives to hospital that the model would make for some calls."""

    map_min: Floats
    """A row for the nearest hospital and for each that has a fixed share, divided by the factors of hour and area."""
    shares: Floats
    acceleration_min: float

    @classmethod
    def of(cls, map_min: Floats, shares: Floats, factors: Floats, acceleration_min: float) -> "Transports":
        rows = np.vstack([map_min.min(axis=0), map_min[shares > 0]]) / factors
        return cls(rows, np.append(1 - shares.sum(), shares[shares > 0]), acceleration_min)

    def expected(self, speed: float) -> Floats:
        return np.asarray(self.shares @ trips_min(self.map_min / speed, self.acceleration_min))

    def speed_for(self, minutes: Floats, speed: float) -> float:
        """Return the factor on speed at which the drives take as long as the known `minutes`, starting from `speed`."""
        known = ~np.isnan(minutes)
        for _ in range(12):
            speed = float(np.clip(speed * self.expected(speed)[known].sum() / max(minutes[known].sum(), 1e-9), 0.1, 10))
        return speed

"""Converts an objective's weights to prices in the units of one city."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats
from planner.dispatch.options import Weights
from planner.world.network import Network
from planner.world.pace import Pace

# A side of the objective that has no weight still breaks ties.
_LEAST_WAIT, _LEAST_DISTANCE = 1e-9, 1e-4


@dataclass(frozen=True)
class Prices:
    """The costs of driving and of waiting that the route search minimises."""

    length: float
    """This is the price of one unit of length."""
    wait: Floats
    """This holds the price of one tick of waiting, indexed by priority minus 1."""
    tick_as_length: float
    """This is the length of the detour that is worth taking to save one tick."""
    has_both_terms: bool
    """This is true if the objective weighs both distance and waiting."""

    @classmethod
    def of(cls, weights: Weights, network: Network, pace: Pace) -> "Prices":
        """Return the prices for these weights, scaled by the length and the ticks of an average road."""
        road_length, road_ticks = _average(np.array(list(network.roads.values()))), _average(pace.road_ticks(network))
        largest = max(*weights.wait, weights.distance)
        length = max(weights.distance / largest, _LEAST_DISTANCE) / road_length
        wait = np.maximum(np.divide(weights.wait, largest), _LEAST_WAIT) / road_ticks
        return cls(length, wait, float(wait.mean()) / length, bool(weights.distance and any(weights.wait)))

    @property
    def mean_wait(self) -> float:
        return float(self.wait.mean())

    def wait_prices(self, backlog: float) -> Floats:
        """Return the price of a tick of waiting by priority, given the waiting patients per ambulance.

        Total wait grows with the square of that backlog, and would swamp distance if it were not scaled down.
        """
        return self.wait / max(backlog, 1) if self.has_both_terms else self.wait

    def drive_cost(self, lengths: Floats, ticks: Floats) -> Floats:
        """Return the cost of the distance alone, given lengths from `Paths`, which include the price of time."""
        return self.length * np.maximum(lengths - self.tick_as_length * ticks, 0)


def _average(values: Floats) -> float:
    """Return the mean without the huge values with which people mark a road as closed."""
    return float(values[values <= 100 * np.quantile(values[values > 0], 0.25)].mean()) if values.any() else 1.0

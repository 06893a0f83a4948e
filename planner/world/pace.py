"""The time that actions typically take, which is all that the planners of the standard domain know of durations."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats
from planner.world.events import Time
from planner.world.network import Network


@dataclass(frozen=True, eq=False)
class Pace:
    """The durations of actions in whole ticks. By default each action takes one tick, which is a step."""

    ticks_per_unit: int = 1
    pick_ticks: int = 1
    drop_ticks: int = 1
    roads: Floats | None = None

    @property
    def timed(self) -> bool:
        return self.roads is not None

    def road_ticks(self, network: Network) -> Floats:
        """Return the ticks that a typical ambulance needs for each road, in the order of `network.roads`."""
        return np.ones(len(network.roads)) if self.roads is None else self.roads

    def time(self, ticks: int) -> Time:
        """Convert ticks to the plan's unit of time."""
        return ticks // self.ticks_per_unit if ticks % self.ticks_per_unit == 0 else ticks / self.ticks_per_unit


STEPS = Pace()

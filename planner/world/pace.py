"""The time that actions take in a step plan."""

import numpy as np

from planner.core.arrays import Floats
from planner.world.city import Patient
from planner.world.events import Time
from planner.world.network import Network


class Pace:
    """The durations of actions in whole ticks. Here each takes one step; `DomainPace` serves durative domains."""

    timed = False
    ticks_per_unit = 1
    pick_ticks = 1
    drop_ticks = 1

    def ticks(self, name: str, args: tuple[str, ...]) -> int:
        """Return the ticks from the start of an action until its ambulance may start the next."""
        return 1

    def add_patient(self, patient: Patient) -> None:
        """Take note of a patient who arrives during the run."""

    def road_ticks(self, network: Network) -> Floats:
        """Return the ticks that a typical ambulance needs for each road, in the order of `network.roads`."""
        return np.ones(len(network.roads))

    def time(self, ticks: int) -> Time:
        """Convert ticks to the plan's unit of time."""
        return ticks // self.ticks_per_unit if ticks % self.ticks_per_unit == 0 else ticks / self.ticks_per_unit


STEPS = Pace()

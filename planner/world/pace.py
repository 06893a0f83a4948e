"""How long actions take."""

import numpy as np

from planner.core.arrays import Floats
from planner.world.city import Patient
from planner.world.events import Time
from planner.world.network import Network


class Pace:
    """Time in whole ticks. This one is the pace of step plans; that of a durative domain derives from it."""

    timed = False
    ticks_per_unit = 1
    pick_ticks = 1
    drop_ticks = 1

    def ticks(self, name: str, args: tuple[str, ...]) -> int:
        """From the start of an action until its ambulance may start the next."""
        return 1

    def add_patient(self, patient: Patient) -> None:
        """Told of each patient who arrives."""

    def road_ticks(self, network: Network) -> Floats:
        """For a typical ambulance, in the order of the network's roads."""
        return np.ones(len(network.roads))

    def time(self, ticks: int) -> Time:
        return ticks // self.ticks_per_unit if ticks % self.ticks_per_unit == 0 else ticks / self.ticks_per_unit


STEPS = Pace()

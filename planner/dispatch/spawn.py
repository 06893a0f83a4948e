"""Generates patients at random, in proportion to the demand at each location."""

from collections.abc import Collection, Iterator
from itertools import count

import numpy as np

from planner.dispatch.paths import Paths
from planner.world.city import PRIORITIES, City, Patient


class Spawner:
    """A seeded source of new patients, whose names avoid those that are `taken`."""

    def __init__(self, city: City, paths: Paths, taken: Collection[str], seed: int) -> None:
        self._rng = np.random.default_rng([seed, 1])
        self._names = (name for number in count() if (name := f"p{number}") not in taken)
        # Patients appear only where an ambulance can come and carry on afterwards, if there is such a place.
        hospitals = [hospital.node for hospital in city.hospitals]
        fleet = [ambulance.node for ambulance in city.ambulances if ambulance.available]
        reached = np.isfinite(paths.lengths(fleet, hospitals)).any(axis=0)
        served = np.isin(paths.zone, paths.zone[hospitals][reached])
        if city.rules and city.rules.may_set_down and served.sum() > len(set(hospitals)):
            served[hospitals] = False  # Where being at a place is the goal, a patient there needs nobody.
        shares = city.network.call_shares
        self._shares = next((w / w.sum() for w in (shares * served, 1.0 * served) if w.any()), shares)

    def new_patient(self, step: int, node: int, priority: int) -> Patient:
        """Return a patient with the next unused name."""
        return Patient(next(self._names), node, priority, step)

    def draw(self, step: int) -> Patient:
        """Return a patient who arrives at this step, with a random location and priority."""
        node = int(self._rng.choice(len(self._shares), p=self._shares))
        return self.new_patient(step, node, int(self._rng.choice(PRIORITIES)))

    def stream(self, chance: float, limit: int) -> Iterator[Patient]:
        """Yield `limit` patients, of whom one appears after each step with the given chance."""
        step = 0
        for _ in range(limit if chance > 0 else 0):
            step += int(self._rng.geometric(chance))
            yield self.draw(step)

"""The interface of a planner: the Situation that it is given, and the Routes that it returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Bools
from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.paths import Paths
from planner.world.city import Ambulance, Hospital, Patient
from planner.world.events import Time
from planner.world.network import Network
from planner.world.pace import Pace

TOLERANCE = 1e-7
"""A plan within this share of the bound counts as optimal."""


@dataclass(frozen=True)
class Situation:
    """The state of the world at one step. It holds nothing about patients who have yet to arrive."""

    step: Time
    ambulances: tuple[Ambulance, ...]
    hospitals: tuple[Hospital, ...]
    waiting: tuple[Patient, ...]
    allowed: Bools
    """Whether each ambulance (row) may take each waiting patient (column)."""
    strict: bool
    """Whether each route must run from the most severe patient to the least."""
    expects_calls: bool
    """Whether this run takes arrivals at all. It stays the same from the first step to the last."""
    busy: tuple[int, ...]
    """This holds the ticks until each ambulance reaches its state in `ambulances`. In a step plan all are 0."""
    calls: int
    """How many patients have arrived since the start."""

    def idle(self, routes: Sequence["Route"]) -> list[int]:
        """Return the indices of the ambulances that have no stop on these routes, and may be sent to a post."""
        return [a for a, ambulance in enumerate(self.ambulances) if ambulance.may_cover and not routes[a].stops]


@dataclass(frozen=True)
class Route:
    """The patients and hospitals that one ambulance is to visit, in order. A hospital follows each patient."""

    stops: tuple[Patient | Hospital, ...] = ()
    post: int | None = None
    """This is the node at which the ambulance waits afterwards, or None to stay where it ends."""

    @property
    def patients(self) -> list[Patient]:
        return [stop for stop in self.stops if isinstance(stop, Patient)]


class Planner:
    """The base of all planners. A subclass writes `plan`, and gets a line in `options.PLANNERS`."""

    replans_on_drop = False
    """Whether it is asked again after each drop, and not only after each arrival."""
    bound: float | None = None
    """A proven lower bound on the distance of any plan for the latest situation, if the planner proves one."""

    def __init__(self, network: Network, pace: Pace, settings: Settings, stop: TimeLimit) -> None:
        self.settings, self.stop, self.rng = settings, stop, np.random.default_rng(settings.seed)
        self.paths = Paths(network, pace)
        """The shortest paths along which its ambulances drive."""

    def plan(self, situation: Situation) -> list[Route]:
        """Return a route for each ambulance. A patient who is on none is offered again after the next drop."""
        raise NotImplementedError

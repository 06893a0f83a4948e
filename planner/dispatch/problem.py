"""What a planner is told, and what it answers."""

from dataclasses import dataclass
from typing import Protocol

from planner.core.arrays import Bools
from planner.dispatch.paths import Paths
from planner.world.city import Ambulance, Hospital, Patient
from planner.world.events import Time


@dataclass(frozen=True)
class Situation:
    """The world at one step. It holds nothing of patients who have yet to arrive."""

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
    """The ticks until each ambulance is as `ambulances` has it. In a step plan they are all 0."""
    calls: int
    """How many patients have arrived since the start."""


@dataclass(frozen=True)
class Route:
    stops: tuple[Patient | Hospital, ...] = ()
    post: int | None = None
    """Where to wait afterwards."""

    @property
    def patients(self) -> list[Patient]:
        return [stop for stop in self.stops if isinstance(stop, Patient)]


class Planner(Protocol):
    paths: Paths
    """The ways that its ambulances drive."""
    replans_on_drop: bool

    def plan(self, situation: Situation) -> list[Route]:
        """A route for each ambulance. A patient who is on none is offered again after the next drop."""

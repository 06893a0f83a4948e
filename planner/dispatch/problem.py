"""The Situation that a planner is given, and the Routes that it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from planner.core.arrays import Bools
from planner.dispatch.paths import Paths
from planner.errors import NoSolution
from planner.world.city import Ambulance, Hospital, Patient
from planner.world.events import Time
from planner.world.rules import Rules, Service

TOLERANCE = 1e-7
"""A plan within this share of the bound counts as optimal."""


class NotFound(NoSolution):
    """A planner has no plan, though one may exist."""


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
    rules: Rules | None = None
    """These are the task's rules, with the fuel, the times and the beds that are left."""
    extra_rules: tuple[str, ...] = ()
    """These name the rules that the standard domain does not have."""

    def may_hand_over(self, most_patients: int) -> bool:
        """Return whether patients may change vehicles on the way, and are few enough for that to be tried."""
        if self.rules is None or self.expects_calls or self.strict or len(self.waiting) > most_patients:
            return False
        return any(any(self.rules.needs[patient.name].handover) for patient in self.waiting)

    def idle(self, routes: Sequence["Route"]) -> list[int]:
        """Return the indices of the ambulances that have no stop on these routes, and may be sent to a post."""
        return [a for a, ambulance in enumerate(self.ambulances) if ambulance.may_cover and not routes[a].stops]


class Visit(NamedTuple):
    """A stop of a route that says exactly what is done there, and how to get there."""

    kind: Literal["pick", "drop", "refuel", "park"]
    node: int
    patient: str | None
    service: Service | None
    paths: Paths | None = None
    """The ambulance drives along these, or by default along the planner's."""
    turn: int = 0
    """Where ambulances must act one at a time, their visits are made in this order."""


@dataclass(frozen=True)
class Route:
    """The stops of one ambulance, in order: patients with a hospital after each or, under further rules, visits."""

    stops: tuple[Patient | Hospital | Visit, ...] = ()
    post: int | None = None
    """This is the node at which the ambulance waits afterwards, or None to stay where it ends."""

    @property
    def patients(self) -> list[Patient]:
        return [stop for stop in self.stops if isinstance(stop, Patient)]

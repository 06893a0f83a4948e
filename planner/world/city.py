"""A dispatch problem: who is where, and what is asked for."""

from dataclasses import dataclass

from planner.world.network import Network

PRIORITIES = (1, 2, 3)
"""3 is the most severe."""


@dataclass(frozen=True, slots=True)
class Patient:
    name: str
    node: int
    priority: int
    arrival: int = 0
    """The step from which the patient is known and may be picked up."""
    label: str = ""
    """The user's own text for the patient, where that is not a PDDL name."""


@dataclass(frozen=True, slots=True)
class Hospital:
    name: str
    node: int


@dataclass(frozen=True, slots=True)
class Ambulance:
    name: str
    node: int
    aboard: tuple[Patient, ...] = ()
    available: bool = True
    """Whether it can pick a patient up once it is empty."""
    park: int | None = None
    """Where the goal wants it in the end."""

    @property
    def may_cover(self) -> bool:
        """Whether it can be sent to a post. One that the goal parks has its post already."""
        return self.available and not self.aboard and self.park is None


@dataclass(frozen=True)
class City:
    name: str
    network: Network
    ambulances: tuple[Ambulance, ...]
    hospitals: tuple[Hospital, ...]
    patients: tuple[Patient, ...]
    """Those who wait and must be taken to a hospital."""
    bystanders: tuple[Patient, ...] = ()
    """Those who wait, but whom the goal does not name."""

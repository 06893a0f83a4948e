"""The data of a dispatch problem: where the ambulances, patients and hospitals are, and what the goal asks."""

from dataclasses import dataclass

from planner.world.network import Network
from planner.world.rules import Rules

PRIORITIES = (1, 2, 3)
"""Priority 3 is the most severe."""


@dataclass(frozen=True, slots=True)
class Patient:
    """A person who waits at a node of the network, or rides in an ambulance."""

    name: str
    node: int
    priority: int
    arrival: int = 0
    """The step from which the patient is known and may be picked up."""
    label: str = ""
    """The user's own text for the patient, where that is not a PDDL name."""
    like: str = ""
    """A later patient has the needs and the goal of this patient of the problem, or by default of its first."""


@dataclass(frozen=True, slots=True)
class Hospital:
    """A place at a node of the network where patients are delivered."""

    name: str
    node: int


@dataclass(frozen=True, slots=True)
class Ambulance:
    """A vehicle at a node of the network, with the patients whom it carries."""

    name: str
    node: int
    aboard: tuple[Patient, ...] = ()
    available: bool = True
    """Whether it can pick a patient up once it is empty."""
    park: int | None = None
    """This is the node at which the goal wants it to end, if there is one."""

    @property
    def may_cover(self) -> bool:
        """Return whether it can be sent to wait at a post. One that the goal parks has its post already."""
        return self.available and not self.aboard and self.park is None


@dataclass(frozen=True)
class City:
    """A dispatch problem in its initial state."""

    name: str
    network: Network
    ambulances: tuple[Ambulance, ...]
    hospitals: tuple[Hospital, ...]
    patients: tuple[Patient, ...]
    """These patients wait, and must be taken to a hospital."""
    bystanders: tuple[Patient, ...] = ()
    """These patients wait too, but the goal does not name them."""
    rules: Rules | None = None
    """Without rules, the city is one of the standard domain."""
    has_lengths: bool = True
    """If the task does not tell the lengths of its roads, each has the length 1."""
    has_priorities: bool = True
    """If the task does not tell how severe its patients are, each has the priority 1."""

"""What a plan's actions do in the world, whatever the domain calls them."""

from typing import Literal, NamedTuple

Time = int | float
"""A time is a step number or, in a timed plan, a time in the domain's unit."""


class Event(NamedTuple):
    """One move, pick, drop, refuelling or other action of a plan, with its start and duration."""

    start: Time
    duration: Time
    kind: Literal["move", "pick", "drop", "refuel", "other"]
    call: str
    """This is the action's text in the plan."""
    ambulance: str | None = None
    node: int | None = None
    """This is the node at which a move ends, or at which a patient is dropped."""
    length: float | None = 0.0
    """This is None for a move whose length the task does not tell."""
    patient: str | None = None
    hospital: str | None = None
    """This is None for a drop that only sets the patient down on the way."""
    entry: int = -1
    """This is the action's position in the plan."""

    @property
    def end(self) -> Time:
        return round(self.start + self.duration, 9)

"""What a plan's actions do in the world, whatever the domain calls them."""

from typing import Literal, NamedTuple

Time = int | float
"""A step or, in a timed plan, a time."""


class Event(NamedTuple):
    start: Time
    duration: Time
    kind: Literal["move", "pick", "drop", "other"]
    call: str
    """The action as the plan has it."""
    ambulance: str | None = None
    node: int | None = None
    """Where a move ends."""
    length: float = 0.0
    patient: str | None = None
    hospital: str | None = None

"""The actions that the executor carries out, before they are put into the words of a domain."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Literal, NamedTuple

from planner.pddl.plan_file import Entry
from planner.world.rules import Service


class Action(NamedTuple):
    """What one vehicle starts at one tick."""

    tick: int
    kind: Literal["move", "pick", "drop", "refuel", "wait"]
    vehicle: str
    place: str
    target: str | None = None
    """The place at which a move ends, or the hospital of a drop."""
    patient: str | None = None
    name: str = ""
    """The name of the domain's action, where the rules tell it."""
    service: Service | None = None
    until: float = 0.0
    """The reading of the clock that a wait is for."""


def standard_moves(actions: Iterable[Action]) -> list[Entry]:
    """Return a plan of nothing but moves in the words of the standard domain."""
    return [Entry(Fraction(a.tick), "move", (a.vehicle, a.place, a.target or "")) for a in actions]


def plan_text(actions: Iterable[object]) -> str:
    """Return the text of a plan file, with one action on each line."""
    return "".join(f"{action}\n" for action in actions)

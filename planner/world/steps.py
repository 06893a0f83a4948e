"""The actions of a step plan, and their conversion to text and to the validator's entries."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from planner.pddl.plan_file import Entry


class Action(NamedTuple):
    """One line of a plan. Actions with the same step happen together."""

    step: int
    name: str
    args: tuple[str, ...]

    @property
    def call(self) -> str:
        return f"({' '.join((self.name, *self.args))})"

    def __str__(self) -> str:
        return f"{self.step}: {self.call}"


def entries_of(actions: Iterable[Action]) -> list[Entry]:
    """Return step actions as the plan entries that the validator takes."""
    return [Entry(Fraction(action.step), action.name, action.args) for action in actions]


def plan_text(actions: Iterable[object]) -> str:
    """Return the text of a plan file, with one action on each line."""
    return "".join(f"{action}\n" for action in actions)

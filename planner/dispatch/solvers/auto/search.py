"""The route search: rounds of ruin and recreate under simulated annealing, each from the best routes so far.

Routes are kept in one of two forms. `stops` lists every pick and drop, and serves all rules. `links` is the simplest
case of it, one seat and any hospital, where the drop between two picks needs no search.

The effort is counted in work, never in seconds, so that a seed gives the same plan on any machine.
"""

from dataclasses import dataclass
from typing import Protocol

from planner.core.time_limit import TimeLimit


@dataclass(frozen=True)
class Effort:
    """The limits and the starting temperature of one search."""

    iterations_per_patient: int
    patience: int
    """The search ends after this many rounds in a row without a significant improvement."""
    max_work: float
    """This caps iterations times insertion positions, which is nearly proportional to time."""
    temperature: float
    """This is the starting temperature, as a share of a typical link's cost."""


THOROUGH = Effort(iterations_per_patient=250, patience=3, max_work=8e7, temperature=0.03)
REPAIR = Effort(iterations_per_patient=30, patience=1, max_work=4e5, temperature=0.01)
_MIN_IMPROVEMENT = 1e-5


class Annealing(Protocol):
    """Routes under simulated annealing, in either of the two forms."""

    effort: Effort
    rounds: int
    """The most rounds that the effort allows."""

    @property
    def record(self) -> tuple[float, float]:
        """Return by how much the best routes break the rules, and what they cost."""

    def cool_down(self, stop: TimeLimit) -> None:
        """Run one round, from the best routes and the starting temperature down."""


def search(annealing: Annealing, stop: TimeLimit) -> None:
    """Run rounds until several in a row gain nothing, or the effort or the time is used up."""
    stalled = 0
    for _ in range(annealing.rounds):
        if stalled >= annealing.effort.patience or stop.due():
            return
        breach, cost = annealing.record
        annealing.cool_down(stop)
        stalled = 0 if annealing.record < (breach, cost - _MIN_IMPROVEMENT * abs(cost)) else stalled + 1

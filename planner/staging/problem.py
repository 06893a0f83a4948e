"""An air staging problem. Positions are (longitude, latitude)."""

from collections.abc import Sequence
from dataclasses import dataclass

from planner.core.arrays import Bools, Floats, Ints
from planner.location.solvers.placement import Placement


@dataclass(frozen=True, eq=False)
class StagingProblem:
    """The candidate bases, the missions to fly, and the numbers of helicopters and planes to place."""

    name: str
    base_ids: tuple[str, ...]
    bases: Floats
    """The position of each base."""
    aerodrome: Bools
    """For each base, whether a plane may use it."""
    mission_ids: tuple[str, ...]
    pickup: Floats
    delivery: Floats
    rotary: Bools
    """For each mission, whether it needs a helicopter."""
    weight: Floats
    """For each mission, how many times it counts."""
    helicopters: int
    planes: int
    today: Sequence["Aircraft"] = ()
    """The aircraft that the service has now, if the user says."""


@dataclass(frozen=True)
class Aircraft:
    """A helicopter or a plane, at the position where it stands today."""

    name: str
    helicopter: bool
    xy: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class StagingSolution(Placement):
    """A base for each aircraft and an aircraft for each mission. `sites` holds the bases, the helicopters' first."""

    aircraft: list[Aircraft]
    """The aircraft that goes to each of `sites`."""
    flown_by: Ints
    """For each mission, the index of its aircraft."""
    km: Floats
    """For each mission, the unweighted kilometres from base to pickup and from delivery to base."""
    depot: int
    """The base at which new aircraft start: the best-ranked aerodrome, or else the best-ranked base."""

"""An air staging problem. Positions are (longitude, latitude)."""

from dataclasses import dataclass

from planner.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Staging:
    name: str
    base_ids: tuple[str, ...]
    bases: Floats
    aerodrome: Bools
    """Whether a plane may use the base."""
    mission_ids: tuple[str, ...]
    pickup: Floats
    delivery: Floats
    rotary: Bools
    """Whether the mission needs a helicopter."""
    weight: Floats
    helicopters: int
    planes: int


@dataclass(frozen=True)
class Aircraft:
    """Where one stands today."""

    name: str
    helicopter: bool
    xy: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Staged:
    """A solution."""

    aircraft: list[Aircraft]
    bases: Ints
    """Of each aircraft."""
    flown_by: Ints
    """The aircraft of each mission."""
    km: Floats
    """Of each mission, unweighted."""

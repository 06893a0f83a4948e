"""GPS fixes."""

from dataclasses import dataclass

from planner.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fixes:
    """In the order of vehicle, then time."""

    vehicle: Ints
    seconds: Floats
    xy: Floats
    geographic: bool
    skipped: int = 0
    """Rows that had no usable position or time."""

"""A highway service: stretches of road with their calls and bases, and the junctions between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from planner.core.arrays import Floats

LEAST_SPLIT, MOST_SPLIT = 0.2, 0.8
"""A search keeps each split within these bounds."""
MOST_BASES = 500
HEADLINE_MEASURES = ("mean_travel_min", "workload_std", "late_fraction", "loss_probability")
"""The JSON keys of the measures by which setups are compared."""


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """One unbranched road with its bases and its demand. Positions are kilometre posts, from `start_km` on."""

    name: str
    start_km: float = 0.0
    length_km: float
    min_spacing_km: float
    """The least distance between neighbouring bases that a search places."""
    bases_km: tuple[float, ...]
    splits: tuple[float, ...]
    """For each gap between two bases, the share of it that the earlier base serves first."""
    service_per_min: tuple[float, ...]
    """For each base, the service rate of its ambulance: 1 / the mean minutes that a call keeps it busy."""
    demand_edges_km: tuple[float, ...]
    """The posts that bound the demand segments. Calls are spread evenly inside a segment."""
    calls_per_min: tuple[float, ...]
    """For each demand segment, the rate of calls that need one ambulance."""
    double_calls_per_min: tuple[float, ...]
    """For each demand segment, the rate of calls that need two ambulances."""

    @property
    def end_km(self) -> float:
        return round(self.start_km + self.length_km, 9)


Position = tuple[int, float]
"""A place on a highway: the index of a stretch, and a kilometre post on it."""


@dataclass(frozen=True, kw_only=True)
class Highway:
    """Stretches of road with one ambulance at each base. A choice of all bases and splits is called a setup."""

    name: str
    speed_kmh: float
    threshold_min: float
    """An ambulance that drives for longer than this is late."""
    stretches: tuple[Stretch, ...]
    junctions: tuple[tuple[Position, ...], ...] = ()
    """For each junction, the positions that meet there."""
    travel_to: str = "centre"
    """Whether travel is measured to the "centre" of each atom, or to where its "calls" are."""
    grid: float = 0.01
    """The step by which a search moves a base, as a share of its stretch's length."""

    @property
    def bases(self) -> list[Position]:
        return [(number, km) for number, stretch in enumerate(self.stretches) for km in stretch.bases_km]

    @property
    def length_km(self) -> float:
        return sum(stretch.length_km for stretch in self.stretches)

    @property
    def has_double_calls(self) -> bool:
        return any(any(stretch.double_calls_per_min) for stretch in self.stretches)

    @property
    def keeps_spacing(self) -> bool:
        return all(b - a >= s.min_spacing_km - 1e-9 for s in self.stretches for a, b in pairwise(s.bases_km))

    def setup(self) -> list[float]:
        """Return the post of each base, followed by the split of the gap after each base.

        The last base of a stretch has no such gap, and gets a dummy of 0.5.
        """
        splits = [split for s in self.stretches if s.bases_km for split in (*s.splits, 0.5)]
        return [km for _, km in self.bases] + splits

    def with_setup(self, setup: Floats | Sequence[float]) -> "Highway":
        """Return a copy with other bases and splits, given in the layout of `setup()`."""
        values, stretches, first = [round(float(value), 9) for value in setup], [], 0
        for stretch in self.stretches:
            last = first + len(stretch.bases_km)
            splits = values[len(values) // 2 :][first:last][:-1]
            stretches.append(replace(stretch, bases_km=tuple(values[first:last]), splits=tuple(splits)))
            first = last
        return replace(self, stretches=tuple(stretches))


@dataclass(frozen=True)
class Solution:
    """The outcome of one command: the highway with the setup to report, and what was found about it."""

    highway: Highway
    findings: dict[str, Any]
    """The setup's measures and whatever they are compared with, under their JSON keys."""
    settings: dict[str, Any]
    """The options that only this command has, as they were used."""
    notes: Sequence[str] = ()
    """Warnings about the solution."""

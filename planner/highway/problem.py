"""A highway service: stretches of road with their calls and bases, and the junctions between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.core.arrays import Floats

LEAST_SPLIT, MOST_SPLIT = 0.2, 0.8
MOST_BASES = 500


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Positions are kilometre posts, from `start_km` to `end_km`."""

    name: str
    start_km: float = 0.0
    length_km: float
    min_spacing_km: float
    bases_km: tuple[float, ...]
    splits: tuple[float, ...]
    """For each gap between two bases, the share that the earlier base serves first."""
    service_per_min: tuple[float, ...]
    demand_edges_km: tuple[float, ...]
    calls_per_min: tuple[float, ...]
    """For each demand segment, the calls that need one ambulance."""
    double_calls_per_min: tuple[float, ...]

    @property
    def end_km(self) -> float:
        return round(self.start_km + self.length_km, 9)


Spot = tuple[int, float]
"""The number of a stretch, and a kilometre post on it."""


@dataclass(frozen=True, kw_only=True)
class Highway:
    name: str
    speed_kmh: float
    threshold_min: float
    stretches: tuple[Stretch, ...]
    junctions: tuple[tuple[Spot, ...], ...] = ()
    travel_to: str = "centre"
    """Or calls: travel is then measured to where the calls of an atom are."""
    grid: float = 0.01

    @property
    def bases(self) -> list[Spot]:
        return [(number, km) for number, stretch in enumerate(self.stretches) for km in stretch.bases_km]

    @property
    def has_double_calls(self) -> bool:
        return any(any(stretch.double_calls_per_min) for stretch in self.stretches)

    def setup(self) -> list[float]:
        """All bases, and then for each base the split of the gap after it; the last of a stretch has a dummy."""
        splits = [split for s in self.stretches if s.bases_km for split in (*s.splits, 0.5)]
        return [km for _, km in self.bases] + splits

    def with_setup(self, setup: Floats | Sequence[float]) -> "Highway":
        values, stretches, first = [round(float(value), 9) for value in setup], [], 0
        for stretch in self.stretches:
            last = first + len(stretch.bases_km)
            splits = values[len(values) // 2 :][first:last][:-1]
            stretches.append(replace(stretch, bases_km=tuple(values[first:last]), splits=tuple(splits)))
            first = last
        return replace(self, stretches=tuple(stretches))

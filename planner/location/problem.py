"""A location problem: demand points, candidate sites, and the cost from each site to each point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import distances_km
from planner.world.network import Network


@dataclass(frozen=True, eq=False)
class Places:
    ids: tuple[str, ...]
    xy: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}


class RoadMap(Protocol):
    def travel(self, sources: Floats, targets: Floats) -> Floats:
        """Minutes between positions, a row for each source."""

    def lines(self, centre: Floats) -> list[Floats]:
        """For drawing, in kilometres from the centre."""


@dataclass(frozen=True, eq=False)
class LocationProblem:
    name: str
    points: Places
    weight: Floats
    sites: Places
    cost: Floats
    """A row for each site. Infinite where there is no way."""
    unit: str
    geographic: bool = False
    cost_per_km: float | None = None
    """If the costs are straight lines."""
    network: Network | None = None
    """If the costs are shortest paths. Its nodes are then the points and the sites."""
    road_map: RoadMap | None = None
    """If the costs are minutes on real roads."""

    @property
    def takes_positions(self) -> bool:
        """Whether costs are known from any place, and not only from sites."""
        return self.cost_per_km is not None or self.road_map is not None

    def from_places(self, xy: Floats, targets: Floats | None) -> Floats:
        assert targets is not None
        if self.road_map:
            return self.road_map.travel(xy, targets)
        assert self.cost_per_km is not None
        return distances_km(xy, targets, self.geographic) * self.cost_per_km

    def between(self, sources: Sequence[int], targets: Sequence[int]) -> Floats:
        """From site to site. A matrix that does not have these costs gives the cheapest way through a point."""
        if self.takes_positions and self.sites.xy is not None:
            return self.from_places(self.sites.xy[sources], self.sites.xy[targets])
        if self.sites_are_points:
            return self.cost[np.ix_(sources, [self.points.index[self.sites.ids[site]] for site in targets])]
        through = np.array([(self.cost[targets] + self.cost[site]).min(axis=1) for site in sources])
        return np.where(np.equal.outer(sources, targets), 0, through.reshape(len(sources), len(targets)))

    @cached_property
    def sites_are_points(self) -> bool:
        """Ids alone do not tell, as both may be numbered from 1: a place must also cost nothing from itself."""
        own = [self.points.index.get(name, -1) for name in self.sites.ids]
        return min(own) >= 0 and not self.cost[np.arange(len(own)), own].any()


@dataclass(frozen=True)
class Stand:
    """Where a vehicle is today: at a site, or at a position."""

    vehicle: str
    site: int | None = None
    xy: tuple[float, float] | None = None

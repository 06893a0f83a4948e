"""A location problem: demand points, candidate sites, and the cost from each site to each point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.geometry import distances_km
from planner.location.costs.base import Costs
from planner.world.network import Network


@dataclass(frozen=True, eq=False)
class Places:
    """Demand points or candidate sites."""

    ids: tuple[str, ...]
    xy: Floats | None = None
    """A row for each place, (x, y) or (longitude, latitude); None if the input has no positions."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        """For each id, its position in `ids`."""
        return {name: number for number, name in enumerate(self.ids)}

    def position(self, number: int, geographic: bool) -> dict[str, float]:
        """Return a place's coordinates as the columns of an output table; none if they are unknown."""
        if self.xy is None:
            return {}
        x, y = self.xy[number].tolist()
        return {"latitude": y, "longitude": x} if geographic else {"x": x, "y": y}


class RoadMap(Protocol):
    """What a location problem needs from a map of real roads."""

    def travel(self, sources: Floats, targets: Floats) -> Floats:
        """Return the minutes between positions, with a row for each source."""

    def lines(self, centre: Floats) -> list[Floats]:
        """Return the streets as lines to draw, in kilometres from the centre."""


@dataclass(frozen=True, eq=False)
class LocationProblem:
    """Weighted demand points, candidate sites, and the cost of serving each point from each site."""

    name: str
    points: Places
    weight: Floats
    """The demand at each point."""
    sites: Places
    costs: Costs
    """The costs from the sites to the points, in `unit`."""
    unit: str
    geographic: bool = False
    """Whether positions are longitude and latitude."""
    cost_per_km: float | None = None
    """The cost of one kilometre, if the costs are straight lines."""
    network: Network | None = None
    """The graph, if the costs are shortest paths. Its nodes are then both the points and the sites."""
    road_map: RoadMap | None = None
    """The map, if the costs are minutes on real roads."""
    bays: Ints | None = None
    """For each site, the most vehicles that it has room for, if the input says."""
    max_load: Floats | None = None
    """For each site, the most demand that a post there may serve, if any has such a limit."""

    def room(self, per_site: int) -> Ints:
        """Return how many vehicles each site may hold, if none may hold more than `per_site`."""
        return np.full(len(self.sites), per_site) if self.bays is None else np.minimum(self.bays, per_site)

    @property
    def takes_positions(self) -> bool:
        """Whether costs are known from any place, and not only from sites."""
        return self.cost_per_km is not None or self.road_map is not None

    def from_places(self, xy: Floats, targets: Floats | None) -> Floats:
        """Return the costs from any positions (rows) to others (columns). This needs `takes_positions`."""
        assert targets is not None
        if self.road_map:
            return self.road_map.travel(xy, targets)
        assert self.cost_per_km is not None
        return distances_km(xy, targets, self.geographic) * self.cost_per_km

    def between(self, sources: Sequence[int], targets: Sequence[int]) -> Floats:
        """Return the costs from site to site. Where a matrix lacks them, take the cheapest way through a point."""
        if self.takes_positions and self.sites.xy is not None:
            return self.from_places(self.sites.xy[sources], self.sites.xy[targets])
        if self.sites_are_points:
            distinct, rows = np.unique(np.array(sources, int), return_inverse=True)
            own = [self.points.index[self.sites.ids[site]] for site in targets]
            return self.costs.rows(distinct)[:, own][rows]
        starts, ends = (self.costs.rows(np.array(sites, int)) for sites in (sources, targets))
        through = np.array([(ends + row).min(axis=1) for row in starts])
        return np.where(np.equal.outer(sources, targets), 0, through.reshape(len(sources), len(targets)))

    @cached_property
    def sites_are_points(self) -> bool:
        """Whether every site is also a demand point.

        Ids alone do not tell, as both may be numbered from 1: a place must also cost nothing from itself.
        """
        own = np.array([self.points.index.get(name, -1) for name in self.sites.ids])
        if own.min() < 0:
            return False
        free = self.costs.within(np.arange(len(own)), 0)
        return int((free.member == own[free.owner]).sum()) == len(own)


@dataclass(frozen=True)
class VehiclePosition:
    """Where a vehicle is today: at a site, or at a position."""

    vehicle: str
    site: int | None = None
    xy: tuple[float, float] | None = None

"""A real road map: first with every bend, then as a graph of junctions and places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats, Ints

OFF_ROAD_KMH = 40.0
STREET, MOTORWAY, TUNNEL = range(3)
"""The kinds of link, by how well they give access to what lies beside them."""


@dataclass(frozen=True, eq=False)
class StreetMap:
    """A map with every bend of its roads: points, and the straight links between them."""

    xy: Floats
    """For each point, its longitude and latitude."""
    ends: Ints
    """For each link, its two points."""
    km: Floats
    minutes: Floats
    """For each link, the driving time from its first end and from its second; infinite against a one-way street."""
    access: Ints
    """For each link, its kind: STREET, MOTORWAY or TUNNEL."""


@dataclass(frozen=True, eq=False)
class StreetGraph:
    """A strongly connected graph of nodes and one-way roads. The roads are sorted by the node that they leave."""

    xy: Floats
    """For each node, its longitude and latitude."""
    tail: Ints
    """For each road, the node that it leaves. `head` holds the node that it reaches."""
    head: Ints
    minutes: Floats
    km: Floats
    line: Ints
    """For each road the index of its shape, or the complement (~) of that if the road runs against the shape."""
    line_start: Ints
    """For each shape the index of its first point in `line_xy`, and then the total."""
    line_xy: Floats
    """The points of all shapes, ends included."""

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def first_road(self) -> Ints:
        """For each node the index of the first road that leaves it, and then the total."""
        return np.searchsorted(self.tail, np.arange(len(self) + 1))

    def shape(self, line: int) -> Floats:
        """Return a road's points in the order in which it is driven, given its entry in `line`."""
        number = line if line >= 0 else ~line
        return self.line_xy[self.line_start[number] : self.line_start[number + 1]][:: 1 if line >= 0 else -1]


@dataclass(frozen=True, eq=False)
class SnappedPlaces:
    """Places that are each attached to a node of a graph."""

    node: Ints
    off_km: Floats
    """The straight distance between each place and its node."""

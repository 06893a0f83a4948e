"""A real road map: first with every bend, then as a graph of junctions and places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats, Ints

OFF_ROAD_KMH = 40.0
STREET, MOTORWAY, TUNNEL = range(3)
"""How well a link gives access to what lies beside it."""


@dataclass(frozen=True, eq=False)
class StreetMap:
    """Points, as longitude and latitude, and the straight links between them."""

    xy: Floats
    ends: Ints
    km: Floats
    minutes: Floats
    """For each link, from its first end and from its second. Infinite against a one-way street."""
    access: Ints


@dataclass(frozen=True, eq=False)
class StreetGraph:
    """Nodes, and one-way roads in the order of their tails. There is a way from every node to every other."""

    xy: Floats
    tail: Ints
    head: Ints
    minutes: Floats
    km: Floats
    line: Ints
    """The number of each road's shape, or its complement (~) if the road runs against it."""
    line_start: Ints
    line_xy: Floats
    """The points of all shapes, ends included."""

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def first_road(self) -> Ints:
        """Of each node, and one more for the end."""
        return np.searchsorted(self.tail, np.arange(len(self) + 1))

    def shape(self, line: int) -> Floats:
        number = line if line >= 0 else ~line
        return self.line_xy[self.line_start[number] : self.line_start[number + 1]][:: 1 if line >= 0 else -1]


@dataclass(frozen=True, eq=False)
class Snapped:
    """Places beside a graph."""

    node: Ints
    off_km: Floats
    """The straight leg between each and its node."""

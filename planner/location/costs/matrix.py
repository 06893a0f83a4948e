"""Costs that are given as a whole matrix."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.location.costs.base import Costs, Lists

_BLOCK_CELLS = 1_000_000


class MatrixCosts(Costs):
    """The costs in a table with a row for each site."""

    def __init__(self, table: Floats) -> None:
        self.table = np.ascontiguousarray(table, float)
        self.sites, self.points = table.shape

    def _blocks(self) -> list[Floats]:
        return np.array_split(self.table, self.size // _BLOCK_CELLS + 1)

    @cached_property
    def longest(self) -> float:
        return max(float(np.max(rows, where=np.isfinite(rows), initial=0)) for rows in self._blocks())

    @cached_property
    def whole(self) -> bool:
        return all((np.floor(rows) == rows).all() for rows in self._blocks())

    def nearest(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        index, cost = np.zeros((self.points, count), np.int64), np.full((self.points, count), np.inf)
        _keep_nearest(self.table, np.array(sites, np.int64), index, cost)
        return index, cost

    def scan(self, sites: Ints, radii: Floats) -> Iterator[tuple[Ints, Lists]]:
        points, height = np.flatnonzero(radii >= 0), max(_BLOCK_CELLS // self.points, 1)
        radii, size = np.minimum(radii[points], 1e300), min(height, len(sites)) * len(points) + 1
        member, cost = np.empty(size, np.int32), np.empty(size)
        for top in range(0, len(sites), height):
            rows = np.arange(top, min(top + height, len(sites)))
            start = np.zeros(len(rows) + 1, np.int64)
            _list_within(self.table, sites[rows].astype(np.int64), points, radii, Lists(start, member, cost))
            yield rows, Lists(start, member[: start[-1]].copy(), cost[: start[-1]].copy())

    def rows(self, sites: Ints) -> Floats:
        return self.table[sites]


@lean_kernel
def _keep_nearest(table: Floats, sites: Ints, index: Ints, cost: Floats) -> None:
    """Insert each site into each point's ordered row. Of equal costs, the earlier site comes first."""
    for number in range(len(sites)):
        row = table[sites[number]]
        for point in range(len(row)):
            rank = cost.shape[1] - 1
            if row[point] < cost[point, rank]:
                while rank and row[point] < cost[point, rank - 1]:
                    index[point, rank], cost[point, rank] = index[point, rank - 1], cost[point, rank - 1]
                    rank -= 1
                index[point, rank], cost[point, rank] = number, row[point]


@lean_kernel
def _list_within(table: Floats, sites: Ints, points: Ints, radii: Floats, found: Lists) -> None:
    size = 0
    for number in range(len(sites)):
        row = table[sites[number]]
        for k in range(len(points)):
            found.member[size], found.cost[size] = points[k], row[points[k]]
            size += row[points[k]] <= radii[k]
        found.start[number + 1] = size

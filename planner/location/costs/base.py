"""What every kind of costs can be asked, and the sparse lists in which it answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.core.arrays import Bools, Floats, Ints
from planner.errors import InputError

MOST_PAIRS = 300_000_000
"""No list or table of costs may be longer."""


class Lists(NamedTuple):
    """For each site some points with their costs or, once transposed, for each point some sites."""

    start: Ints
    """List k lies at start[k] : start[k + 1] in the other two."""
    member: NDArray[np.int32]
    cost: Floats

    @property
    def owner(self) -> NDArray[np.int32]:
        """For each entry, the number of its list."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    def transposed(self, members: int) -> "Lists":
        """Return a list for each of so many members."""
        other = csr_array((self.cost, self.member, self.start.astype(np.int32)), (len(self.start) - 1, members)).tocsc()
        return Lists(other.indptr.astype(np.int64), other.indices.astype(np.int32, copy=False), other.data)

    def where(self, kept: Bools) -> "Lists":
        """Return the lists with only the marked entries."""
        entries = np.flatnonzero(kept)
        return Lists(np.searchsorted(entries, self.start), self.member[entries], self.cost[entries])

    def take(self, lists: Ints) -> "Lists":
        """Return these lists, in this order."""
        start = np.append(0, np.diff(self.start)[lists].cumsum())
        entries = np.repeat(self.start[lists] - start[:-1], np.diff(start)) + np.arange(start[-1])
        return Lists(start, self.member[entries], self.cost[entries])


class Costs(ABC):
    """The cost from each site to each point, which is infinite where there is no way.

    All methods give the same number for a pair, to the last bit.
    """

    sites: int
    points: int

    @property
    def whole(self) -> bool:
        """Whether all costs are known to be whole numbers."""
        return False

    @property
    def size(self) -> int:
        return self.sites * self.points

    @property
    @abstractmethod
    def longest(self) -> float:
        """A cost that no finite one exceeds."""

    @abstractmethod
    def nearest(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        """Return for each point (a row) the indices in `sites` of the `count` nearest, in order, and their costs.

        Where too few have a way to the point, the cost is infinite and the index means nothing.
        """

    @abstractmethod
    def scan(self, sites: Ints, radii: Floats) -> Iterator[tuple[Ints, Lists]]:
        """Yield, piece by piece, some indices in `sites` and points that those reach. A site may come again.

        Each point has its own radius, and a negative one leaves it out. No infinite cost is listed.
        """

    def within(self, sites: Ints, radii: Floats | float) -> Lists:
        """Return for each of the sites the points that it reaches within their radii."""
        pieces, start = [], np.zeros(len(sites) + 1, np.int64)
        for rows, piece in self.scan(sites, np.full(self.points, radii, float)) if len(sites) else ():
            pieces.append((rows, piece))
            start[rows + 1] += np.diff(piece.start)
            if len(pieces) % 16 == 0 and start.sum() > MOST_PAIRS:
                advice = "use fewer sites or a smaller radius, or give near points one row with a weight"
                raise InputError(f"over {MOST_PAIRS:,} pairs of a site and a point are within reach; {advice}")
        start = start.cumsum()
        found = Lists(start, np.empty(start[-1], np.int32), np.empty(start[-1]))
        filled = start[:-1].copy()
        while pieces:
            rows, piece = pieces.pop()
            places = np.repeat(filled[rows] - piece.start[:-1], np.diff(piece.start)) + np.arange(len(piece.cost))
            filled[rows] += np.diff(piece.start)
            found.member[places], found.cost[places] = piece.member, piece.cost
        return found

    def rows(self, sites: Ints) -> Floats:
        """Return the costs from these sites (rows) to all points."""
        if len(sites) * self.points > MOST_PAIRS:
            pairs = f"{len(sites):,} sites and {self.points:,} points make more than {MOST_PAIRS:,} pairs"
            raise InputError(f"{pairs}, and this method needs all of them; use --method auto, or give fewer sites")
        table = np.full((len(sites), self.points), np.inf)
        for rows, piece in self.scan(np.asarray(sites), np.full(self.points, np.inf)) if len(sites) else ():
            table[rows[piece.owner], piece.member] = piece.cost
        return table

    def assign(self, sites: Ints) -> tuple[Ints, Floats]:
        """Return for each point the index in `sites` of the nearest, and its cost, which is infinite with no sites."""
        if not len(sites):
            return np.zeros(self.points, np.int64), np.full(self.points, np.inf)
        index, cost = self.nearest(sites, 1)
        return index[:, 0], cost[:, 0]

    def least(self, sites: Ints) -> Floats:
        """Return each point's cost from the nearest of the sites, which is infinite if there are none."""
        return self.assign(sites)[1]

    @cached_property
    def closest(self) -> tuple[Ints, Floats]:
        """For each point, the nearest of all sites and its cost, which no placement can beat."""
        return self.assign(np.arange(self.sites))

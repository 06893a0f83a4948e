"""Finds shortest paths with Dijkstra's algorithm, and caches a tree for each target that is asked for."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from planner.core.arrays import Floats, Ints
from planner.world.network import Network
from planner.world.pace import STEPS, Pace

_CACHE_CELLS = 30_000_000
"""The cached trees hold at most this many nodes in all. Beyond it, the least recently used tree is dropped."""
_BATCH_CELLS = 1_000_000


@dataclass
class Tree:
    """A shortest-path tree, which gives each node's distance, next node and ticks on the way to one target."""

    length: Floats
    next_node: NDArray[np.int32]
    ticks: Floats | None = None
    sums: Floats | None = None


class Paths:
    """The shortest paths of a network.

    With a `tick_price`, each road's length includes that price for each tick it takes, so quicker paths are preferred.
    """

    def __init__(self, network: Network, pace: Pace = STEPS, tick_price: float = 0.0) -> None:
        self.network, self.pace, self.tick_price = network, pace, tick_price
        self._trees: OrderedDict[int, Tree] = OrderedDict()

    def _road_matrix(self, values: Floats) -> "csr_array[np.float64]":
        tails, heads = np.array(list(self.network.roads), dtype=np.int32).reshape(-1, 2).T
        return csr_array((values, (tails, heads)), shape=(len(self.network),) * 2)

    @cached_property
    def graph(self) -> "csr_array[np.float64]":
        """Return the road lengths as a matrix by (from, to). A stored zero is a road of no length."""
        lengths = np.array(list(self.network.roads.values()), dtype=float)
        if self.tick_price:
            lengths += self.tick_price * self.pace.road_ticks(self.network)
        return self._road_matrix(lengths)

    @cached_property
    def _road_codes(self) -> tuple[Ints, Ints]:
        """Return a code for the two ends of each road, in ascending order, and the road that has each code."""
        codes = np.array(list(self.network.roads), dtype=np.int64).reshape(-1, 2) @ (len(self.network), 1)
        return np.sort(codes), np.argsort(codes)

    @cached_property
    def _reverse_graph(self) -> "csr_array[np.float64]":
        return self.graph.T.tocsr()

    @cached_property
    def zone(self) -> Ints:
        """Return each node's zone, which is the number of its strongly connected component."""
        return connected_components(self.graph, connection="strong")[1].astype(np.int64)

    def trees(self, targets: Iterable[int]) -> Iterator[Tree]:
        """Yield the shortest-path tree of each target, computing those that are not cached in batches."""
        targets, size = list(targets), max(len(self.network), 1)
        batch_size = max(_BATCH_CELLS // size, 1)
        for start in range(0, len(targets), batch_size):
            batch = targets[start : start + batch_size]
            if new := [target for target in dict.fromkeys(batch) if target not in self._trees]:
                lengths, nexts = dijkstra(self._reverse_graph, indices=new, return_predecessors=True)
                for row, target in enumerate(new):
                    self._trees[target] = Tree(lengths[row].copy(), nexts[row].copy())
            for target in batch:
                self._trees.move_to_end(target)
            found = [self._trees[target] for target in batch]
            while len(self._trees) * size > _CACHE_CELLS:
                self._trees.popitem(last=False)
            yield from found

    def lengths(self, sources: Sequence[int], targets: Sequence[int]) -> Floats:
        """Return the distance from each source (row) to each target (column), infinite where there is no path."""
        rows, table = np.asarray(sources, dtype=np.int64), np.empty((len(targets), len(sources)))
        for column, tree in enumerate(self.trees(targets)):
            table[column] = tree.length[rows]
        return table.T

    def ticks(self, sources: Sequence[int], targets: Sequence[int]) -> Floats:
        """Return the ticks of the path from each source (row) to each target (column), 0 where there is none."""
        rows, table = np.asarray(sources, dtype=np.int64), np.empty((len(targets), len(sources)))
        for column, tree in enumerate(self.trees(targets)):
            if tree.ticks is None:
                tree.ticks = self._add_up(tree, self.pace.roads)
            table[column] = tree.ticks[rows]
        return table.T

    def sums(self, sources: Sequence[int], targets: Sequence[int], values: Floats) -> Floats:
        """Return the sums of the roads' values along the path from each source to each target, infinite without one.

        `values` has a row for each road, and must be the same in each call.
        """
        rows, table = np.asarray(sources, dtype=np.int64), np.empty((len(targets), len(sources), values.shape[1]))
        for column, tree in enumerate(self.trees(targets)):
            if tree.sums is None:
                tree.sums = np.where(np.isinf(tree.length)[:, None], np.inf, self._add_up(tree, values))
            table[column] = tree.sums[rows]
        return table.transpose(1, 0, 2)

    def _add_up(self, tree: Tree, values: Floats | None) -> Floats:
        """Return each node's sum of road values, or count of roads, up to the target.

        This is pointer jumping: each round doubles the stretch that is summed.
        """
        ahead, moving = np.arange(len(self.network)), np.flatnonzero(tree.next_node >= 0)
        sums = np.zeros((len(ahead), *(() if values is None else values.shape[1:])))
        ahead[moving] = tree.next_node[moving]
        if values is None:
            sums[moving] = 1
        else:
            codes, order = self._road_codes
            sums[moving] = values[order[np.searchsorted(codes, moving * len(ahead) + ahead[moving])]]
        while (further := sums[ahead]).any():
            sums, ahead = sums + further, ahead[ahead]
        return sums

    def path(self, source: int, target: int) -> list[int]:
        """Return the nodes of the shortest path after the source, up to and including the target."""
        (tree,) = self.trees([target])
        assert np.isfinite(tree.length[source]), "a planner chose a place that cannot be reached"
        nodes = [source]
        while nodes[-1] != target:
            nodes.append(int(tree.next_node[nodes[-1]]))
        return nodes[1:]

"""Costs along the shortest paths of a graph, from searches that go no further than they must."""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.core.arrays import Floats, Ints
from planner.core.compiled import kernel
from planner.location.costs.base import Costs, Lists
from planner.location.costs.matrix import MatrixCosts

_MOST_TABLE_WORK = 20_000_000
_PIECE = 500_000


class _Graph(NamedTuple):
    """The arcs from each node, and the numbers of the targets at each."""

    start: Ints
    head: Ints
    length: Floats
    target_start: Ints
    target: Ints

    @classmethod
    def of(cls, arcs: "csr_array[np.float64]", target_nodes: Ints) -> "_Graph":
        order = np.argsort(target_nodes, kind="stable")
        firsts = np.searchsorted(target_nodes[order], np.arange(arcs.shape[0] + 1))
        return cls(arcs.indptr.astype(np.int64), arcs.indices.astype(np.int64), arcs.data, firsts, order)


def path_costs(arcs: "csr_array[np.float64]", site_nodes: Ints, point_nodes: Ints) -> Costs:
    """Return the lengths of the shortest paths from the sites to the points, as a matrix if that is quick to fill."""
    nodes, backwards = (site_nodes, point_nodes), len(point_nodes) < len(site_nodes)
    roots, others = nodes[::-1] if backwards else nodes
    if len(roots) * arcs.shape[0] > _MOST_TABLE_WORK or len(roots) * len(others) > _MOST_TABLE_WORK:
        return GraphCosts(arcs, site_nodes, point_nodes)
    parts = np.array_split(roots, min(len(roots) * arcs.shape[0] // (4 * _PIECE) + 1, len(roots)))
    table = np.vstack([dijkstra(arcs.T.tocsr() if backwards else arcs, indices=part)[:, others] for part in parts])
    return MatrixCosts(table.T if backwards else table)


class GraphCosts(Costs):
    """The lengths of the shortest paths from the nodes of the sites to those of the points."""

    def __init__(self, arcs: "csr_array[np.float64]", site_nodes: Ints, point_nodes: Ints) -> None:
        self.sites, self.points, self._nodes = len(site_nodes), len(point_nodes), arcs.shape[0]
        self._site_nodes, self._point_nodes = site_nodes.astype(np.int64), point_nodes.astype(np.int64)
        # With lengths on so fine a grid, every sum is exact, and a search from either end gives the same.
        grain, arcs = np.spacing(2.0 * arcs.data.sum() + 1), arcs.copy()
        arcs.data = np.floor(arcs.data / grain) * grain
        self._forward, self._reversed_arcs = _Graph.of(arcs, point_nodes), arcs.T.tocsr()

    @property
    def longest(self) -> float:
        return float(self._forward.length.sum())

    def nearest(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        index, cost = np.zeros((self._nodes, count), np.int64), np.full((self._nodes, count), np.inf)
        _nearest_roots(self._forward, self._site_nodes[sites], np.zeros(len(sites)), index, cost)
        return index[self._point_nodes], cost[self._point_nodes]

    def scan(self, sites: Ints, radii: Floats) -> Iterator[tuple[Ints, Lists]]:
        wanted, roots = np.flatnonzero(radii >= 0), self._site_nodes[sites]
        radii, back = np.minimum(radii, self.longest), _Graph.of(self._reversed_arcs, roots)
        if 2 * len(wanted) < len(sites):  # it is quicker to search from the points
            none = np.full(len(sites), np.inf), np.full(self._nodes, np.inf)
            for rows, piece in _pieces(back, self._point_nodes[wanted], radii[wanted], *none):
                found = piece.transposed(len(sites))
                yield np.arange(len(sites)), found._replace(member=wanted[rows].astype(np.int32)[found.member])
            return
        # A path is worth following only while some point can still be reached within its radius.
        index, lack = np.zeros((self._nodes, 1), np.int64), np.full((self._nodes, 1), np.inf)
        _nearest_roots(back, self._point_nodes[wanted], -radii[wanted] * (1 + 1e-9), index, lack)
        yield from _pieces(self._forward, roots, np.full(len(roots), np.inf), radii, -lack[:, 0])


def _pieces(graph: _Graph, roots: Ints, limits: Floats, radii: Floats, spare: Floats) -> Iterator[tuple[Ints, Lists]]:
    member, cost, done = np.empty(_PIECE + len(radii), np.int32), np.empty(_PIECE + len(radii)), 0
    while done < len(roots):
        start = np.zeros(len(roots) - done + 1, np.int64)
        count = _list_within(graph, roots[done:], limits[done:], radii, spare, Lists(start, member, cost))
        size, done = start[count], done + count
        yield np.arange(done - count, done), Lists(start[: count + 1], member[:size].copy(), cost[:size].copy())


@kernel
def _nearest_roots(graph: _Graph, roots: Ints, lengths: Floats, index: Ints, cost: Floats) -> None:
    """Find for each node its nearest few roots, in one search from all. Each root starts at its own length."""
    heap, count = [(0.0, 0, 0)], cost.shape[1]
    heappop(heap)
    found = np.zeros(len(cost), np.int64)
    for root in range(len(roots)):
        heappush(heap, (lengths[root], root, roots[root]))
    while heap:
        length, root, node = heappop(heap)
        known = found[node] == count
        for rank in range(found[node]):
            known = known or index[node, rank] == root
        if not known:
            index[node, found[node]], cost[node, found[node]] = root, length
            found[node] += 1
            for arc in range(graph.start[node], graph.start[node + 1]):
                if found[graph.head[arc]] < count:
                    heappush(heap, (length + graph.length[arc], root, graph.head[arc]))


@kernel
def _list_within(graph: _Graph, roots: Ints, limits: Floats, radii: Floats, spare: Floats, found: Lists) -> int:
    """List the targets that each root reaches within their radii, until a piece is full. Return the roots done.

    A path may be no longer than its root's limit, or than the `spare` length of a node that it comes to.
    """
    size, seen, settled = 0, np.full(len(spare), np.inf), np.empty(len(spare), np.int64)
    for number in range(len(roots)):
        heap, count = [(0.0, roots[number])], 0
        seen[roots[number]] = 0.0
        while heap:
            length, node = heappop(heap)
            if length > seen[node]:
                continue
            settled[count] = node
            count += 1
            for k in range(graph.target_start[node], graph.target_start[node + 1]):
                if length <= radii[graph.target[k]]:
                    found.member[size], found.cost[size] = graph.target[k], length
                    size += 1
            for arc in range(graph.start[node], graph.start[node + 1]):
                head, further = graph.head[arc], length + graph.length[arc]
                if further < seen[head] and further <= min(spare[head], limits[number]):
                    seen[head] = further
                    heappush(heap, (further, head))
        for k in range(count):
            seen[settled[k]] = np.inf
        found.start[number + 1] = size
        if size >= _PIECE:
            return number + 1
    return len(roots)

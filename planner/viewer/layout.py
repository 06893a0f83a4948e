"""Graph layout: where to draw each location of a road network."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from planner.core.arrays import Floats
from planner.world.network import Network

_REFINED_NODES = 300
_PIVOTS = 30
_TANGLED = 2.5
"""The typical road of a tangled drawing is this many times as long as the gap between neighbouring nodes."""
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Layout(NamedTuple):
    """The positions at which a network's nodes are drawn."""

    xy: Floats
    """The position of each node. No two are alike."""
    computed: bool
    """Whether the positions were computed from the roads, because the problem has too few coordinates."""
    untangled: Floats | None = None
    """Clearer positions, if the coordinates make the roads run criss-cross, as those of random cities do."""


def lay_out(network: Network) -> Layout:
    """Return positions for all nodes, using the network's own coordinates where it has them."""
    if len(network) == 0:
        return Layout(np.empty((0, 2)), False)
    xy, known = network.xy.copy(), ~np.isnan(network.xy[:, 0])
    ends = np.array([road for road in network.roads if road[0] != road[1]], np.int32).reshape(-1, 2)
    lengths = np.array([network.roads[tail, head] for tail, head in ends.tolist()])
    typical = float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0
    # Very short and very long roads are evened out, or they would crowd the rest of a layout together.
    weights = np.clip(lengths / typical, 0.4, 3)
    graph = csr_array((weights, (ends[:, 0], ends[:, 1])), shape=(len(network),) * 2)
    if len(np.unique(xy[known], axis=0)) < 2:
        return Layout(_separate_coincident(_distance_layout(graph)), True)
    if not known.all():
        _fill_missing_coordinates(xy, graph)
    spacing = np.ptp(xy, axis=0).max() / np.sqrt(len(xy))
    tangled = len(ends) > 0 and np.median(np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)) > _TANGLED * spacing
    if not tangled:
        return Layout(_separate_coincident(xy), False)
    return Layout(
        _separate_coincident(xy),
        False,
        _separate_coincident(_distance_layout(graph.sign()))
        if len(xy) <= _REFINED_NODES
        else _barycentric_layout(graph),
    )


def _distance_layout(graph: "csr_array[np.float64]") -> Floats:
    """Lay a graph out by pivot MDS (Brandes and Pich, 2006), refined by Kamada and Kawai's springs if it is small."""
    size = graph.shape[0]
    if size < 3:
        return np.column_stack([np.arange(size), np.zeros(size)])
    pivots = np.linspace(0, size - 1, size if size <= _REFINED_NODES else _PIVOTS).astype(int)
    distance = dijkstra(graph, directed=False, indices=pivots)
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() + 1
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, strength, axes = np.linalg.svd(centred, full_matrices=False)
    xy: Floats = axes[:2].T * np.sqrt(strength[:2])
    xy *= distance.max() / np.ptp(xy, axis=0).max()
    xy += np.random.default_rng(0).normal(0, 0.15, xy.shape)  # twins would stay on one spot
    if size > _REFINED_NODES:
        return xy
    import networkx as nx

    table = {node: dict(enumerate(row)) for node, row in enumerate(distance.tolist())}
    placed = nx.kamada_kawai_layout(nx.empty_graph(size), dist=table, pos=dict(enumerate(xy)))
    return np.array([placed[node] for node in range(size)])


def _barycentric_layout(graph: "csr_array[np.float64]") -> Floats:
    """Lay out a graph too large for springs: pull each node towards its neighbours, spread all evenly, and repeat."""
    both, xy = (graph + graph.T).sign().tocsr(), _distance_layout(graph.sign())
    rng, side = np.random.default_rng(0), np.sqrt(len(xy))
    degree, rank = np.diff(both.indptr)[:, None], np.empty(len(xy))
    for turn in range(60):
        xy = (xy + both @ xy) / (1 + degree)
        first = turn % 2
        rank[np.argsort(xy[:, first], kind="stable")] = np.arange(len(xy))
        strip = rank // np.ceil(side)
        rank[np.lexsort((xy[:, 1 - first], strip))] = np.arange(len(xy))
        xy[:, first], xy[:, 1 - first] = strip, rank % np.ceil(side)
        xy += rng.uniform(-0.35, 0.35, xy.shape)
    return xy


def _fill_missing_coordinates(xy: Floats, graph: "csr_array[np.float64]") -> None:
    """Put each node without coordinates near its neighbours that have some, changing `xy` in place."""
    both = (graph + graph.T).tocsr()
    known = np.flatnonzero(~np.isnan(xy[:, 0]))
    centre, stride = xy[known].mean(axis=0), np.ptp(xy[known], axis=0).max() / (2 * np.sqrt(len(xy)))
    part = connected_components(both)[1]
    # One start in each part of the graph: a node with coordinates, if it has any.
    for start in (dict(zip(part, range(len(xy)), strict=True)) | dict(zip(part[known], known, strict=True))).values():
        for node in breadth_first_order(both, int(start), return_predecessors=False):
            if np.isnan(xy[node, 0]):
                around = xy[both.indices[both.indptr[node] : both.indptr[node + 1]]]
                around = around[~np.isnan(around[:, 0])]
                aside = stride * np.array([np.cos(node * _GOLDEN_ANGLE), np.sin(node * _GOLDEN_ANGLE)])
                xy[node] = (around.mean(axis=0) if len(around) else centre) + aside


def _separate_coincident(xy: Floats) -> Floats:
    """Move nodes that share a point onto a small spiral around it, changing `xy` in place."""
    stride = (np.ptp(xy, axis=0).max() or 1) / (4 * np.sqrt(len(xy)))
    seen: dict[tuple[float, float], int] = {}
    for node, (x, y) in enumerate(xy.tolist()):
        if rank := seen.get((x, y), 0):
            xy[node] += stride * np.sqrt(rank) * np.array([np.cos(rank * _GOLDEN_ANGLE), np.sin(rank * _GOLDEN_ANGLE)])
        seen[x, y] = rank + 1
    return xy

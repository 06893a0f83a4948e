"""Places on a road graph, and the minutes between them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.core.arrays import Floats, Ints
from planner.roads.contraction import contract_chains
from planner.roads.snapping import Spots, nearest_spots, split_links
from planner.roads.streets import SnappedPlaces, StreetGraph, StreetMap

_BATCH_CELLS = 2_000_000


def build_graph(streets: StreetMap, groups: Sequence[Spots]) -> tuple[StreetGraph, list[SnappedPlaces]]:
    """Return the contracted graph with a node at each spot, and each group of spots attached to those nodes."""
    split, points = split_links(streets, Spots(*map(np.concatenate, zip(*groups, strict=True))))
    graph, chains = contract_chains(split, points)
    parts = np.split(chains.node[points], np.cumsum([len(group.link) for group in groups])[:-1])
    return graph, [SnappedPlaces(part, group.off_km) for part, group in zip(parts, groups, strict=True)]


def shortest_path_trees(
    graph: StreetGraph, roots: Ints, towards: bool, limit: float = np.inf
) -> Iterator[tuple[slice, Floats, NDArray[np.int32]]]:
    """Yield the shortest-path trees from the roots, or `towards` them, in batches.

    A batch is a slice of `roots` and two arrays by root and node: the minutes between the two, and the node's neighbour
    on the root's side. A node that is over `limit` minutes away counts as infinitely far.
    """
    ends = graph.tail.astype(np.int32), graph.head.astype(np.int32)
    roads = csr_array((graph.minutes, ends[::-1] if towards else ends), (len(graph), len(graph)))
    size = max(_BATCH_CELLS // len(graph), 1)
    for start in range(0, len(roots), size):
        rows = slice(start, start + size)
        minutes, neighbours = dijkstra(roads, indices=roots[rows], return_predecessors=True, limit=limit)
        yield rows, minutes, neighbours


def door_to_door(
    streets: StreetMap, off_road_kmh: float, sources: Floats, targets: Floats
) -> tuple["csr_array[np.float64]", Ints, Ints]:
    """Return the minutes of a graph that has the off-road legs too, and the nodes of the sources and the targets.

    Each place has one node to start from and one to end at, with no time between the two.
    """
    xy, place = np.unique(np.vstack([sources, targets]), axis=0, return_inverse=True)
    graph, (places,) = build_graph(streets, [nearest_spots(streets, xy)])
    start, off_min = len(graph) + np.arange(len(xy)), places.off_km * 60 / off_road_kmh
    end, place = start + len(xy), place.ravel()
    tails, heads = np.r_[graph.tail, start, places.node, start], np.r_[graph.head, places.node, end, end]
    minutes, size = np.r_[graph.minutes, off_min, off_min, 0 * off_min], len(graph) + 2 * len(xy)
    arcs = csr_array((minutes, (tails.astype(np.int32), heads.astype(np.int32))), (size, size))
    return arcs, start[place[: len(sources)]], end[place[len(sources) :]]


def travel_min(streets: StreetMap, off_road_kmh: float, sources: Floats, targets: Floats) -> Floats:
    """Return the minutes from each source (a row) to each target, with the off-road legs at both ends.

    The time from a place to itself is 0.
    """
    spots = nearest_spots(streets, np.vstack([sources, targets]))
    graph, (places,) = build_graph(streets, [spots])
    count, off_min = len(sources), places.off_km * 60 / off_road_kmh
    towards, table = len(targets) < count, np.empty((count, len(targets)))
    roots, others = (places.node[count:], places.node[:count])[:: 1 if towards else -1]
    for rows, minutes, _ in shortest_path_trees(graph, roots, towards):
        (table.T if towards else table)[rows] = minutes[:, others]
    table += off_min[:count, None]
    table += off_min[count:]
    table[(sources[:, [0]] == targets[:, 0]) & (sources[:, [1]] == targets[:, 1])] = 0
    return table

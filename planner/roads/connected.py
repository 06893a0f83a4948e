"""Finds the largest strongly connected part of a map, in which every point can be reached from every other."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.core.arrays import Ints
from planner.roads.streets import StreetMap


def largest_component(streets: StreetMap) -> tuple[StreetMap, StreetMap, int]:
    """Return the strongly connected part with the most road, the rest, and the number of pieces in the rest."""
    size, ends = len(streets.xy), streets.ends
    ways = np.vstack([ends[np.isfinite(streets.minutes[:, 0])], ends[np.isfinite(streets.minutes[:, 1]), ::-1]])
    part = connected_components(_adjacency(ways, size), connection="strong")[1][ends]
    inside = part[:, 0] == part[:, 1]
    kept = inside & (part[:, 0] == np.bincount(part[:, 0], streets.km * inside, 1).argmax())
    piece = connected_components(_adjacency(ends[~kept], size), directed=False)[1]
    main, rest = (
        StreetMap(streets.xy, ends[chosen], streets.km[chosen], streets.minutes[chosen], streets.access[chosen])
        for chosen in (kept, ~kept)
    )
    return main, rest, len(np.unique(piece[ends[~kept, 0]]))


def _adjacency(links: Ints, size: int) -> coo_array:
    return coo_array((np.ones(len(links)), tuple(links.T)), (size, size))

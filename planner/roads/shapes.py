"""The shapes of a graph's roads, as they are drawn."""

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import degrees_to_km
from planner.roads.streets import StreetGraph

_TOLERANCE_KM = 0.003
_PASSES = 6


def simplify_shapes(graph: StreetGraph, centre: Floats) -> list[Floats]:
    """Return each road's shape in kilometres from `centre`, to the metre, without the points that hardly bend it."""
    xy, starts = degrees_to_km(graph.line_xy, centre), graph.line_start
    is_end = np.zeros(len(xy), bool)
    is_end[starts[:-1]] = is_end[starts[1:] - 1] = True
    kept = np.arange(len(xy))
    for turn in range(_PASSES):  # every other point at a time, so that both its neighbours stay
        inner = np.arange(1 + turn % 2, len(kept) - 1, 2)
        before, here, after = (xy[kept[inner + step]] for step in (-1, 0, 1))
        chord, offset = after - before, here - before
        share = ((offset * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-18)).clip(0, 1)
        straight = np.hypot(*(offset - share[:, None] * chord).T) < _TOLERANCE_KM
        kept = np.delete(kept, inner[straight & ~is_end[kept[inner]]])
    return np.split(xy[kept].round(3), np.searchsorted(kept, starts[1:-1]))

"""Moves many places onto a few nodes, each along its own road."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.core.arrays import Floats, Ints
from planner.core.geometry import to_cartesian
from planner.roads.streets import StreetMap

_NEAR_KM = 0.5


def gather_at_nodes(streets: StreetMap, fixed: Ints, movable: Ints) -> Ints:
    """Return for each movable point the nearest junction, dead end or fixed point along the roads.

    Where none is within half a kilometre, some of the movable points become such hosts themselves.
    """
    size, degree = len(streets.xy), np.bincount(streets.ends.ravel())
    links = csr_array((streets.km, tuple(streets.ends.T.astype(np.int32))), (size, size))

    def nearest(hosts: Ints) -> tuple[Floats, Ints]:
        km, _, host = dijkstra(links, directed=False, indices=hosts, return_predecessors=True, min_only=True)
        return km[movable], host[movable].astype(np.int64)

    hosts = np.union1d(fixed, np.flatnonzero((degree > 0) & (degree != 2)))
    while len(far := movable[(found := nearest(hosts))[0] > _NEAR_KM]):
        cells = np.floor(to_cartesian(streets.xy[far], True) / _NEAR_KM)
        hosts = np.union1d(hosts, far[np.unique(cells, axis=0, return_index=True)[1]])
    return found[1]

"""What the next call is likely to cost, given where the ambulances will be. It knows the demand, never the future.

The expected cost of a call is that of the nearest ambulance or, if that is taken, of the second or third, as in
Daskin's expected covering model (1983).
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import dijkstra

from planner.core.arrays import Floats, Ints
from planner.dispatch.paths import Paths
from planner.dispatch.solvers.auto.prices import Prices

_SAMPLES = 200
"""Demand is drawn down to this many places, so that memory grows with the nodes and not with their square."""
_CANDIDATES = 40
_BUSY_FRACTION = 0.3
"""The assumed chance that an ambulance is gone by the time of a call."""


class Outlook:
    def __init__(self, paths: Paths, prices: Prices, rng: np.random.Generator) -> None:
        self.paths, self.prices = paths, prices
        shares, nodes = paths.network.call_shares, range(len(paths.network))
        places = np.flatnonzero(shares)
        self.shares = shares[places]
        if len(places) > _SAMPLES:
            places, counts = np.unique(rng.choice(len(shares), _SAMPLES, p=shares), return_counts=True)
            self.shares = counts / _SAMPLES
        lengths, ticks = paths.lengths(nodes, places.tolist()), paths.ticks(nodes, places.tolist())
        cost = prices.drive_cost(lengths, ticks) + prices.mean_wait * ticks
        self.worst = 2 * float(cost[np.isfinite(cost)].max())
        self.response: Floats = np.ascontiguousarray(np.minimum(cost, self.worst))
        """The cost of answering a call at each sampled place (column) from each node (row)."""
        self.mean_response: Floats = (self.response * self.shares).sum(axis=1)
        """The mean of that, for each node."""
        self._around = lru_cache(maxsize=10_000)(self._nodes_around)

    def choose_posts(self, nodes: Sequence[int], free_in: Floats, idle: Sequence[int]) -> dict[int, int]:
        """Better places for idle ambulances, where the gain on the calls to come is more than the drive.

        Each ambulance will be free at its node after so many ticks. A post lasts for as many calls as there are
        idle ambulances, on average.
        """
        costs = self.response[nodes] + self.prices.mean_wait * free_in[:, None]
        costs = np.vstack([costs, np.full((3, len(self.shares)), self.worst)])
        posts = {}
        for a in idle:
            first, second, third = np.partition(np.delete(costs, a, axis=0), (0, 1, 2), axis=0)[:3]
            candidates, drive = self._around(nodes[a])
            own = self.response[candidates]
            ranked = np.minimum(own, first) + _BUSY_FRACTION * (
                np.clip(own, first, second) + _BUSY_FRACTION * np.clip(own, second, third)
            )
            best = candidates[(len(idle) * (1 - _BUSY_FRACTION) * (ranked * self.shares).sum(axis=1) + drive).argmin()]
            if best != nodes[a]:
                posts[a], costs[a] = int(best), self.response[best]
        return posts

    def _nodes_around(self, node: int) -> tuple[Ints, Floats]:
        """The nearest nodes that have a way back, the node itself first, and the cost of the drive to each."""
        (lengths,), (before,) = dijkstra(self.paths.graph, indices=[node], return_predecessors=True)
        lengths[self.paths.zone != self.paths.zone[node]], lengths[node] = np.inf, -1
        nearest = np.argsort(lengths, kind="stable")[:_CANDIDATES]
        nearest = nearest[np.isfinite(lengths[nearest])]
        driven = np.zeros(len(nearest))
        for place, at in enumerate(nearest.tolist()):
            while at != node:
                driven[place] += self.paths.network.roads[before[at], at]
                at = before[at]
        return nearest, self.prices.length * driven

"""Estimates the cost of the next call from where the ambulances will be. It uses the demand, never future calls.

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
"""Demand is sampled at this many places at most, so that memory grows with the nodes and not their square."""
_CANDIDATES = 40
_BUSY_FRACTION = 0.3
"""This is the assumed chance that an ambulance is busy when a call comes."""


class Outlook:
    """The expected cost of answering a call from each node, and the posts that lower it."""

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
        """This holds the demand-weighted mean of `response` for each node."""
        self._around = lru_cache(maxsize=10_000)(self._nodes_around)

    def choose_posts(self, nodes: Sequence[int], free_in: Floats, idle: Sequence[int]) -> dict[int, int]:
        """Return a new post for each idle ambulance whose gain on future calls outweighs the drive.

        Ambulance a will be free at `nodes[a]` after `free_in[a]` ticks. On average, a post lasts for as many calls as
        there are idle ambulances.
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
        """Return the nearest nodes with a way back, the node itself first, and the cost of driving to each."""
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

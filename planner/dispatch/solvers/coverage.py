"""Posts for idle ambulances by demand-weighted k-means on the road network (Baldassarre et al., section 3.1).

Each node joins the post that reaches it soonest (equation 1). Each post then moves to the node i of its cluster
with the least sum over the cluster's nodes j of d(i, j) * demand(j) (equation 2), until none moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.core.arrays import Floats, Ints
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Situation
from planner.dispatch.solvers.base import Planner

EXACT_NODES = 1000
"""Up to this size a table of all distances is small, and every node of a cluster is tried as its post."""
_NEARBY = 12
_STARTS = 32
"""k-means restarts this often, since one start may end far from the best posts. Larger zones get fewer starts."""
_ROUNDS = 30


class Coverage:
    """Chooses posts for idle ambulances, and caches them by zone (strongly connected component) and count."""

    def __init__(self, paths: Paths, seed: int) -> None:
        self.paths, self.seed = paths, seed
        self._zones: dict[int, _Zone] = {}
        self._posts: dict[tuple[int, int], list[int]] = {}

    def posts(self, zone: int, count: int) -> list[int]:
        """Return `count` posts inside a zone, or fewer if its nodes run out. An ambulance can always drive back."""
        if count <= 0:
            return []
        if (zone, count) not in self._posts:
            if zone not in self._zones:
                self._zones[zone] = _build_zone(self.paths, zone)
            self._posts[zone, count] = self._zones[zone].k_means(count, np.random.default_rng([self.seed, count]))
        return self._posts[zone, count]

    def assign_posts(self, situation: Situation, routes: Sequence[Route]) -> list[Route]:
        """Return the routes with a post for each idle ambulance, assigned at the least total distance."""
        routes = list(routes)
        ambulances, idle = situation.ambulances, situation.idle(routes)
        zones = self.paths.zone
        for zone in sorted({int(zones[ambulances[a].node]) for a in idle}):
            here = [a for a in idle if zones[ambulances[a].node] == zone]
            posts = self.posts(zone, len(here))
            rows, columns = linear_sum_assignment(self.paths.lengths([ambulances[a].node for a in here], posts))
            for row, column in zip(rows, columns, strict=True):
                routes[here[row]] = replace(routes[here[row]], post=posts[column])
        return routes


class CoveringPlanner(Planner):
    """A planner that sends its idle ambulances to k-means posts."""

    @cached_property
    def coverage(self) -> Coverage | None:
        return Coverage(self.paths, self.settings.seed) if self.settings.reposition else None


def k_means_posts(table: Floats, demand: Floats, count: int, seed: int) -> list[int]:
    """Return the indices of `count` posts, given a table of the distances between all places."""
    zone = _Zone(np.arange(len(table)), csr_array(table.shape), demand, table)
    return zone.k_means(count, np.random.default_rng([seed, count]))


def _build_zone(paths: Paths, zone: int) -> "_Zone":
    nodes = np.flatnonzero(paths.zone == zone)
    graph, demand = paths.graph[nodes][:, nodes], paths.network.call_shares[nodes]
    table = dijkstra(graph) if len(nodes) <= EXACT_NODES else None
    return _Zone(nodes, graph, demand if demand.any() else np.ones(len(demand)), table)


@dataclass(frozen=True)
class _Zone:
    """One strongly connected component, with its nodes renumbered from 0 and, if it is small, all its distances."""

    nodes: Ints
    graph: "csr_array[np.float64]"
    demand: Floats
    table: Floats | None

    def k_means(self, count: int, rng: np.random.Generator) -> list[int]:
        """Return the best posts of several starts, as nodes of the whole network."""
        count = min(count, len(self.nodes))
        starts = 1 if self.table is None else min(_STARTS, max(4 * EXACT_NODES // len(self.nodes), 1))
        results = [self.refine_posts(self.initial_posts(count, rng)) for _ in range(starts)]
        best = min(results, key=lambda posts: float(self.nearest(posts)[1] @ self.demand))
        return sorted(self.nodes[best].tolist())

    def nearest(self, posts: Ints) -> tuple[Ints, Floats]:
        """Return for each node the index of its nearest post, and the distance from that post."""
        if self.table is not None:
            cluster, distance = self.table[posts].argmin(axis=0), self.table[posts].min(axis=0)
        else:
            distance, _, source = dijkstra(self.graph, indices=posts, min_only=True, return_predecessors=True)
            number = np.zeros(len(self.nodes), np.int64)
            number[posts] = np.arange(len(posts))
            cluster = number[source]
        cluster[posts] = np.arange(len(posts))  # roads of no length make ties
        return cluster, distance

    def initial_posts(self, count: int, rng: np.random.Generator) -> Ints:
        """Draw starting posts as in k-means++, by demand times the distance from those drawn before."""
        posts = np.empty(0, np.int64)
        while len(posts) < count:
            weight = self.demand * (self.nearest(posts)[1] if len(posts) else 1) + 1e-30
            weight[posts] = 0
            draw = 1 if self.table is not None else min(len(posts) // 4 + 1, count - len(posts))
            posts = np.append(posts, rng.choice(len(weight), draw, replace=False, p=weight / weight.sum()))
        return posts

    def refine_posts(self, posts: Ints) -> Ints:
        """Alternate equations 1 and 2, as in Lloyd's algorithm, until no post moves or the rounds run out."""
        for _ in range(_ROUNDS):
            cluster, distance = self.nearest(posts)
            if self.table is not None:
                members = [np.flatnonzero(cluster == number) for number in range(len(posts))]
                moved = np.array([own[(self.table[np.ix_(own, own)] @ self.demand[own]).argmin()] for own in members])
            else:
                moved = self.best_nearby_posts(posts, cluster, distance)
            if np.array_equal(moved, posts):
                break
            posts = moved
        return posts

    def best_nearby_posts(self, posts: Ints, cluster: Ints, distance: Floats) -> Ints:
        """Return each cluster's best post by equation 2, trying only the nodes nearest to its current post.

        With the roads between clusters cut, one search from a node of each cluster prices them all.
        """
        roads = self.graph.tocoo()
        inside = cluster[roads.row] == cluster[roads.col]
        cut = csr_array((roads.data[inside], (roads.row[inside], roads.col[inside])), shape=roads.shape)
        order, sizes = np.lexsort((distance, cluster)), np.bincount(cluster)
        firsts = np.cumsum(sizes) - sizes
        best, least = posts, np.bincount(cluster, distance * self.demand)
        for rank in range(1, min(_NEARBY, sizes.max())):
            tried = order[firsts + np.minimum(rank, sizes - 1)]
            reach = np.minimum(dijkstra(cut, indices=tried, min_only=True), 1e100)
            cost = np.bincount(cluster, reach * self.demand)
            best, least = np.where(cost < least * (1 - 1e-12), tried, best), np.minimum(cost, least)
        return best

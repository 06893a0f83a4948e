"""The validated plan that takes a fleet along a highway to its bases."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from planner.dispatch.paths import Paths
from planner.highway.problem import Highway, Spot
from planner.highway.report.scene import drawn_at, post_name
from planner.location.problem import LocationProblem, Places, Stand
from planner.location.relocation_plan import Move, plan_relocation
from planner.world.network import Network


def moved_along(highway: Highway, stands: Sequence[tuple[str, Spot]]) -> tuple[Move, list[int]]:
    """With the node of each base. The nodes are the ends, junctions, stands and bases."""
    ends = [(number, km) for number, s in enumerate(highway.stretches) for km in (s.start_km, s.end_km)]
    ports = [spot for junction in highway.junctions for spot in junction]
    spots = sorted({*ends, *ports, *highway.bases, *(spot for _, spot in stands)})
    node, place = {spot: number for number, spot in enumerate(spots)}, drawn_at(highway)
    lengths = {(a, b): round(b[1] - a[1], 9) for a, b in pairwise(spots) if a[0] == b[0]}
    lengths |= {pair: 0.0 for junction in highway.junctions for pair in pairwise(junction)}
    roads = {(node[a], node[b]): km for pair, km in lengths.items() for a, b in (pair, pair[::-1])}
    names = tuple(post_name(highway, spot) for spot in spots)
    network = Network(names, roads, np.array([place(spot) for spot in spots]), np.zeros(len(spots)))
    nodes, cost = Places(names, network.xy), dijkstra(Paths(network).graph)
    cost += (
        1e-9 * cost**2
    )  # many plans on a line are equally short; take the one in which the vehicles keep their order
    siting = LocationProblem(highway.name, nodes, np.ones(len(spots)), nodes, cost, "km", network=network)
    bases = [node[spot] for spot in highway.bases]
    fleet = [Stand(name, node[spot]) for name, spot in stands]
    return plan_relocation(siting, fleet, np.array(bases), np.empty(0, np.int64)), bases

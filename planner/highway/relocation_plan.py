"""The validated plan that takes a fleet along a highway to its bases."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from planner.dispatch.paths import Paths
from planner.highway.layout import lay_out, post_name
from planner.highway.problem import Highway, Position
from planner.location.costs.matrix import MatrixCosts
from planner.location.problem import LocationProblem, Places, VehiclePosition
from planner.location.relocation_plan import RelocationPlan, plan_relocation
from planner.world.network import Network


def plan_highway_relocation(
    highway: Highway, vehicles: Sequence[tuple[str, Position]]
) -> tuple[RelocationPlan, list[int]]:
    """Return the plan that drives the named vehicles to the bases, and the node of each base.

    The plan's network has a node at each end of a stretch, junction, vehicle and base.
    """
    ends = [(number, km) for number, s in enumerate(highway.stretches) for km in (s.start_km, s.end_km)]
    ports = [position for junction in highway.junctions for position in junction]
    positions = sorted({*ends, *ports, *highway.bases, *(position for _, position in vehicles)})
    node, place = {position: number for number, position in enumerate(positions)}, lay_out(highway)
    lengths = {(a, b): round(b[1] - a[1], 9) for a, b in pairwise(positions) if a[0] == b[0]}
    lengths |= {pair: 0.0 for junction in highway.junctions for pair in pairwise(junction)}
    roads = {(node[a], node[b]): km for pair, km in lengths.items() for a, b in (pair, pair[::-1])}
    names = tuple(post_name(highway, position) for position in positions)
    network = Network(names, roads, np.array([place(position) for position in positions]), np.zeros(len(positions)))
    nodes, cost = Places(names, network.xy), dijkstra(Paths(network).graph)
    # Many plans on a line are equally short. Take the one in which the vehicles keep their order.
    cost += 1e-9 * cost**2
    problem = LocationProblem(
        highway.name, nodes, np.ones(len(positions)), nodes, MatrixCosts(cost), "km", network=network
    )
    bases = [node[position] for position in highway.bases]
    fleet = [VehiclePosition(name, node[position]) for name, position in vehicles]
    return plan_relocation(problem, fleet, np.array(bases), np.empty(0, np.int64)), bases

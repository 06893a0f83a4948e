"""Computes the quickest route from every node to every place that an ambulance can be sent to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Floats, Ints
from planner.core.compiled import inner_kernel, lean_kernel
from planner.roads.travel import shortest_path_trees
from planner.simulation.problem import Scenario

MOST_CELLS = 100_000_000
"""The limit on rows times nodes. A cell takes nine bytes in `minutes`, `km` and `turn` together."""


class TravelTimes(NamedTuple):
    """The quickest routes, in tables with a row for each node that has a place, and a column for every node.

    Places are numbered in this order: stations, hospitals, points, and then the roadside at the node of each row.
    """

    minutes: NDArray[np.float32]
    """The driving time from the column's node to the row's."""
    km: NDArray[np.float32]
    """The length of that route."""
    turn: NDArray[np.uint8]
    """Which of the roads out of the column's node starts that route."""
    row_node: Ints
    """For each row, its node."""
    first_road: NDArray[np.int32]
    """For each node, the first of the roads out of it, which are numbered consecutively."""
    head: NDArray[np.int32]
    """For each road, the node where it ends."""
    road_min: Floats
    road_km: Floats
    row: Ints
    """For each place, its row."""
    off_min: Floats
    """For each place, the time between it and its node, off the road."""
    off_km_per_min: float
    first_point: int
    first_roadside: int
    hospital: Ints
    """For each row, the place of the nearest hospital."""
    transport_min: Floats
    """For each row, the driving time to that hospital's node."""
    transport_km: Floats
    """For each row, the length of that drive."""


def compute_travel_times(scenario: Scenario) -> TravelTimes:
    """Return the tables of quickest routes to all the places of the scenario."""
    graph = scenario.graph
    groups = [sites.on_road for sites in (scenario.stations, scenario.hospitals, scenario.points)]
    row_node, row = np.unique(np.concatenate([group.node for group in groups]), return_inverse=True)
    rows, speed = len(row_node), scenario.service.off_road_kmh / 60
    off_min = np.concatenate([*(group.off_km / speed for group in groups), np.zeros(rows)])
    first_point = len(scenario.stations) + len(scenario.hospitals)
    shape = rows, len(graph)
    travel = TravelTimes(
        np.empty(shape, np.float32), np.empty(shape, np.float32), np.zeros(shape, np.uint8), row_node,
        graph.first_road.astype(np.int32), graph.head.astype(np.int32), graph.minutes.copy(), graph.km.copy(),
        np.concatenate([row, np.arange(rows)]), off_min, speed, first_point, len(row),
        np.zeros(rows, np.int64), np.zeros(rows), np.zeros(rows),
    )  # fmt: skip
    for part, minutes, onward in shortest_path_trees(graph, row_node, towards=True):
        travel.minutes[part] = minutes
        _fill_routes(travel, onward, travel.turn[part], travel.km[part], np.empty(len(graph), np.int64))
    if len(hospitals := np.arange(len(scenario.stations), first_point)):
        to_hospitals = travel.minutes[row[hospitals]][:, row_node] + off_min[hospitals, None]
        travel.hospital[:] = hospitals[to_hospitals.argmin(axis=0)]
        _measure_transports(travel)
    return travel


def minutes_between(travel: TravelTimes, sources: Ints, targets: Ints) -> Floats:
    """Return the minutes from each place of `sources` (row) to each of `targets` (column)."""
    driven = travel.minutes[np.ix_(travel.row[targets], travel.row_node[travel.row[sources]])].T
    total: Floats = np.ascontiguousarray(driven + travel.off_min[sources, None] + travel.off_min[targets])
    return total


@inner_kernel
def next_road(travel: TravelTimes, row: int, node: int) -> int:
    """Return the first road of the quickest route from a node to the node of a row."""
    return int(travel.first_road[node] + travel.turn[row, node])


@lean_kernel
def _fill_routes(
    travel: TravelTimes, onward: NDArray[np.int32], turn: NDArray[np.uint8], km: NDArray[np.float32], way: Ints
) -> None:
    """Fill `turn` and `km` from `onward`, the next node of each route. `way` is working space."""
    for row in range(len(onward)):
        for node in range(onward.shape[1]):
            km[row, node] = 0 if onward[row, node] < 0 else -1
            for road in range(travel.first_road[node], travel.first_road[node + 1]):
                if travel.head[road] == onward[row, node]:
                    turn[row, node] = road - travel.first_road[node]
        for node in range(onward.shape[1]):  # follow the route to a node of known length, then sum backwards
            steps, way[0] = 0, node
            while km[row, way[steps]] < 0:
                way[steps + 1] = onward[row, way[steps]]
                steps += 1
            for step in range(steps - 1, -1, -1):
                road = travel.first_road[way[step]] + turn[row, way[step]]
                km[row, way[step]] = km[row, way[step + 1]] + travel.road_km[road]


@lean_kernel
def _measure_transports(travel: TravelTimes) -> None:
    """Fill `transport_min` and `transport_km` by following each route to hospital."""
    for start in range(len(travel.row_node)):
        node, row = travel.row_node[start], travel.row[travel.hospital[start]]
        while node != travel.row_node[row]:
            road = next_road(travel, row, node)
            travel.transport_min[start] += travel.road_min[road]
            travel.transport_km[start] += travel.road_km[road]
            node = travel.head[road]

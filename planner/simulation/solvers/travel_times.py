"""Builds the index from which the simulation finds the quickest route between any two places.

Each station and hospital has a tree of routes towards it. Any other route is found by a search that landmarks guide
(routing.py). On a small map the points get trees too, as far as `_MOST_CELLS` allows, which changes only the speed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.roads.network import Network
from planner.roads.streets import StreetGraph
from planner.roads.travel import shortest_path_trees
from planner.simulation.problem import Scenario

_MOST_CELLS = 48_000_000
"""The limit on the trees that are not needed, times the nodes. A cell takes up to nine bytes."""
LANDMARKS = 8


class TravelTimes(NamedTuple):
    """The graph, the places on it, the index of routes, and the factors on speed.

    Minutes here are *map minutes*, at the speeds of the map; pace.py turns those into real ones. A spot between two
    nodes counts as a node too, whose number is that of its place plus the number of the graph's nodes.
    """

    first_road: NDArray[np.int32]
    """For each node, the first of the roads out of it, which are numbered consecutively."""
    head: NDArray[np.int32]
    road_min: Floats
    road_km: Floats
    first_in: NDArray[np.int32]
    """For each node, its first entry in `road_in`, `tail_in` and `minutes_in`, which list the roads into it."""
    road_in: NDArray[np.int32]
    tail_in: NDArray[np.int32]
    minutes_in: Floats

    node: Ints
    """For each place, the node of its spot. The next six fields are those of `network.Access`."""
    gate: Ints
    in_min: Floats
    out_min: Floats
    gate_km: Floats
    line: Ints
    off_min: Floats
    off_km_per_min: float
    space: Floats
    """Without a map, each place's three coordinates in kilometres. With one, it has no rows."""
    first_hospital: int
    first_point: int

    row: NDArray[np.int32]
    """For each node, the row of the tree towards it, or -1."""
    minutes: NDArray[np.float32]
    """By row and node, the time from the node to the tree's root. The last rows may be spare."""
    km: NDArray[np.float32]
    """The lengths of those routes. Where searches are needed it has no rows, to save memory."""
    turn: NDArray[np.uint8]
    """By row and node, which of the roads out of the node starts the route."""
    landmarks: NDArray[np.int32]
    """For each node, the time from each landmark, and minus the time to each. No rows if no search is needed."""
    landmark_min: float
    """The minutes of one unit in that table. Whole numbers let the processor compare a row at once."""
    outward_row: NDArray[np.int32]
    """If searches are needed, each station's node has a row of `outward`. Other nodes have -1."""
    outward: NDArray[np.float32]
    """By row and node, the minutes from the station, or infinity if that is far."""

    hour_speed: Floats
    area_speed: Floats
    """For each place, the factor on the speed of a drive to a call there, or from there to hospital."""
    acceleration_min: float
    turnout_away_share: float
    week_min: float = 0.0
    """This and the remaining fields belong to one run; see `for_run`."""
    found_min: Floats = np.zeros(0)
    """For each node that the last search reached, the minutes from it to the goal."""
    via: NDArray[np.int32] = np.zeros(0, np.int32)
    """For each such node, the entry in `road_in` of its first road, or -1 or -2 at the goal's two gates."""
    mark: Ints = np.zeros(0, np.int64)
    """For each node, twice the number of the last search that reached it, plus 1 if that settled it."""
    heap_key: Floats = np.zeros(0)
    heap_node: NDArray[np.int32] = np.zeros(0, np.int32)
    last_search: Ints = np.zeros(0, np.int64)
    """The number of the last search, and its goal."""

    def paced_as(self, scenario: Scenario) -> "TravelTimes":
        """Return the index with the factors on speed of a scenario that has the same places."""
        travel, area_speed = scenario.service.travel, np.ones(len(self.area_speed))
        area_speed[self.first_point : self.first_point + len(scenario.points)] = scenario.area_speed
        return self._replace(
            hour_speed=np.array(travel.speed_profile, float), area_speed=area_speed,
            acceleration_min=float(travel.acceleration_min), turnout_away_share=float(travel.turnout_away_share),
        )  # fmt: skip

    def for_run(self, week_min: float) -> "TravelTimes":
        """Return the index with working space of its own, for a run whose minute 0 is so long after Monday 00:00."""
        nodes = len(self.landmarks)
        entries = (len(self.head) + 4) * bool(nodes)
        return self._replace(
            week_min=week_min, found_min=np.empty(nodes), via=np.empty(nodes, np.int32),
            mark=np.zeros(nodes, np.int64), heap_key=np.empty(entries), heap_node=np.empty(entries, np.int32),
            last_search=np.array([0, -1]),
        )  # fmt: skip


def compute_travel_times(scenario: Scenario, network: Network, few_trees: bool = False) -> TravelTimes:
    """Return the index for the places of `network`, which begin with those of the scenario.

    `few_trees` suits a few runs, for which searching is quicker than building a tree for each point.
    """
    graph, access, size, first_point = network.graph, network.access, len(network.graph), scenario.first_point
    needed, wanted = (
        np.unique(gates) if size else np.zeros(0, np.int64) for gates in (access.gate[:first_point], access.gate)
    )
    whole = (len(wanted) - len(needed)) * size <= _MOST_CELLS / (10 if few_trees else 1)
    shape = len(wanted) if whole else len(needed) + min(_MOST_CELLS // size, 1000), size
    inward = np.argsort(graph.head, kind="stable").astype(np.int32)
    landmarks, unit = (np.zeros((0, 2 * LANDMARKS), np.int32), 1.0) if whole else _landmarks(graph)
    travel = TravelTimes(
        graph.first_road.astype(np.int32), graph.head.astype(np.int32), graph.minutes.copy(), graph.km.copy(),
        np.searchsorted(graph.head[inward], np.arange(size + 1)).astype(np.int32), inward,
        graph.tail[inward].astype(np.int32), graph.minutes[inward],
        np.where(access.line < 0, access.gate[:, 0], size + np.arange(len(access.line))),
        access.gate.copy(), access.in_min.copy(), access.out_min.copy(), access.gate_km.copy(), access.line.copy(),
        network.off_min, network.off_road_kmh / 60,
        np.ascontiguousarray(network.in_space(network.xy[: 0 if size else None])), len(scenario.stations), first_point,
        np.full(size, -1, np.int32), np.empty(shape, np.float32), np.empty((shape[0] * whole, size), np.float32),
        np.empty(shape, np.uint8), landmarks, unit, np.full(size, -1, np.int32), np.zeros((0, size), np.float32),
        np.ones(0), np.ones(len(access.line)), 0.0, 0.0,
    ).paced_as(scenario)  # fmt: skip
    add_trees(travel, graph, wanted if whole else needed)
    return travel if whole else _with_outward_times(travel, graph)


def _with_outward_times(travel: TravelTimes, graph: StreetGraph) -> TravelTimes:
    nodes, nearest = np.unique(travel.node[: travel.first_hospital]), np.full(len(graph), np.inf, np.float32)
    for row in travel.row[nodes]:
        np.minimum(nearest, travel.minutes[row], out=nearest)
    table = np.empty((len(nodes), len(graph)), np.float32)
    for part, minutes, _ in shortest_path_trees(graph, nodes, False, 2.5 * float(np.quantile(nearest, 0.95))):
        table[part] = minutes
    travel.outward_row[nodes] = np.arange(len(nodes))
    return travel._replace(outward=table)


def add_trees(travel: TravelTimes, graph: StreetGraph, nodes: Ints) -> None:
    """Compute the trees towards those of the nodes that have none, as far as there are spare rows."""
    if not len(graph):
        return
    used = int(travel.row.max()) + 1
    roots = np.unique(nodes[travel.row[nodes] < 0])[: len(travel.minutes) - used]
    for part, minutes, onward in shortest_path_trees(graph, roots, towards=True):
        rows = slice(used + part.start, used + part.start + len(minutes))
        travel.minutes[rows] = minutes
        _fill_routes(travel, onward, travel.turn[rows], travel.km[rows], np.empty(len(graph), np.int64))
    travel.row[roots] = used + np.arange(len(roots))


def _landmarks(graph: StreetGraph) -> tuple[NDArray[np.int32], float]:
    """Choose landmarks at the edge of the map, each as far as can be from those before, and return their table."""
    table = np.empty((len(graph), 2, LANDMARKS))
    nearest = next(shortest_path_trees(graph, np.zeros(1, np.int64), False))[1][0]
    for number in range(LANDMARKS):
        root = np.array([nearest.argmax()])
        out, back = (next(shortest_path_trees(graph, root, towards))[1][0] for towards in (False, True))
        table[:, 0, number], table[:, 1, number] = out, -back
        nearest = np.minimum(nearest, out) if number else out
    unit = max(float(np.abs(table).max()), 1) / 2**29
    return np.rint(table / unit).astype(np.int32).reshape(len(graph), -1), unit


@lean_kernel
def _fill_routes(
    travel: TravelTimes, onward: NDArray[np.int32], turn: NDArray[np.uint8], km: NDArray[np.float32], way: Ints
) -> None:
    """Fill `turn`, and `km` if it has rows, from `onward`, the next node of each route. `way` is working space."""
    for row in range(len(onward)):
        for node in range(onward.shape[1]):
            for road in range(travel.first_road[node], travel.first_road[node + 1]):
                if travel.head[road] == onward[row, node]:
                    turn[row, node] = road - travel.first_road[node]
    for row in range(len(km)):
        for node in range(onward.shape[1]):
            km[row, node] = 0 if onward[row, node] < 0 else -1
        for node in range(onward.shape[1]):  # follow the route to a node of known length, then sum backwards
            steps, way[0] = 0, node
            while km[row, way[steps]] < 0:
                way[steps + 1] = onward[row, way[steps]]
                steps += 1
            for step in range(steps - 1, -1, -1):
                road = travel.first_road[way[step]] + turn[row, way[step]]
                km[row, way[step]] = km[row, way[step + 1]] + travel.road_km[road]

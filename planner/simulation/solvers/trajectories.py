"""Where each ambulance was and what it did, rebuilt from the orders of a run."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.simulation.problem import Scenario
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import NONE, CallRecords
from planner.simulation.solvers.travel_times import TravelTimes

WAITING, TO_POST, TO_CALL, ON_SCENE, TO_HOSPITAL, HANDOVER = range(6)


class Move(NamedTuple):
    """Along roads or, with none, in a straight line off them."""

    start_min: float
    end_min: float
    origin: Floats
    target: Floats
    roads: list[int]


class Track(NamedTuple):
    home: Floats
    moves: list[Move]
    doings: list[tuple[float, int, int]]
    """From when, what, and for which call or post."""


def tracks_of(
    scenario: Scenario, terrain: TravelTimes, calls: Calls, tally: CallRecords, homes: Ints, since_min: float = -np.inf
) -> list[Track]:
    """Each starts where the ambulance ended its last call before `since_min`."""
    xy = np.vstack(
        [scenario.stations.xy, scenario.hospitals.xy, scenario.points.xy, scenario.graph.xy[terrain.row_node]]
    )
    orders, tracks = tally.orders[: tally.order_count[0]], []
    for a, home in enumerate(homes.tolist()):
        start, own = home, orders[orders[:, 1] == a]
        if len(ended := np.flatnonzero((tally.ambulance == a) & (tally.free_min < since_min))):
            last = ended[tally.free_min[ended].argmax()]
            own, start = own[np.flatnonzero(own[:, 3] == last)[-1] + 1 :], terrain.first_point + calls.point[last]
            start = terrain.hospital[terrain.row[start]] if calls.transported[last] else start
        walker, doings = _Walker(scenario, terrain, xy, start), [(-np.inf, WAITING, home)]
        steps = [(time, int(goal), int(call)) for time, _, goal, call in own.tolist()]
        for (now, goal, call), until in zip(steps, [*(order[0] for order in steps[1:]), np.inf], strict=False):
            if call == NONE:
                doings.append((now, TO_POST, goal))
                if (arrival := walker.go(goal, now, until)) < until:
                    doings.append((arrival, WAITING, goal))
            elif (
                tally.ambulance[call] != a or tally.sent_min[call] != now or tally.reach_min[call] > until
            ):  # reassigned
                doings.append((now, TO_CALL, call))
                walker.go(goal, now, until)
            else:
                doings += [(now, TO_CALL, call), (arrival := walker.go(goal, now, np.inf), ON_SCENE, call)]
                if calls.transported[call]:
                    leave, hospital = arrival + calls.on_scene_min[call], terrain.hospital[terrain.row[goal]]
                    doings += [(leave, TO_HOSPITAL, call), (walker.go(hospital, leave, np.inf), HANDOVER, call)]
        tracks.append(Track(xy[start], walker.moves, doings))
    return tracks


class _Walker:
    def __init__(self, scenario: Scenario, terrain: TravelTimes, xy: Floats, home: int) -> None:
        self.graph, self.terrain, self.xy = scenario.graph, terrain, xy
        self.node, self.here, self.off_min = terrain.row_node[terrain.row[home]], xy[home], terrain.off_min[home]
        self.ready, self.moves = -np.inf, list[Move]()

    def go(self, place: int, now: float, until: float) -> float:
        """Until it is there or gets another order. Returns when it is there, or infinity."""
        graph, terrain, row, roads = self.graph, self.terrain, self.terrain.row[place], []
        if self.off_min > 0:
            self._move(now, self.off_min, graph.xy[self.node], [])
        start = time = max(now, self.ready)
        while self.node != terrain.row_node[row] and time < until:
            roads.append(road := int(terrain.first_road[self.node]) + int(terrain.turn[row, self.node]))
            self.node, time = graph.head[road], time + graph.minutes[road]
        if roads:
            self._move(start, time - start, graph.xy[self.node], roads)
        whole = terrain.off_min[place]
        self.off_min = min(until - time, whole) if time < until else 0.0
        if self.off_min > 0:
            self._move(time, self.off_min, self.here + (self.xy[place] - self.here) * self.off_min / whole, [])
        return float(time + whole) if time < until else np.inf

    def _move(self, start: float, minutes: float, target: Floats, roads: list[int]) -> None:
        self.moves.append(Move(start, start + minutes, self.here, target, roads))
        self.here, self.ready = target, start + minutes

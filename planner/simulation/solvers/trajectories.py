"""Rebuilds where each ambulance was and what it did, from the orders of a run."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.simulation.problem import Scenario
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import NONE, CallRecords
from planner.simulation.solvers.travel_times import TravelTimes

WAITING, TO_POST, TO_CALL, ON_SCENE, TO_HOSPITAL, HANDOVER = range(6)


class Move(NamedTuple):
    """A drive along `roads` or, if there are none, in a straight line off the road."""

    start_min: float
    end_min: float
    origin: Floats
    target: Floats
    roads: list[int]


class Trajectory(NamedTuple):
    """The starting position of one ambulance, its drives and its activities."""

    home: Floats
    moves: list[Move]
    activities: list[tuple[float, int, int]]
    """Each is its start in minutes, its kind (WAITING to HANDOVER), and the call or post that it concerns."""


def trajectories_of(
    scenario: Scenario, travel: TravelTimes, calls: Calls, records: CallRecords, homes: Ints, since_min: float = -np.inf
) -> list[Trajectory]:
    """Return each ambulance's trajectory, from where it ended its last call before `since_min`."""
    xy = np.vstack(
        [scenario.stations.xy, scenario.hospitals.xy, scenario.points.xy, scenario.graph.xy[travel.row_node]]
    )
    orders, trajectories = records.orders[: records.order_count[0]], []
    for a, home in enumerate(homes.tolist()):
        start, own = home, orders[orders[:, 1] == a]
        if len(ended := np.flatnonzero((records.ambulance == a) & (records.free_min < since_min))):
            last = ended[records.free_min[ended].argmax()]
            own, start = own[np.flatnonzero(own[:, 3] == last)[-1] + 1 :], travel.first_point + calls.point[last]
            start = travel.hospital[travel.row[start]] if calls.transported[last] else start
        tracer, activities = _RouteTracer(scenario, travel, xy, start), [(-np.inf, WAITING, home)]
        steps = [(time, int(goal), int(call)) for time, _, goal, call in own.tolist()]
        for (now, goal, call), until in zip(steps, [*(order[0] for order in steps[1:]), np.inf], strict=False):
            if call == NONE:
                activities.append((now, TO_POST, goal))
                if (arrival := tracer.go(goal, now, until)) < until:
                    activities.append((arrival, WAITING, goal))
            elif records.ambulance[call] != a or records.sent_min[call] != now or records.reach_min[call] > until:
                activities.append((now, TO_CALL, call))  # it was reassigned before it arrived
                tracer.go(goal, now, until)
            else:
                activities += [(now, TO_CALL, call), (arrival := tracer.go(goal, now, np.inf), ON_SCENE, call)]
                if calls.transported[call]:
                    leave, hospital = arrival + calls.on_scene_min[call], travel.hospital[travel.row[goal]]
                    activities += [(leave, TO_HOSPITAL, call), (tracer.go(hospital, leave, np.inf), HANDOVER, call)]
        trajectories.append(Trajectory(xy[start], tracer.moves, activities))
    return trajectories


class _RouteTracer:
    """Follows one ambulance road by road, and collects its moves."""

    def __init__(self, scenario: Scenario, travel: TravelTimes, xy: Floats, home: int) -> None:
        self.graph, self.travel, self.xy = scenario.graph, travel, xy
        self.node, self.here, self.off_min = travel.row_node[travel.row[home]], xy[home], travel.off_min[home]
        self.ready, self.moves = -np.inf, list[Move]()

    def go(self, place: int, now: float, until: float) -> float:
        """Drive to the place, or until the next order at `until`. Return the time of arrival, or infinity."""
        graph, travel, row, roads = self.graph, self.travel, self.travel.row[place], []
        if self.off_min > 0:
            self._move(now, self.off_min, graph.xy[self.node], [])
        start = time = max(now, self.ready)
        while self.node != travel.row_node[row] and time < until:
            roads.append(road := int(travel.first_road[self.node]) + int(travel.turn[row, self.node]))
            self.node, time = graph.head[road], time + graph.minutes[road]
        if roads:
            self._move(start, time - start, graph.xy[self.node], roads)
        whole = travel.off_min[place]
        self.off_min = min(until - time, whole) if time < until else 0.0
        if self.off_min > 0:
            self._move(time, self.off_min, self.here + (self.xy[place] - self.here) * self.off_min / whole, [])
        return float(time + whole) if time < until else np.inf

    def _move(self, start: float, minutes: float, target: Floats, roads: list[int]) -> None:
        self.moves.append(Move(start, start + minutes, self.here, target, roads))
        self.here, self.ready = target, start + minutes

"""The static policy as a plain SimPy model: a process for each ambulance, and one for the calls.

It shares the graph and the drawn calls with ambuplan, and nothing else. To be fair to SimPy, a trip is one timeout,
not one for each road, and shortest paths are found before the clock starts.
"""

import heapq
from collections.abc import Generator, Sequence
from math import inf
from typing import Any

import simpy
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.simulation.problem import Scenario, Sites
from planner.simulation.solvers.calls import Calls

Process = Generator[simpy.Event, Any, None]


class Place:
    """A place beside a node, with the minutes to that node and the next node on the way, from every other."""

    def __init__(self, node: int, off_min: float, roads_back: "csr_array[Any]") -> None:
        self.node, self.off_min = node, off_min
        minutes, onward = dijkstra(roads_back, indices=[node], return_predecessors=True)
        self.minutes: Sequence[float]
        self.minutes, self.onward = minutes[0].data, onward[0].data  # these give plain numbers, and quickly


class Map:
    """The places of a scenario, with their shortest paths."""

    def __init__(self, scenario: Scenario) -> None:
        graph, self.service = scenario.graph, scenario.service
        back = csr_array((graph.minutes, (graph.head.astype("i"), graph.tail.astype("i"))), (len(graph), len(graph)))

        def places(sites: Sites) -> list[Place]:
            legs = zip(sites.on_road.node.tolist(), sites.on_road.off_km.tolist(), strict=True)
            return [Place(node, 60 * km / self.service.off_road_kmh, back) for node, km in legs]

        stations, self.hospitals, self.points = map(places, (scenario.stations, scenario.hospitals, scenario.points))
        self.homes = [stations[home] for home in scenario.homes]


class Ambulance:
    """An ambulance as a SimPy process, which the dispatcher interrupts with each new call."""

    def __init__(self, model: "Model", home: Place) -> None:
        self.model, self.env, self.home = model, model.env, home
        self.goal, self.node, self.at_node = home, home.node, -inf
        self.call: int | None = None
        self.on_scene = False
        self.process = self.env.process(self.work())

    def lag(self) -> float:
        """Bring the position up to date, and return the minutes until the ambulance can set out from its node."""
        goal, now, node, at_node = self.goal, self.env.now, self.node, self.at_node
        while node != goal.node and at_node < now:
            following = goal.onward[node]
            node, at_node = following, at_node + goal.minutes[node] - goal.minutes[following]
        self.node, self.at_node = node, at_node
        return at_node - now if at_node >= now else min(now - at_node, goal.off_min)

    def minutes_to(self, place: Place) -> float:
        return self.lag() + place.minutes[self.node] + place.off_min

    def head_for(self, place: Place) -> simpy.Event:
        minutes = self.minutes_to(place)
        self.at_node, self.goal = self.env.now + self.lag(), place
        return self.env.timeout(minutes)

    def work(self) -> Process:
        model, env = self.model, self.env
        while True:
            try:
                if (call := self.call) is None:
                    if self.goal is not self.home:
                        yield self.head_for(self.home)
                    yield env.event()
                    continue
                yield self.head_for(model.map.points[model.point[call]])
            except simpy.Interrupt:
                continue
            self.on_scene, self.node, self.at_node = True, self.goal.node, -inf
            model.response[call] = env.now - model.time[call]
            yield env.timeout(model.on_scene[call])
            if model.transported[call]:
                yield self.head_for(min(model.map.hospitals, key=self.minutes_to))
                yield env.timeout(model.handover[call])
                self.node, self.at_node = self.goal.node, -inf
            self.on_scene, self.call = False, heapq.heappop(model.queue)[1] if model.queue else None


class Model:
    """One run: the fleet, the queue of waiting calls, and the dispatcher."""

    def __init__(self, known: Map, calls: Calls) -> None:
        self.map, self.env = known, simpy.Environment(calls.time_min[0])
        self.time, self.point, self.rank, self.on_scene, self.handover, self.transported = (
            column.tolist() for column in calls[:6]
        )
        self.response, self.queue = [inf] * len(self.time), list[tuple[int, int]]()
        self.fleet = [Ambulance(self, home) for home in known.homes]
        self.env.process(self.take_calls())

    def take_calls(self) -> Process:
        for call, time in enumerate(self.time):
            yield self.env.timeout(max(time + self.map.service.dispatch_delay_min - self.env.now, 0))
            self.dispatch(call)

    def dispatch(self, call: int) -> None:
        place, rank = self.map.points[self.point[call]], self.rank[call]
        able = [a for a in self.fleet if a.call is None or (not a.on_scene and self.rank[a.call] > rank)]
        if not able:
            heapq.heappush(self.queue, (rank, call))
            return
        chosen = min(able, key=lambda a: (a.minutes_to(place), a.call is not None))
        lost, chosen.call = chosen.call, call
        chosen.process.interrupt()
        if lost is not None:
            self.dispatch(lost)


def response_min(known: Map, calls: Calls) -> list[float]:
    """Simulate the calls, and return the response time of each."""
    model = Model(known, calls)
    model.env.run()
    return model.response

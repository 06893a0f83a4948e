"""The validated plan that takes a fleet to its posts: a problem of the standard domain whose goal parks each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.dispatch.executor import Executor
from planner.dispatch.options import Settings
from planner.dispatch.report.result import PlanResult, plan_result
from planner.errors import NoSolution
from planner.location.problem import LocationProblem, Stand
from planner.location.report.scene import Canvas, canvas_of
from planner.location.solvers.relocation import Relocation, relocate
from planner.pddl.names import pddl_name, unused_name
from planner.viewer.layout import Layout
from planner.viewer.scene import Scene, make_scene
from planner.world.city import Ambulance, City
from planner.world.load import standard_task
from planner.world.network import Network
from planner.world.replayed import Replayed, replay_plan
from planner.world.steps import entries_of
from planner.world.to_pddl import city_problem
from planner.world.vocabulary import Vocabulary

_MOST_ROADS = 20_000


@dataclass(frozen=True)
class Move:
    siting: LocationProblem
    relocation: Relocation
    canvas: Canvas
    site_nodes: dict[int, int]
    """The node of each site that the plan knows."""
    labels: list[str]
    """The user's text for each node."""
    replayed: Replayed

    @cached_property
    def _result(self) -> PlanResult:
        return plan_result(self.replayed, "relocation", settings={}, warnings=())

    def to_json(self) -> dict[str, Any]:
        city, result = self.replayed.city, self._result
        moves = [
            {
                "vehicle": stand.vehicle,
                "from": self.labels[a.node],
                "to": None if a.park is None else self.labels[a.park],
                "cost": result.routes[a.name].distance,
            }
            for stand, a in zip(self.relocation.stands, city.ambulances, strict=True)
        ]
        return {"cost": result.distance, "steps": result.steps, "moves": moves, "remarks": self.relocation.remarks}

    def files(self) -> dict[str, str]:
        return self._result._record.files(self._result.plan)

    def scene(self) -> tuple[Scene, Canvas, dict[int, int]]:
        """With the user's own names."""
        city = self.replayed.city
        layout = None if self.siting.network else Layout(city.network.xy, self.canvas.schematic)
        scene = make_scene(city, (), self.replayed.events, caption="", timed=False, layout=layout)
        scene.nodes[:] = [node._replace(name=label) for node, label in zip(scene.nodes, self.labels, strict=True)]
        scene.vehicles[:] = [
            v._replace(name=s.vehicle) for v, s in zip(scene.vehicles, self.relocation.stands, strict=True)
        ]
        return scene, self.canvas, self.site_nodes


def plan_relocation(siting: LocationProblem, fleet: Sequence[Stand], sites: Ints, kept: Ints) -> Move:
    relocation, canvas = relocate(siting, fleet, sites, kept), canvas_of(siting)
    stands, posts, used = relocation.stands, np.unique(sites).tolist(), set[str]()

    def named(text: str, prefix: str) -> str:
        used.add(name := unused_name(pddl_name(text, prefix), used))
        return name

    # A place is a site, or the position of a vehicle that stands at none.
    places: list[Any] = list(range(len(siting.sites))) if siting.network else posts
    starts = [stand.site if stand.site is not None else _site_at(siting, stand, posts) for stand in stands]
    node = {place: number for number, place in enumerate(dict.fromkeys([*places, *starts]))}
    owner = {place: stand.vehicle for place, stand in zip(starts[::-1], stands[::-1], strict=True)}
    labels = [siting.sites.ids[place] if isinstance(place, int) else f"start of {owner[place]}" for place in node]
    names = tuple(named(label, "site-") for label in labels)
    if siting.network:
        network = Network(names, siting.network.roads, siting.network.xy, siting.network.demand)
    else:
        every = len(set(starts)) * len(posts) <= _MOST_ROADS
        roads = {
            (node[start], node[post]): cost
            for start, goal, costs in zip(starts, relocation.posts, relocation.travel.tolist(), strict=True)
            for post, cost in zip(posts, costs, strict=True)
            if start != post and cost < np.inf and (every or post == goal)
        }
        xy = np.array([canvas.sites[place] if isinstance(place, int) else canvas.project(place) for place in node])
        network = Network(names, roads, xy, np.zeros(len(names)))
    ambulances = tuple(
        Ambulance(named(stand.vehicle, "vehicle-"), node[place], park=None if post is None else node[post])
        for stand, place, post in zip(stands, starts, relocation.posts, strict=True)
    )
    city = City("relocation", network, ambulances, (), ())
    executor = Executor(city, Settings(planner="hungarian", reposition=False), TimeLimit())
    executor.run()
    task = standard_task(city_problem(city))
    replayed = replay_plan(task, entries_of(executor.actions), (Vocabulary(task), city))
    if not replayed.verdict.valid:
        raise NoSolution(f"the relocation plan is invalid: {replayed.verdict.explanation}")
    return Move(
        siting, relocation, canvas, {place: n for place, n in node.items() if isinstance(place, int)}, labels, replayed
    )


def _site_at(siting: LocationProblem, stand: Stand, posts: list[int]) -> int | tuple[float, float]:
    """A vehicle that stands on a site is at that site; at a post, if several sites share the spot."""
    assert siting.sites.xy is not None and stand.xy is not None
    here = np.flatnonzero((siting.sites.xy == stand.xy).all(axis=1)).tolist()
    return next((site for site in here if site in posts), here[0] if here else stand.xy)

"""The validated plan that takes a fleet to its posts.

It solves a problem of the standard PDDL domain, whose goal parks each vehicle at its post.
"""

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
from planner.location.canvas import Canvas, make_canvas
from planner.location.problem import LocationProblem, VehiclePosition
from planner.location.solvers.relocation import Relocation, assign_posts
from planner.pddl.names import pddl_name, unused_name
from planner.viewer.layout import Layout
from planner.viewer.scene import Scene, make_scene
from planner.world.city import Ambulance, City
from planner.world.load import standard_task
from planner.world.network import Network
from planner.world.recognition.structure import find_structure
from planner.world.replayed import Replayed, replay_plan
from planner.world.steps import standard_moves
from planner.world.to_pddl import city_problem

_MOST_ROADS = 20_000
"""Up to this many pairs, each start has a road to every post; beyond it, only to its own."""


@dataclass(frozen=True)
class RelocationPlan:
    """The relocation of a fleet to its posts, with the validated plan that carries it out."""

    problem: LocationProblem
    relocation: Relocation
    canvas: Canvas
    site_nodes: dict[int, int]
    """For each site that the plan uses, its node in the plan's network."""
    labels: list[str]
    """For each node, its name as the user wrote it."""
    replayed: Replayed

    @cached_property
    def _result(self) -> PlanResult:
        return plan_result(self.replayed, "relocation", settings={}, warnings=())

    def to_json(self) -> dict[str, Any]:
        """Return the total cost, the number of steps and each vehicle's move, for the key `relocation`."""
        city, result = self.replayed.city, self._result
        moves = []
        for stand, a in zip(self.relocation.stands, city.ambulances, strict=True):
            ends = {"from": self.labels[a.node], "to": None if a.park is None else self.labels[a.park]}
            moves.append({"vehicle": stand.vehicle, **ends, "cost": result.routes[a.name].distance})
        return {"cost": result.distance, "steps": result.steps, "moves": moves, "remarks": self.relocation.remarks}

    def files(self) -> dict[str, str]:
        """Return the PDDL files and the plan, by their names in a run folder."""
        return self._result._record.files(self._result.plan)

    def scene(self) -> tuple[Scene, Canvas, dict[int, int]]:
        """Return the plan's scene with the user's own names, its canvas, and the node of each site."""
        city = self.replayed.city
        layout = None if self.problem.network else Layout(city.network.xy, self.canvas.schematic)
        scene = make_scene(city, (), self.replayed.events, caption="", timed=False, layout=layout)
        scene.nodes[:] = [node._replace(name=label) for node, label in zip(scene.nodes, self.labels, strict=True)]
        scene.vehicles[:] = [
            v._replace(name=s.vehicle) for v, s in zip(scene.vehicles, self.relocation.stands, strict=True)
        ]
        return scene, self.canvas, self.site_nodes


def plan_relocation(
    problem: LocationProblem, fleet: Sequence[VehiclePosition], sites: Ints, kept: Ints
) -> RelocationPlan:
    """Send the fleet to `sites`, which has an entry for each vehicle, and validate the plan that does so."""
    relocation, canvas = assign_posts(problem, fleet, sites, kept), make_canvas(problem)
    stands, posts, used = relocation.stands, np.unique(sites).tolist(), set[str]()

    def unique_name(text: str, prefix: str) -> str:
        used.add(name := unused_name(pddl_name(text, prefix), used))
        return name

    # A place is a site, or the position of a vehicle that stands at none.
    places: list[Any] = list(range(len(problem.sites))) if problem.network else posts
    starts = [stand.site if stand.site is not None else _site_at(problem, stand, posts) for stand in stands]
    node = {place: number for number, place in enumerate(dict.fromkeys([*places, *starts]))}
    owner = {place: stand.vehicle for place, stand in zip(starts[::-1], stands[::-1], strict=True)}
    labels = [problem.sites.ids[place] if isinstance(place, int) else f"start of {owner[place]}" for place in node]
    names = tuple(unique_name(label, "site-") for label in labels)
    if problem.network:
        network = Network(names, problem.network.roads, problem.network.xy, problem.network.demand)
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
        Ambulance(unique_name(stand.vehicle, "vehicle-"), node[place], park=None if post is None else node[post])
        for stand, place, post in zip(stands, starts, relocation.posts, strict=True)
    )
    city = City("relocation", network, ambulances, (), ())
    executor = Executor(city, Settings(planner="hungarian", reposition=False), TimeLimit())
    executor.run()
    task = standard_task(city_problem(city))
    replayed = replay_plan(task, standard_moves(executor.actions), (find_structure(task), city))
    if not replayed.verdict.valid:
        raise NoSolution(f"the relocation plan is invalid: {replayed.verdict.explanation}")
    site_nodes = {place: number for place, number in node.items() if isinstance(place, int)}
    return RelocationPlan(problem, relocation, canvas, site_nodes, labels, replayed)


def _site_at(problem: LocationProblem, stand: VehiclePosition, posts: list[int]) -> int | tuple[float, float]:
    """Return the site on which a vehicle stands (a post, if several share the spot), or else its position."""
    assert problem.sites.xy is not None and stand.xy is not None
    here = np.flatnonzero((problem.sites.xy == stand.xy).all(axis=1)).tolist()
    return next((site for site in here if site in posts), here[0] if here else stand.xy)

"""The scene of a staging solution: a coverage map of the pickups, on which the aircraft fly their missions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.location.canvas import make_canvas
from planner.location.costs.matrix import MatrixCosts
from planner.location.problem import LocationProblem, Places
from planner.location.report.scene import Assignment, add_coverage
from planner.staging.problem import StagingProblem, StagingSolution
from planner.viewer.scene import Change, Figure, MapObject, Node, Scene

_MOST_STEPS_SHOWN = 200


def staging_scene(staging: StagingProblem, solution: StagingSolution, caption: str, figures: Sequence[Figure]) -> Scene:
    """Return the scene to replay. Each step holds a whole round trip of each aircraft, as three moves."""
    pickups, bases = Places(staging.mission_ids, staging.pickup), Places(staging.base_ids, staging.bases)
    problem = LocationProblem(
        staging.name, pickups, staging.weight, bases, MatrixCosts(np.empty((0, 0))), "km", geographic=True
    )
    canvas, home = make_canvas(problem), solution.sites.tolist()
    nodes = [Node(name, x, y, 0.0) for name, (x, y) in zip(staging.base_ids, canvas.sites.tolist(), strict=True)]
    places = {tuple(xy): node for node, xy in enumerate(staging.bases.tolist())}

    def node_at(xy: tuple[float, float], name: str) -> int:
        if xy not in places:
            places[xy] = len(nodes)
            x, y = canvas.project(xy).tolist()
            nodes.append(Node(name, x, y, 0.0))
        return places[xy]

    vehicles = [
        MapObject(a.name, node_at(a.xy, f"Start of {a.name}"), True, "helicopter" if a.helicopter else "plane")
        for a in solution.aircraft
    ]
    loads = [np.flatnonzero(solution.flown_by == a).tolist() for a in range(len(home))]
    flights = [(step, a, m) for a, load in enumerate(loads) for step, m in enumerate(load[:_MOST_STEPS_SHOWN], start=1)]
    deliveries = {m: node_at(tuple(staging.delivery[m].tolist()), "A place of delivery") for _, _, m in flights}
    changes = [
        Change(0, 1, "move", a, base, 0.0, None, f"is ferried to {staging.base_ids[base]}")
        for a, base in enumerate(home)
    ]
    for step, a, m in sorted(flights):
        text, legs = f"flies {staging.mission_ids[m]}", (len(nodes) + m, deliveries[m], home[a])  # pickups come next
        for start, lasts, target, km in zip(
            (0, 0.375, 0.625), (0.375, 0.25, 0.375), legs, (0, 0, solution.km[m]), strict=True
        ):
            changes.append(Change(step + start, lasts, "move", a, target, float(km), None, text))

    truncated = len(flights) < len(solution.km)
    notes = [f"only the first {_MOST_STEPS_SHOWN} missions of each aircraft are flown here"] * truncated
    bare = Scene(
        title="", caption=caption, timed=False, schematic=False, nodes=nodes, untangled=[], roads=[], hospitals=[],
        vehicles=vehicles, patients=[], changes=changes, replans=[], notes=notes,
    )  # fmt: skip
    every = {base: base for base in range(len(bases))}
    assignment = Assignment(problem, solution.sites, solution.flown_by, solution.km, np.full(len(pickups), 2))
    scene = add_coverage(bare, canvas, every, assignment, figures)
    assert scene.cover is not None
    signs = {base: "H" if aircraft.helicopter else "P" for base, aircraft in zip(home, solution.aircraft, strict=True)}
    posts = [post._replace(sign=signs[post.node]) for post in scene.cover.posts]
    return replace(scene, cover=scene.cover._replace(posts=posts, deliveries=sorted(deliveries.items())))

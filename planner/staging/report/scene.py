"""The scene of a staging solution: a coverage map of the pickups, on which the aircraft fly their missions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.location.problem import LocationProblem, Places
from planner.location.report.scene import canvas_of, with_cover
from planner.staging.problem import Staged, Staging
from planner.viewer.scene import Change, Figure, Node, Scene, Thing

_FLOWN_STEPS = 200


def staging_scene(staging: Staging, staged: Staged, caption: str, figures: Sequence[Figure]) -> Scene:
    """A step holds a whole round trip, as three moves."""
    pickups, bases = Places(staging.mission_ids, staging.pickup), Places(staging.base_ids, staging.bases)
    siting = LocationProblem(staging.name, pickups, staging.weight, bases, np.empty(0), "km", geographic=True)
    canvas, home = canvas_of(siting), staged.bases.tolist()
    nodes = [Node(name, x, y, 0.0) for name, (x, y) in zip(staging.base_ids, canvas.sites.tolist(), strict=True)]
    places = {tuple(xy): node for node, xy in enumerate(staging.bases.tolist())}

    def node_at(xy: tuple[float, float], name: str) -> int:
        if xy not in places:
            places[xy] = len(nodes)
            x, y = canvas.project(xy).tolist()
            nodes.append(Node(name, x, y, 0.0))
        return places[xy]

    vehicles = [
        Thing(a.name, node_at(a.xy, f"Start of {a.name}"), True, "helicopter" if a.helicopter else "plane")
        for a in staged.aircraft
    ]
    loads = [np.flatnonzero(staged.flown_by == a).tolist() for a in range(len(home))]
    flights = [(step, a, m) for a, load in enumerate(loads) for step, m in enumerate(load[:_FLOWN_STEPS], start=1)]
    deliveries = {m: node_at(tuple(staging.delivery[m].tolist()), "A place of delivery") for _, _, m in flights}
    changes = [
        Change(0, 1, "move", a, base, 0.0, None, f"is ferried to {staging.base_ids[base]}")
        for a, base in enumerate(home)
    ]
    for step, a, m in sorted(flights):
        text, legs = f"flies {staging.mission_ids[m]}", (len(nodes) + m, deliveries[m], home[a])  # pickups come next
        for start, lasts, target, km in zip(
            (0, 0.375, 0.625), (0.375, 0.25, 0.375), legs, (0, 0, staged.km[m]), strict=True
        ):
            changes.append(Change(step + start, lasts, "move", a, target, float(km), None, text))

    notes = [f"only the first {_FLOWN_STEPS} missions of each aircraft are flown here"] * (
        len(flights) < len(staged.km)
    )
    bare = Scene(
        title="", caption=caption, timed=False, schematic=False, nodes=nodes, untangled=[], roads=[], hospitals=[],
        vehicles=vehicles, patients=[], changes=changes, replans=[], notes=notes,
    )  # fmt: skip
    every = {base: base for base in range(len(bases))}
    scene = with_cover(
        bare, canvas, every, siting, staged.bases, staged.flown_by, staged.km, np.full(len(pickups), 2), None, figures
    )
    assert scene.cover is not None
    signs = {base: "H" if aircraft.helicopter else "P" for base, aircraft in zip(home, staged.aircraft, strict=True)}
    return replace(
        scene, cover=scene.cover._replace(posts=[post._replace(sign=signs[post.node]) for post in scene.cover.posts])
    )

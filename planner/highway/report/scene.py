"""A highway in the replay: straight stretches, with the demand along them in the colour of its first ambulance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import cos, radians, sin
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.highway.problem import Highway, Position
from planner.viewer.scene import Cover, Figure, Node, Post, Scene, Served

_TURNS = (65, -70, 100, -100, 40, -40)
"""The angles in degrees, used in turn, at which a stretch is drawn from the one that it meets."""
_TILT = radians(-25)
"""Stretches are drawn at a slant, so that the labels beside the bases clear the road."""
_DOTS = 120


def post_name(highway: Highway, position: Position) -> str:
    """Return a label such as "km 40", which names the stretch too if there are several."""
    name = highway.stretches[position[0]].name
    return f"km {position[1]:.15g}" + f" on {'stretch ' * name.isdecimal()}{name}" * (len(highway.stretches) > 1)


def lay_out(highway: Highway) -> Callable[[Position], Floats]:
    """Draw each stretch as a straight line, and return the function that gives a position's x and y in km.

    Two stretches cross at their first junction. A second junction between the same two cannot be drawn in place.
    """
    lines, drop = dict[int, tuple[Floats, float]](), 0.0
    total = sum(stretch.length_km for stretch in highway.stretches)

    def place(position: Position) -> Floats:
        origin, angle = lines[position[0]]
        xy: Floats = origin + position[1] * np.array([cos(angle), sin(angle)])
        return xy

    while len(lines) < len(highway.stretches):
        links = ((a, b) for joined in highway.junctions for a in joined for b in joined)
        if link := next(((a, b) for a, b in links if a[0] in lines and b[0] not in lines), None):
            known, new = link
            stretch, angle = (
                highway.stretches[new[0]],
                lines[known[0]][1] + radians(_TURNS[(len(lines) - 1) % len(_TURNS)]),
            )
            lines[new[0]] = np.zeros(2), angle + np.pi * (new[1] > stretch.start_km + stretch.length_km / 2)
            lines[new[0]] = place(known) - place(new), lines[new[0]][1]
        else:
            number = min(set(range(len(highway.stretches))) - set(lines))
            lines[number] = np.zeros(2), _TILT
            lines[number] = np.array([0, drop]) - place((number, highway.stretches[number].start_km)), _TILT
            drop -= total / len(highway.stretches) / (1 if highway.junctions else 4)
    return place


def highway_scene(
    scene: Scene,
    xy: Floats,
    highway: Highway,
    bases: Sequence[int],
    atoms: Sequence[Mapping[str, Any]],
    figures: list[Figure],
) -> Scene:
    """Return the scene of a relocation plan with the highway's demand and bases added.

    `xy` holds the true position of each of the scene's nodes, and `bases` holds the node of each base.
    """
    place, points = lay_out(highway), []
    nodes = [node._replace(x=x, y=y) for node, (x, y) in zip(scene.nodes, xy.tolist(), strict=True)]
    numbers = {stretch.name: number for number, stretch in enumerate(highway.stretches)}
    dot_km, served = sum(stretch.length_km for stretch in highway.stretches) / _DOTS, np.zeros(len(bases))
    for atom in atoms:
        stretch, first = highway.stretches[number := numbers[atom["stretch"]]], atom["first"] - 1
        cuts = np.linspace(
            atom["from_km"], atom["to_km"], max(round((atom["to_km"] - atom["from_km"]) / dot_km), 1) + 1
        )
        before = np.cumsum([0, *np.add(stretch.calls_per_min, stretch.double_calls_per_min)])
        daily = np.diff(np.interp(cuts, stretch.demand_edges_km, before)) * 1440
        served[first] += daily.sum()
        for km, calls in zip(((cuts[1:] + cuts[:-1]) / 2).tolist(), daily.tolist(), strict=True):
            own, base_km = highway.bases[first]
            way = abs(km - base_km) if own == number else atom["first_travel_min"] * highway.speed_kmh / 60
            points.append(Served(len(nodes), first, round(way, 3), 2))
            x, y = place((number, km)).tolist()
            nodes.append(Node(post_name(highway, (number, round(km, 1))), x, y, calls))
    posts = [Post(node, 1, float(served[base]), base, "1") for base, node in enumerate(bases)]
    cover = Cover("km", None, points, [], posts, figures)
    return replace(scene, title=highway.name, nodes=nodes, untangled=[], schematic=bool(highway.junctions), cover=cover)

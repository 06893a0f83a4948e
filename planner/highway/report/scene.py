"""A highway in the replay: straight stretches, with the demand along them in the colour of its first ambulance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.highway.layout import lay_out, post_name
from planner.highway.problem import Highway
from planner.highway.report.formatting import format_measure, measure_labels
from planner.viewer.scene import Cover, DemandPoint, Figure, Node, Post, Scene

_DOTS = 120
"""The demand along all stretches is drawn as about this many dots."""


def highway_scene(scene: Scene, xy: Floats, highway: Highway, bases: Sequence[int], data: Mapping[str, Any]) -> Scene:
    """Return the scene of a relocation plan with the highway's demand and bases added.

    `xy` holds the true position of each of the scene's nodes, and `bases` holds the node of each base. `data` is the
    result's JSON object.
    """
    place, points = lay_out(highway), []
    nodes = [node._replace(x=x, y=y) for node, (x, y) in zip(scene.nodes, xy.tolist(), strict=True)]
    numbers = {stretch.name: number for number, stretch in enumerate(highway.stretches)}
    dot_km, served = highway.length_km / _DOTS, np.zeros(len(bases))
    for atom in data["atoms"]:
        stretch, first = highway.stretches[number := numbers[atom["stretch"]]], atom["first"] - 1
        start, end = atom["from_km"], atom["to_km"]
        cuts = np.linspace(start, end, max(round((end - start) / dot_km), 1) + 1)
        before = np.cumsum([0, *np.add(stretch.calls_per_min, stretch.double_calls_per_min)])
        daily = np.diff(np.interp(cuts, stretch.demand_edges_km, before)) * 1440
        served[first] += daily.sum()
        for km, calls in zip(((cuts[1:] + cuts[:-1]) / 2).tolist(), daily.tolist(), strict=True):
            own, base_km = highway.bases[first]
            way = abs(km - base_km) if own == number else atom["first_travel_min"] * highway.speed_kmh / 60
            points.append(DemandPoint(len(nodes), first, round(way, 3), 2))
            x, y = place((number, km)).tolist()
            nodes.append(Node(post_name(highway, (number, round(km, 1))), x, y, calls))
    posts = [Post(node, 1, float(served[base]), base, "1") for base, node in enumerate(bases)]
    figures = [
        Figure(label, format_measure(key, data[key]), format_measure(key, data["today"][key]) if data["today"] else "")
        for key, label in measure_labels(highway.threshold_min).items()
    ]
    cover = Cover("km", None, points, [], posts, figures)
    return replace(scene, title=highway.name, nodes=nodes, untangled=[], schematic=bool(highway.junctions), cover=cover)

"""Adds demand, sites and posts to the scene of a relocation, so that its replay and pictures show the coverage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.location.canvas import Canvas
from planner.location.problem import LocationProblem
from planner.viewer.page import palette
from planner.viewer.scene import Cover, DemandPoint, Figure, Node, Post, Scene, Street


class Assignment(NamedTuple):
    """Which vehicle serves each demand point of a problem, and how well."""

    problem: LocationProblem
    sites: Ints
    """The site of each vehicle."""
    nearest: Ints
    """For each point, the index in `sites` of its vehicle, or -1 if it has none."""
    cost: Floats
    """For each point, the cost from its vehicle."""
    levels: Ints
    """For each point, 0 if it is not covered, 2 if it is, and 1 if it has one vehicle where two are wanted."""
    radius: float | None = None


def add_coverage(
    scene: Scene, canvas: Canvas, site_nodes: dict[int, int], assignment: Assignment, figures: Sequence[Figure]
) -> Scene:
    """Return the scene with the demand points, sites and posts added.

    `site_nodes` has the sites that it shows already.
    """
    problem, sites, nearest, cost, levels, radius = assignment
    nodes, site_nodes = list(scene.nodes), dict(site_nodes)
    point_nodes = range(len(nodes)) if problem.network else range(len(nodes), len(nodes) + len(problem.points))
    if not problem.network:
        rows = zip(problem.points.ids, canvas.points.round(5).tolist(), problem.weight.tolist(), strict=True)
        nodes += [Node(name, x, y, weight) for name, (x, y), weight in rows]
        for site, name in enumerate(() if problem.sites is problem.points else problem.sites.ids):
            if site not in site_nodes:
                site_nodes[site] = len(nodes)
                x, y = canvas.sites[site].round(5).tolist()
                nodes.append(Node(name, x, y, 0.0))
    distinct, number, counts = np.unique(sites, return_inverse=True, return_counts=True)
    post = np.where(nearest >= 0, number[nearest], -1)
    served = np.bincount(post + 1, problem.weight, len(distinct) + 1)[1:]
    where = [site_nodes[site] for site in distinct.tolist()]
    tints = _post_colours(np.array([scene.untangled[n] if scene.untangled else nodes[n][1:3] for n in where]))
    cover = Cover(
        unit=problem.unit,
        radius=radius / problem.cost_per_km if radius and problem.cost_per_km else None,
        points=[
            DemandPoint(node, None, None, level) if own < 0 else DemandPoint(node, own, float(f"{far:.6g}"), level)
            for node, own, far, level in zip(point_nodes, post.tolist(), cost.tolist(), levels.tolist(), strict=True)
        ],
        sites=[] if problem.sites is problem.points else sorted(site_nodes.values()),
        posts=[Post(*row, str(row[1])) for row in zip(where, counts.tolist(), served.tolist(), tints, strict=True)],
        figures=list(figures),
    )
    if problem.road_map and canvas.centre is not None:
        streets = [Street(line.ravel().tolist()) for line in problem.road_map.lines(canvas.centre)]
        scene = replace(scene, streets=streets)
    return replace(scene, title=problem.name, nodes=nodes, roads=scene.roads if problem.network else [], cover=cover)


def _post_colours(xy: Floats) -> list[int]:
    """Return for each post the colour whose nearest other post is farthest away."""
    count, tints = len(palette()["posts"]), list[int]()
    for post in range(len(xy)):
        gaps = np.full(count, np.inf)
        np.minimum.at(gaps, np.array(tints, int), np.hypot(*(xy[:post] - xy[post]).T))
        tints.append(int(gaps.argmax()))
    return tints

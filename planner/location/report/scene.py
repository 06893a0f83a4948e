"""Adds demand, sites and posts to the scene of a relocation, so that its replay and pictures show the coverage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.geometry import flattened, middle_of
from planner.location.problem import LocationProblem
from planner.viewer.page import palette
from planner.viewer.scene import Cover, Figure, Node, Post, Scene, Served, Street

_LANDMARKS = 40


@dataclass(frozen=True)
class Canvas:
    """Where to draw the points and sites of a problem."""

    points: Floats
    sites: Floats
    schematic: bool
    centre: Floats | None = None
    """Of the projection, if the problem is geographic."""

    def project(self, xy: tuple[float, float]) -> Floats:
        return np.array(xy) if self.centre is None else flattened(np.array([xy]), self.centre)[0]


def canvas_of(siting: LocationProblem) -> Canvas:
    points, sites = siting.points.xy, siting.sites.xy
    if siting.network:  # its scene has a layout of its own
        return Canvas(siting.network.xy, siting.network.xy, False)
    if points is None or sites is None:
        return _from_costs(siting)
    if not siting.geographic:
        return Canvas(points, sites, False)
    centre = middle_of(points)
    return Canvas(flattened(points, centre), flattened(sites, centre), False, centre)


def _from_costs(siting: LocationProblem) -> Canvas:
    """Landmark scaling (de Silva and Tenenbaum, 2004): some sites are laid out, and all else by its costs to those."""
    marks = np.unique(np.linspace(0, len(siting.sites) - 1, _LANDMARKS).astype(int)).tolist()
    to_sites, to_points = siting.between(marks, list(range(len(siting.sites)))), siting.cost[marks]
    longest = 1.5 * np.max(to_points, where=np.isfinite(to_points), initial=0) + 1e-9
    squares = [np.minimum(table, longest) ** 2 for table in (to_points, to_sites)]
    among = (squares[1][:, marks] + squares[1][:, marks].T) / 2
    strength, axes = np.linalg.eigh(-(among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()) / 2)
    real = np.flatnonzero(strength > 1e-6 * longest**2)[::-1][:2]
    inverse = np.pad(axes[:, real] / np.sqrt(strength[real]), ((0, 0), (0, 2 - len(real))))
    rng = np.random.default_rng(0)
    points, sites = ((among.mean(axis=1) - table.T) / 2 @ inverse for table in squares)
    return Canvas(points + rng.normal(0, longest / (300 if len(real) == 2 else 20), points.shape), sites, True)


def with_cover(
    scene: Scene,
    canvas: Canvas,
    site_nodes: dict[int, int],
    siting: LocationProblem,
    sites: Ints,
    nearest: Ints,
    cost: Floats,
    levels: Ints,
    radius: float | None,
    figures: Sequence[Figure],
) -> Scene:
    """`nearest` numbers the entries of `sites`."""
    nodes, site_nodes = list(scene.nodes), dict(site_nodes)
    point_nodes = range(len(nodes)) if siting.network else range(len(nodes), len(nodes) + len(siting.points))
    if not siting.network:
        rows = zip(siting.points.ids, canvas.points.round(5).tolist(), siting.weight.tolist(), strict=True)
        nodes += [Node(name, x, y, weight) for name, (x, y), weight in rows]
        for site, name in enumerate(() if siting.sites is siting.points else siting.sites.ids):
            if site not in site_nodes:
                site_nodes[site] = len(nodes)
                x, y = canvas.sites[site].round(5).tolist()
                nodes.append(Node(name, x, y, 0.0))
    distinct, number, counts = np.unique(sites, return_inverse=True, return_counts=True)
    post = np.where(nearest >= 0, number[nearest], -1)
    served = np.bincount(post + 1, siting.weight, len(distinct) + 1)[1:]
    where = [site_nodes[site] for site in distinct.tolist()]
    tints = _tints(np.array([scene.untangled[n] if scene.untangled else nodes[n][1:3] for n in where]))
    cover = Cover(
        unit=siting.unit,
        radius=radius / siting.cost_per_km if radius and siting.cost_per_km else None,
        points=[
            Served(node, None, None, level) if own < 0 else Served(node, own, float(f"{far:.6g}"), level)
            for node, own, far, level in zip(point_nodes, post.tolist(), cost.tolist(), levels.tolist(), strict=True)
        ],
        sites=[] if siting.sites is siting.points else sorted(site_nodes.values()),
        posts=[Post(*row, str(row[1])) for row in zip(where, counts.tolist(), served.tolist(), tints, strict=True)],
        figures=list(figures),
    )
    if siting.road_map and canvas.centre is not None:
        scene = replace(scene, streets=[Street(line.ravel().tolist()) for line in siting.road_map.lines(canvas.centre)])
    return replace(scene, title=siting.name, nodes=nodes, roads=scene.roads if siting.network else [], cover=cover)


def _tints(xy: Floats) -> list[int]:
    """For each post, the colour whose nearest other post is farthest away."""
    count, tints = len(palette()["fleet"]), list[int]()
    for post in range(len(xy)):
        gaps = np.full(count, np.inf)
        np.minimum.at(gaps, np.array(tints, int), np.hypot(*(xy[:post] - xy[post]).T))
        tints.append(int(gaps.argmax()))
    return tints

"""The coverage map, and the plot of what each further vehicle gains. static/posts.js draws the map in the page."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from planner.core.arrays import Floats
from planner.core.words import shortened
from planner.viewer.label_places import spread_labels
from planner.viewer.page import palette
from planner.viewer.scene import Cover, Scene

_COLOURS = palette()["light"]
_TINTS = np.array(palette()["posts"])
_MOST_SPOKES = 3000


def draw_cover(axes: Axes, scene: Scene, cover: Cover, xy: Floats) -> None:
    """Draw the demand points, sites and posts of a location result. `xy` holds the position of each node."""
    posts, tints = xy[[post.node for post in cover.posts]], _TINTS[[post.tint % len(_TINTS) for post in cover.posts]]
    points, levels = xy[[point.node for point in cover.points]], np.array([point.level for point in cover.points])
    own, demand = (
        np.array([point.post or 0 for point in cover.points]),
        np.array([scene.nodes[p.node].demand for p in cover.points]),
    )
    many, huge = len(posts) > 12, len(points) > 20_000
    if cover.radius:
        overlap = (np.linalg.norm(posts[:200, None] - posts, axis=2) <= cover.radius).sum(axis=1).max()
        fill = min(0.03 if many else 0.07, 0.2 / overlap)
        for centre, tint in zip(posts, tints, strict=True):
            axes.add_artist(Circle(centre, cover.radius, fc=(tint, fill), ec=(tint, 0.3 if many else 0.6), lw=0.8))
    elif len(points) <= _MOST_SPOKES and not (scene.roads or scene.streets):
        spokes = np.stack([points, posts[own]], axis=1)[levels > 0]
        axes.add_collection(
            LineCollection(
                list(spokes), colors=tints[own][levels > 0], lw=0.5, alpha=np.clip(50 / len(points), 0.08, 0.6)
            )
        )
    area = np.clip(9000 / len(points), 1.2, 60) * np.minimum(0.45 + 0.55 * np.sqrt(demand / demand.mean()), 3) ** 2
    for level in np.unique(levels).tolist():
        these = levels == level
        looks: list[dict[str, Any]] = [
            {"marker": "x", "color": _COLOURS["bad"], "lw": 0.3 if huge else 0.9},
            {"facecolors": "none", "edgecolors": tints[own][these], "lw": 0.8},
            {"color": tints[own][these], "lw": 0, "alpha": 0.8},
        ]
        axes.scatter(points[these, 0], points[these, 1], s=area[these], zorder=2, rasterized=huge, **looks[level])
    sites, few = xy[cover.sites], len(cover.sites) <= 100
    look: dict[str, Any] = (
        {"s": 16, "lw": 0.7, "zorder": 3} if few else {"s": 5, "lw": 0.4, "zorder": 1.5, "alpha": 0.6}
    )
    axes.scatter(sites[:, 0], sites[:, 1], marker="s", fc="white", ec=_COLOURS["muted"], **look)
    axes.scatter(
        posts[:, 0], posts[:, 1], s=90 if many else 170, marker="s", color=tints, ec=_COLOURS["text"], lw=1.4, zorder=4
    )
    if cover.unit in ("km", "min") and (width := float(np.ptp(xy, axis=0).max())):
        length = float(f"{width / 6:.0e}")
        axes.add_artist(AnchoredSizeBar(axes.transData, length, f"{length:g} km", "lower left", pad=0.6, frameon=False))
    for post, (x, y) in zip(cover.posts, posts.tolist(), strict=True):
        font: dict[str, Any] = {"size": 7 if many else 9, "ha": "center", "va": "center_baseline"}
        axes.text(x, y, post.sign, color="white", weight="bold", zorder=4.5, **font)
    if cover.deliveries:
        pickups, nodes = np.array(cover.deliveries).T
        flights, fewer = np.stack([points[pickups], xy[nodes]], axis=1), len(nodes) <= 300
        colours = tints[own][pickups]
        axes.add_collection(
            LineCollection(list(flights), colors=colours, lw=0.8, ls=(0, (1, 4)), alpha=0.7 if fewer else 0.15)
        )
        ends = xy[np.unique(nodes)]
        axes.scatter(
            ends[:, 0],
            ends[:, 1],
            s=45 if len(ends) <= 100 else 10,
            marker="P",
            c=_COLOURS["hospital"],
            ec="white",
            lw=0.5,
            zorder=3.2,
        )


def name_posts(axes: Axes, scene: Scene, cover: Cover, xy: Floats) -> None:
    """Write each post's name where it hides the least of the posts and other names. The axes must have their limits."""
    if len(cover.posts) > 40:
        return
    size, half = (7, 6) if len(cover.posts) > 12 else (8, 8)
    nodes, frame = [post.node for post in cover.posts], axes.bbox.get_points() * 72 / axes.figure.dpi
    centres = axes.transData.transform(xy[nodes]) * 72 / axes.figure.dpi
    names = [shortened(scene.nodes[node].name, 18) for node in nodes]
    sizes = np.array([(0.34 * size * len(name) + 2, 0.65 * size) for name in names])
    halo = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
    line = {"arrowstyle": "-", "lw": 0.8, "color": _COLOURS["text"], "shrinkA": 0, "shrinkB": 0}
    for node, name, (offset, far) in zip(nodes, names, spread_labels(centres, half, sizes, frame), strict=True):
        axes.annotate(
            name, tuple(xy[node]), tuple(offset), textcoords="offset points", bbox=halo, zorder=3.5, size=size,
            ha="center", va="center", arrowprops=line if far else None,
        )  # fmt: skip


def cover_legend(cover: Cover) -> list[Line2D]:
    """Return the legend entries for the symbols that the coverage map uses."""
    levels, tint = {point.level for point in cover.points}, _TINTS[0]
    air = cover.posts[0].sign.isalpha()
    symbols: list[tuple[object, str, dict[str, Any]]] = [
        (
            True,
            "Base: H helicopter, P plane" if air else "Post, with its number of vehicles",
            {"marker": "s", "ms": 11, "mfc": tint, "mec": _COLOURS["text"]},
        ),
        (
            cover.sites,
            "Other base" if air else "Other site",
            {"marker": "s", "ms": 5, "mfc": "white", "mec": _COLOURS["muted"]},
        ),
        (
            True,
            "Pickup, in its aircraft's colour" if air else "Demand, in its post's colour",
            {"marker": "o", "color": tint},
        ),
        (cover.deliveries, "Delivery, dotted from its pickup", {"marker": "P", "color": _COLOURS["hospital"]}),
        (1 in levels, "Covered only once", {"marker": "o", "mfc": "none", "mec": tint}),
        (0 in levels, "Not covered", {"marker": "x", "color": _COLOURS["bad"]}),
    ]
    return [Line2D([], [], ls="", label=label, **style) for shown, label, style in symbols if shown]


def curve(sweep: Sequence[Mapping[str, Any]], key: str, label: str, title: str) -> bytes:
    """Plot the measure `key` against the number of vehicles, with the change that each one brings, and return a PNG."""
    solved = [row for row in sweep if row["objective"] is not None]
    sizes = np.array([row["p"] for row in solved])
    values = np.array([row["measures"][key] for row in solved]) * (100 if key.endswith("share") else 1)
    figure = Figure(figsize=(8, 6.4), dpi=130, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    top.plot(sizes, values, "o-", color=_TINTS[0])
    bars = bottom.bar(sizes[1:], np.diff(values) / np.diff(sizes), color=_TINTS[0], alpha=0.75)
    if len(sizes) <= 16:
        bottom.bar_label(bars, fmt="{:+.3g}", size=8, padding=2)
    for row in (row for row in sweep if row["objective"] is None):
        top.text(
            row["p"],
            0.5,
            "no solution",
            transform=top.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="center",
            color=_COLOURS["bad"],
        )
    top.set(title=title, ylabel=label, xlim=(sweep[0]["p"] - 0.6, sweep[-1]["p"] + 0.6))
    bottom.set(xlabel="Vehicles", ylabel="Change from one more vehicle")
    bottom.margins(y=0.15)
    bottom.xaxis.set_major_locator(MaxNLocator(16, integer=True))
    for axes in (top, bottom):
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()

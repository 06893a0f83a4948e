"""The symbols of the still maps, their legend, and the pen that draws them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from planner.core.arrays import Floats
from planner.core.words import shortened
from planner.viewer.cover_figure import cover_legend
from planner.viewer.page import palette
from planner.viewer.scene import Scene

COLOURS = palette()["light"]
_SHAPES = {0: "o", 1: "o", 2: "D", 3: "^"}
_VAN = [(-17, 9), (8, 9), (12, 2.5), (17, 0.5), (17, -9), (-17, -9), (-17, 9)]
ROUTE_COLOURS = len(palette()["fleet"])


def patient_style(priority: int) -> dict[str, Any]:
    """Return the marker of a patient. Priority 0 stands for one whose severity is not known."""
    size = {0: 10, 1: 11, 2: 10, 3: 14}[priority]
    return {"marker": _SHAPES[priority], "ms": size, "mfc": COLOURS[f"priority{priority}"], "mec": COLOURS["outline"]}


def van_style(loaded: bool, colour: str = COLOURS["ambulance"]) -> dict[str, Any]:
    return {"marker": _VAN, "ms": 24, "mfc": colour if loaded else "white", "mec": colour}


HOSPITAL: dict[str, Any] = {"marker": "s", "ms": 13, "mfc": COLOURS["hospital"], "mec": "white"}
_FLAG = [(0, 0), (0, 15), (11, 11), (0, 7), (0, 0)]
DESTINATION: dict[str, Any] = {"marker": _FLAG, "ms": 22, "color": COLOURS["hospital"], "zorder": 4.5}
PUMP: dict[str, Any] = {"marker": "h", "ms": 9, "mfc": COLOURS["fuel"], "mec": "white"}
_FUEL_BAR: dict[str, Any] = {"marker": "_", "ms": 20, "mew": 3, "color": COLOURS["fuel"]}


def route_colour(vehicle: int) -> str:
    return str(palette()["fleet"][vehicle % ROUTE_COLOURS])


def legend_entries(scene: Scene, whole: bool) -> list[Line2D]:
    """Return the legend for a picture of the `whole` plan, or of one snapshot."""
    if scene.cover:
        return cover_legend(scene.cover)
    symbols = {"Ambulance at the start" if whole else "Empty ambulance": van_style(False)}
    symbols |= {} if whole else {"With a patient": van_style(True)}
    words = ("Patient", "Mild patient", "Serious patient", "Critical patient")
    symbols |= {words[level]: patient_style(level) for level in ((1, 2, 3) if scene.has_priorities else (0,))}
    symbols |= {"Destination": DESTINATION} if scene.plain_destinations else {"Hospital": HOSPITAL}
    if scene.has_demand:
        symbols["Demand"] = {"marker": "o", "ms": 16, "color": COLOURS["demand"], "alpha": 0.2}
    if any(gauge.kind == "fuel" for gauge in scene.gauges):
        symbols["Fuel"] = _FUEL_BAR
    if whole and any(change.kind == "refuel" for change in scene.changes):
        symbols["Refuelling"] = PUMP
    if any(road.back is None for road in scene.roads) and not scene.streets:
        symbols["One-way road"] = {"marker": ">", "color": COLOURS["node"]}
    entries = [Line2D([], [], ls="", label=label, **style) for label, style in symbols.items()]
    if whole and len(scene.vehicles) <= ROUTE_COLOURS:
        names = (shortened(vehicle.name, 14) for vehicle in scene.vehicles)
        entries += [
            Line2D([], [], color=route_colour(n), lw=2.5, label=f"Route of {name}") for n, name in enumerate(names)
        ]
    colour = COLOURS["muted" if whole else "ambulance"]
    return [
        *entries,
        *(
            Line2D([], [], color=colour, ls=ls, label=f"Driving {how}")
            for how, ls in (("empty", "--"), ("loaded", "-"))
        ),
    ]


class Pen:
    """Draws at places of a map. Offsets are in points, and they scale with the `size` of the symbols."""

    def __init__(self, axes: Axes, size: float) -> None:
        self.axes, self.size = axes, size

    def arrows(self, segments: Floats, colour: str, share: float) -> None:
        """Draw an arrowhead on each segment, at that share of its length."""
        way = segments[:, 1] - segments[:, 0]
        x, y = (segments[:, 0] + share * way).T
        u, v = (way / np.maximum(np.hypot(*way.T), 1e-300)[:, None]).T
        shape: dict[str, Any] = {
            "width": 0.02 * self.size,
            "headwidth": 4.5,
            "headlength": 5.5,
            "headaxislength": 5,
            "pivot": "mid",
        }
        self.axes.quiver(x, y, u, v, color=colour, units="inches", scale=9 / self.size, zorder=3, **shape)

    def fuel(self, at: Floats, across: float, up: float, share: float) -> None:
        """Draw a bar that is filled from the left to this share."""
        width = max(24 * self.size, 15)
        for part, colour in ((1, COLOURS["road"]), (max(share, 0), COLOURS["fuel"])):
            shifted = self._offset_transform(across - (1 - part) * width / 2 / self.size, up)
            style: dict[str, Any] = _FUEL_BAR | {"ms": part * width, "color": colour, "zorder": 5.5}
            self.axes.add_artist(Line2D([at[0]], [at[1]], transform=shifted, **style))

    def _offset_transform(self, across: float, up: float) -> Any:
        """Return the map's transform, shifted by a number of points that scales with the symbols."""
        return offset_copy(
            self.axes.transData, self.axes.get_figure(root=True), across * self.size, up * self.size, "points"
        )

    def symbol(self, at: Floats, across: float, up: float, style: dict[str, Any], text: str, ink: str) -> None:
        shifted = self._offset_transform(across, up)
        sized: dict[str, Any] = {"zorder": 5} | style | {"ms": style["ms"] * self.size, "mew": max(self.size, 0.8)}
        self.axes.add_artist(Line2D([at[0]], [at[1]], transform=shifted, **sized))
        if text and self.size > 0.55:
            low = self._offset_transform(across, up - (2.5 if style["marker"] == "^" else 0.6))
            self.axes.text(
                at[0],
                at[1],
                text,
                transform=low,
                color=ink,
                size=7.5 * self.size,
                weight="bold",
                ha="center",
                va="center",
                zorder=6,
            )

    def label(
        self, at: Floats, across: float, up: float, text: str, ink: str, align: str = "center", on_top: bool = False
    ) -> None:
        if text:
            halo = {"facecolor": COLOURS["map"], "alpha": 0.75, "linewidth": 0, "pad": 0.6}
            self.axes.text(
                at[0],
                at[1],
                text,
                transform=self._offset_transform(across, up),
                color=ink,
                size=7.5,
                ha=align,
                va="center",
                bbox=halo,
                zorder=7 if on_top else 4,
            )

"""The strip map of a highway, and the frontier of travel against balance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from planner.core.words import shortened
from planner.highway.problem import HEADLINE_MEASURES, Highway
from planner.highway.report.formatting import format_measure
from planner.viewer.figures import plain_text, png
from planner.viewer.page import palette

_COLOURS, _TINTS = palette()["light"], palette()["fleet"]
_MOST_LABELLED = 16
"""A stretch with more bases than this is drawn without their labels."""
_MOST_STRETCHES = 24
"""The map shows only this many stretches, as laying out more takes minutes."""


def strip_map(highway: Highway, setups: Sequence[tuple[str, Mapping[str, Any]]], title: str) -> bytes:
    """Return a PNG with each stretch's demand and, below it, a strip for each setup (a name and its measures)."""
    stretches, longest = highway.stretches[:_MOST_STRETCHES], max(stretch.length_km for stretch in highway.stretches)
    if len(stretches) < len(highway.stretches):
        title += f" (the first {len(stretches)} of {len(highway.stretches)} stretches)"
    heights = [0.75, *[1] * len(setups)] * len(stretches)
    wide = max(len(stretch.bases_km) for stretch in stretches) > 24
    with plain_text():
        figure = Figure(figsize=(16 if wide else 11, min(1.3 + 2 * sum(heights), 150)), dpi=130, layout="constrained")
        grid = figure.subplots(len(heights), height_ratios=heights, squeeze=False).reshape(len(stretches), -1)
        busiest = max(max(measures["workloads"]) for _, measures in setups)
        for number, (stretch, panels) in enumerate(zip(stretches, grid, strict=True)):
            _draw_demand(panels[0], highway, number)
            for axes, (name, measures) in zip(panels[1:], setups, strict=True):
                _draw_strip(axes, measures, stretch.name, busiest, longest)
                axes.set_title(_caption(name, measures) if number == 0 else name, loc="left", size=10)
            for axes in panels:
                axes.set_xlim(stretch.start_km - 0.025 * longest, stretch.start_km + 1.025 * longest)
                axes.set_xticks([km for km in axes.get_xticks() if stretch.start_km <= km <= stretch.end_km])
                axes.spines[["top", "right"]].set_visible(False)
                axes.spines["bottom"].set_bounds(stretch.start_km, stretch.end_km)
            panels[-1].set_xlabel("Kilometre post", x=(0.025 + stretch.length_km / longest / 2) / 1.05)
        figure.suptitle(f"{shortened(highway.name, 50)} · {title}", weight="bold", size=12)
        base = "Base, with its workload above"
        keys = [
            Line2D([], [], ls="", marker="s", ms=10, mfc=_TINTS[0], mec=_COLOURS["text"], label=base),
            Patch(fc=_TINTS[0], alpha=0.55, label="District, in its first ambulance's colour"),
            Line2D([], [], lw=3, color=_TINTS[1], label="Its backup"),
            *[Patch(fc=_COLOURS["text"], alpha=0.6, label="Double calls")] * highway.has_double_calls,
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
        return png(figure)


def _caption(name: str, measures: Mapping[str, Any]) -> str:
    words = zip(HEADLINE_MEASURES, ("mean travel", "workload spread", "late", "lost"), strict=True)
    return f"{name}: " + " · ".join(f"{word} {format_measure(key, measures[key])}" for key, word in words)


def _draw_demand(axes: Axes, highway: Highway, number: int) -> None:
    """Draw the calls a day along one stretch, and mark its junctions."""

    def daily(rates: Sequence[float], edges: Sequence[float]) -> Any:
        return np.array(rates) * 14_400 / np.diff(edges)

    every = [
        daily(np.add(s.calls_per_min, s.double_calls_per_min).tolist(), s.demand_edges_km) for s in highway.stretches
    ]
    stretch, top = highway.stretches[number], 1.3 * max(values.max() for values in every)
    edges = stretch.demand_edges_km
    axes.stairs(every[number], edges, fill=True, color=_COLOURS["demand"], alpha=0.55)
    axes.stairs(daily(stretch.double_calls_per_min, edges), edges, fill=True, color=_COLOURS["text"], alpha=0.6)
    axes.set(ylabel="Calls a day\nfor each 10 km", ylim=(0, top))
    where = f"Stretch {shortened(stretch.name, 40)}: demand" if len(every) > 1 else "Demand"
    axes.set_title(where, loc="left", size=10, weight="bold" if len(every) > 1 else "normal")
    for junction in highway.junctions:
        for km in (km for on, km in junction if on == number):
            others = " \n and ".join(
                f"stretch {shortened(highway.stretches[on].name, 16)} at its km {at:g}"
                for on, at in junction
                if on != number
            )
            side = "right" if km > stretch.start_km + 0.6 * max(s.length_km for s in highway.stretches) else "left"
            axes.axvline(km, color=_COLOURS["text"], lw=1, ls="--")
            axes.text(km, top, f" meets {others} ", size=8, va="top", ha=side, in_layout=False)


def _draw_strip(axes: Axes, measures: Mapping[str, Any], stretch: str, busiest: float, longest_km: float) -> None:
    """Draw the bases, workloads and districts of one setup on one stretch. `busiest` is the highest workload."""

    def tint(ambulance: int) -> str:
        return str(_TINTS[(ambulance - 1) % len(_TINTS)])

    for atom in (atom for atom in measures["atoms"] if atom["stretch"] == stretch):
        span = [(atom["from_km"], atom["to_km"] - atom["from_km"])]
        axes.broken_barh(span, (-0.34 * busiest, 0.3 * busiest), fc=tint(atom["first"]), alpha=0.55, lw=0)
        if atom["backup"]:
            axes.broken_barh(span, (-0.46 * busiest, 0.07 * busiest), fc=tint(atom["backup"]), lw=0)
    own = [number for number, name in enumerate(measures["base_stretches"], start=1) if name == stretch]
    few = len(own) <= _MOST_LABELLED
    roomy = (np.diff([measures["bases_km"][number - 1] for number in own]) > 0.055 * longest_km).all()
    for number in own:
        km, workload, middle = measures["bases_km"][number - 1], measures["workloads"][number - 1], -0.19 * busiest
        axes.bar(km, workload, longest_km * min(0.016, 0.35 / len(own)), color=tint(number))
        axes.plot(km, middle, "s", ms=13 if few else 5, mfc=tint(number), mec=_COLOURS["text"], mew=1.2 if few else 0.5)
        if few:
            axes.text(km, middle, str(number), color="white", weight="bold", size=8, ha="center", va="center_baseline")
            label = f"km {km:.1f}\n{workload:.1%}" if roomy else f"{workload:.0%}"
            axes.annotate(label, (km, workload), (0, 2), textcoords="offset points", ha="center", size=8)
    axes.set_ylim(-0.52 * busiest, (1.45 if few else 1.1) * busiest)
    ticks = [tick for tick in axes.get_yticks() if 0 <= tick <= 1.1 * busiest]
    axes.set_yticks(ticks, [f"{100 * tick:.3g}%" for tick in ticks])
    axes.spines["left"].set_bounds(0, 1.1 * busiest)
    axes.set_ylabel("Workload")


def frontier_plot(frontier: Sequence[Mapping[str, Any]], today: Mapping[str, Any], name: str) -> bytes:
    """Return a PNG of mean travel against workload spread, for the frontier's rows and for today's setup."""
    spread, travel = ([row[key] for row in frontier[::-1]] for key in ("workload_std", "mean_travel_min"))
    with plain_text():
        figure = Figure(figsize=(8, 5.4), dpi=130, layout="constrained")
        axes = figure.subplots()
        axes.plot(
            spread, travel, "o-", drawstyle="steps-post", color=_TINTS[0], label="Least travel found for this spread"
        )
        axes.plot(today["workload_std"], today["mean_travel_min"], "D", ms=8, color=_TINTS[5], label="Today")
        axes.set_title(f"{shortened(name, 40)} · Travel against balance")
        axes.set(xlabel="Workload spread (standard deviation); less is more even", ylabel="Mean travel, min")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return png(figure)

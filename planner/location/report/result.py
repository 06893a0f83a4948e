"""What `locate` returns, and its run folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.words import figure
from planner.files.geojson import geojson
from planner.files.table import csv_text
from planner.files.text import FilePath
from planner.location.problem import LocationProblem, Places
from planner.location.report.scene import Canvas, with_cover
from planner.viewer.run_folder import write_run_folder
from planner.viewer.scene import Figure, Scene

TABLES = ("posts.csv", "assignments.csv", "map.png")
# The measures to show for each model, the one that it aims at first.
_SHOWN = {
    "p-median": ("mean_cost", "max_cost", "covered_share"),
    "p-center": ("max_cost", "mean_cost", "covered_share"),
    "lscp": ("vehicles", "max_cost", "mean_cost", "points_beyond"),
    "mclp": ("covered_share", "mean_cost", "max_cost"),
    "mexclp": ("expected_share", "covered_share", "mean_cost", "max_cost"),
    "double-standard": ("covered_twice_share", "covered_share", "max_cost", "points_beyond", "mean_cost"),
}


@dataclass(frozen=True)
class SitingRecord:
    """What a run folder needs beyond the figures."""

    siting: LocationProblem
    sites: Ints
    nearest: Ints
    cost: Floats
    within: Ints | None
    plan_files: Callable[[], dict[str, str]]
    scene: Callable[[], tuple[Scene, Canvas, dict[int, int]]]
    inputs: Sequence[FilePath]


@dataclass(frozen=True, kw_only=True)
class LocateResult:
    """The fields are the keys of ``locate --json``."""

    model: str
    method: str
    p: int
    objective: float
    bound: float | None
    optimal: bool
    gap: float | None
    unit: str
    sites: list[str]
    measures: dict[str, float | None]
    today: dict[str, float | None] | None
    posts: list[dict[str, Any]] = field(repr=False)
    relocation: dict[str, Any] = field(repr=False)
    sweep: list[dict[str, Any]] = field(repr=False)
    inputs: dict[str, Any]
    tracks: dict[str, Any] | None
    valid: bool = True
    cut_short: bool
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    _record: SitingRecord = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        plain = {item.name: getattr(self, item.name) for item in fields(self) if not item.name.startswith("_")}
        return plain | {"warnings": list(self.warnings)}

    def save(self, folder: FilePath) -> None:
        """Write a run folder, whole or not at all."""
        from planner.viewer import (
            cover_figure,
            figures,  # Matplotlib takes a while to load
        )

        record, scene = self._record, _scene(self)
        siting = record.siting
        files: dict[str, str | bytes] = {**record.plan_files(), "map.png": figures.still([scene], "png", None)}
        for name, rows in {"posts": self.posts, "assignments": _assignments(record)}.items():
            files[f"{name}.csv"] = csv_text([list(rows[0]), *(list(row.values()) for row in rows)])
            if "latitude" in rows[0] or "x" in rows[0]:
                files[f"{name}.geojson"] = geojson(rows, siting.geographic)
        if self.sweep:
            key = _SHOWN[self.model][0]
            columns = ("p", "objective", "bound", "optimal", *list(self.measures)[2:], "sites", "reason")
            flat = [row.get("measures", {}) | row | {"sites": "; ".join(row.get("sites", ()))} for row in self.sweep]
            files["curve.csv"] = csv_text([columns, *([row.get(column) for column in columns] for row in flat)])
            label = f"{label_of(self, key)}, {'%' if key.endswith('share') else self.unit}"
            with figures.plain_text():
                files["curve.png"] = cover_figure.curve(
                    self.sweep, key, label, f"What each further vehicle buys: {self.model}, {siting.name}"
                )
        write_run_folder(folder, self.to_json(), files, scene, record.inputs)


def label_of(result: LocateResult, key: str) -> str:
    settings, unit = result.settings, f" {result.unit}" * (result.unit in ("km", "min"))
    near = settings["radius"] if settings["r1"] is None else settings["r1"]
    what = {"km": "distance", "min": "time"}.get(result.unit, "cost")
    labels = {
        "vehicles": "Vehicles",
        "mean_cost": f"Mean {what}",
        "max_cost": f"Worst {what}",
        "expected_share": "Expected coverage",
    }
    if near is not None:
        labels["covered_share"], labels["covered_twice_share"] = (
            f"Demand{how} within {near:g}{unit}" for how in ("", " twice")
        )
        labels["points_beyond"] = f"Points beyond {near if settings['r2'] is None else settings['r2']:g}{unit}"
    return labels[key]


def shown(result: LocateResult, key: str, value: float | None) -> str:
    if value is None:
        return "no way"
    if key.endswith("share"):
        return f"{min(value, 0.9999) if value < 1 - 1e-12 else 1:.2%}"  # 100% must mean all
    return figure(value) + f" {result.unit}" * (key.endswith("cost") and result.unit in ("km", "min"))


def figures_of(result: LocateResult) -> list[Figure]:
    keys = [key for key in _SHOWN[result.model] if key in result.measures]
    if result.today and "vehicles" not in keys and result.today["vehicles"] != result.p:
        keys.append("vehicles")
    return [
        Figure(
            label_of(result, key),
            shown(result, key, result.measures[key]),
            shown(result, key, result.today[key]) if result.today else "",
        )
        for key in keys
    ]


def main_measure(result: LocateResult) -> str:
    return _SHOWN[result.model][0]


def proof_of(optimal: bool, gap: float | None) -> str:
    return "proven optimal" if optimal else "no bound" if gap is None else f"within {max(gap, 1e-4):.2%} of the optimum"


def _position(places: Places, number: int, geographic: bool) -> dict[str, float]:
    if places.xy is None:
        return {}
    x, y = places.xy[number].tolist()
    return {"latitude": y, "longitude": x} if geographic else {"x": x, "y": y}


def posts_of(siting: LocationProblem, sites: Ints, kept: Ints, nearest: Ints, cost: Floats) -> list[dict[str, Any]]:
    posts, own = [], np.where(nearest >= 0, sites[nearest], -1)
    for site, count in zip(*np.unique(sites, return_counts=True), strict=True):
        weight, costs = siting.weight[own == site], cost[own == site]
        posts.append(
            {"site": siting.sites.ids[site], "vehicles": int(count), "kept": bool(site in kept)}
            | _position(siting.sites, site, siting.geographic)
            | {
                "points": len(costs),
                "demand": float(weight.sum()),
                "max_cost": float(costs.max()) if len(costs) else None,
            }
            | {"mean_cost": float((weight * costs).sum() / weight.sum()) if weight.any() else None}
        )
    return posts


def _assignments(record: SitingRecord) -> list[dict[str, Any]]:
    siting, rows = record.siting, []
    posts = [siting.sites.ids[site] for site in record.sites]
    columns = zip(siting.points.ids, siting.weight.tolist(), record.nearest.tolist(), record.cost.tolist(), strict=True)
    for point, (name, weight, nearest, cost) in enumerate(columns):
        row = {"id": name, **_position(siting.points, point, siting.geographic), "weight": weight}
        row |= {"post": posts[nearest], "cost": cost} if nearest >= 0 else {"post": None, "cost": None}
        rows.append(row if record.within is None else row | {"vehicles_within": int(record.within[point])})
    return rows


def _scene(result: LocateResult) -> Scene:
    record, settings = result._record, result.settings
    levels = np.where(record.nearest >= 0, 2, 0)
    if record.within is not None:
        levels = np.minimum(record.within, 2) if result.model == "double-standard" else 2 * (record.within > 0)
    radius = settings["radius"] if settings["r1"] is None else settings["r1"]
    scene = with_cover(
        *record.scene(), record.siting, record.sites, record.nearest, record.cost, levels, radius, figures_of(result)
    )
    return replace(scene, caption=f"{result.model}, p = {result.p} · {proof_of(result.optimal, result.gap)}")

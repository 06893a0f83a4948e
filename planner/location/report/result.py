"""What `locate` returns, and its run folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from planner.core.arrays import Ints
from planner.core.words import figure
from planner.files.csv_output import csv_text
from planner.files.geojson import geojson
from planner.files.text import FilePath
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.report.scene import Assignment, add_coverage
from planner.location.solvers.measures import ServiceMeasures
from planner.location.solvers.placement import with_tolerance
from planner.viewer.run_folder import write_run_folder
from planner.viewer.scene import Figure, Scene

if TYPE_CHECKING:  # staging uses this module too, and need not load the dispatch planners
    from planner.location.relocation_plan import RelocationPlan

TABLES = ("posts.csv", "assignments.csv", "map.png")
# The measures to show for each model, with the one that it optimises first.
_MEASURES = {
    "p-median": ("mean_cost", "max_cost", "covered_share"),
    "p-center": ("max_cost", "mean_cost", "covered_share"),
    "lscp": ("vehicles", "max_cost", "mean_cost", "points_beyond"),
    "mclp": ("covered_share", "mean_cost", "max_cost"),
    "mexclp": ("expected_share", "covered_share", "mean_cost", "max_cost"),
    "double-standard": ("covered_twice_share", "covered_share", "max_cost", "points_beyond", "mean_cost"),
}


@dataclass(frozen=True)
class RunRecord:
    """What a run folder needs beyond the result's JSON."""

    problem: LocationProblem
    options: ModelOptions
    sites: Ints
    service: ServiceMeasures
    move: "RelocationPlan"
    inputs: Sequence[FilePath]


@dataclass(frozen=True, kw_only=True)
class LocateResult:
    """The posts that `locate` chose, and how well they serve. The fields are the keys of ``locate --json``."""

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
    backup: dict[str, Any] | None = None
    posts: list[dict[str, Any]] = field(repr=False)
    relocation: dict[str, Any] = field(repr=False)
    sweep: list[dict[str, Any]] = field(repr=False)
    inputs: dict[str, Any]
    tracks: dict[str, Any] | None
    valid: bool = True
    cut_short: bool
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    _record: RunRecord = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        plain = {item.name: getattr(self, item.name) for item in fields(self) if not item.name.startswith("_")}
        return plain | {"warnings": list(self.warnings)}

    def save(self, folder: FilePath) -> None:
        """Write a run folder, whole or not at all."""
        from planner.viewer import cover_figure, figures  # Matplotlib takes a while to load

        record, scene = self._record, _scene(self)
        problem = record.problem
        files: dict[str, str | bytes] = {**record.move.files(), "map.png": figures.still([scene], "png", None)}
        files |= table_files({"posts": self.posts, "assignments": _assignments(record)}, problem.geographic)
        if self.sweep:
            key = main_measure(self)
            columns = ("p", "objective", "bound", "optimal", *list(self.measures)[2:], "sites", "reason")
            flat = [row.get("measures", {}) | row | {"sites": "; ".join(row.get("sites", ()))} for row in self.sweep]
            files["curve.csv"] = csv_text([columns, *([row.get(column) for column in columns] for row in flat)])
            label = f"{measure_label(self, key)}, {'%' if key.endswith('share') else self.unit}"
            title = f"What each further vehicle buys: {self.model}, {problem.name}"
            with figures.plain_text():
                files["curve.png"] = cover_figure.curve(self.sweep, key, label, title)
        write_run_folder(folder, self.to_json(), files, scene, record.inputs)


def table_files(tables: dict[str, list[dict[str, Any]]], geographic: bool) -> dict[str, str]:
    """Return each named table as a CSV file and, if its rows have positions, as a GeoJSON file."""
    files = {}
    for name, rows in tables.items():
        files[f"{name}.csv"] = csv_text([list(rows[0]), *(list(row.values()) for row in rows)])
        if rows[0].keys() & {"x", "latitude", "pickup_latitude"}:
            files[f"{name}.geojson"] = geojson(rows, geographic)
    return files


def measure_label(result: LocateResult, key: str) -> str:
    """Return the name under which a measure is shown, with the radius that it counts within."""
    settings, unit = result.settings, f" {result.unit}" * (result.unit in ("km", "min"))
    near = result._record.options.near
    what = {"km": "distance", "min": "time"}.get(result.unit, "cost")
    labels = {
        "vehicles": "Vehicles",
        "mean_cost": f"Mean {what}",
        "max_cost": f"Worst {what}",
        "expected_share": "Expected coverage",
        "max_load": "Largest load",
    }
    if near is not None:
        labels["covered_share"] = f"Demand within {near:g}{unit}"
        labels["covered_twice_share"] = f"Demand twice within {near:g}{unit}"
        labels["points_beyond"] = f"Points beyond {near if settings['r2'] is None else settings['r2']:g}{unit}"
    return labels[key]


def format_measure(result: LocateResult, key: str, value: float | None) -> str:
    """Return a measure's value as text, with its unit."""
    if value is None:
        return "no way"
    if key.endswith("share"):
        return f"{min(value, 0.9999) if value < 1 - 1e-12 else 1:.2%}"  # 100% must mean all
    return figure(value) + f" {result.unit}" * (key.endswith("cost") and result.unit in ("km", "min"))


def headline_figures(result: LocateResult) -> list[Figure]:
    """Return the measures to show for the model, each beside today's value if a fleet was given."""
    keys = [key for key in (*_MEASURES[result.model], "max_load") if key in result.measures]
    keys[1:1] = ["covered_twice_share"] * bool(result.backup)
    if result.today and "vehicles" not in keys and result.today["vehicles"] != result.p:
        keys.append("vehicles")
    figures = []
    for key in keys:
        today = format_measure(result, key, result.today[key]) if result.today else ""
        figures.append(Figure(measure_label(result, key), format_measure(result, key, result.measures[key]), today))
    return figures


def main_measure(result: LocateResult) -> str:
    """Return the key of the measure that the model optimises."""
    return _MEASURES[result.model][0]


def describe_proof(optimal: bool, gap: float | None) -> str:
    """Return in words how near to the optimum a result is proven to be."""
    return "proven optimal" if optimal else "no bound" if gap is None else f"within {max(gap, 1e-4):.2%} of the optimum"


def _assignments(record: RunRecord) -> list[dict[str, Any]]:
    """Return a row for each demand point, with its post and its cost from there."""
    problem, service, rows = record.problem, record.service, []
    posts = [problem.sites.ids[site] for site in record.sites]
    closest = None
    if problem.max_load is not None:
        index, least = problem.costs.assign(record.sites)
        closest = np.where(least < service.cost, index, service.nearest).tolist()
    columns = problem.points.ids, problem.weight.tolist(), service.nearest.tolist(), service.cost.tolist()
    for point, (name, weight, nearest, cost) in enumerate(zip(*columns, strict=True)):
        row = {"id": name, **problem.points.position(point, problem.geographic), "weight": weight}
        row |= {"post": posts[nearest], "cost": cost} if nearest >= 0 else {"post": None, "cost": None}
        if closest is not None:
            row["nearest_post"] = posts[closest[point]] if nearest >= 0 else None
        rows.append(row if service.within is None else row | {"vehicles_within": int(service.within[point])})
    return rows


def _scene(result: LocateResult) -> Scene:
    """Return the scene of the relocation, with the coverage drawn in."""
    record, service = result._record, result._record.service
    levels = np.where(service.nearest >= 0, 2, 0)
    if service.within is not None and (result.model == "double-standard" or result.backup):
        levels = np.minimum(service.within, 2)
    elif record.options.near is not None:
        levels = 2 * (service.cost <= with_tolerance(record.options.near))
    assignment = Assignment(record.problem, record.sites, service.nearest, service.cost, levels, record.options.near)
    scene = add_coverage(*record.move.scene(), assignment, headline_figures(result))
    return replace(scene, caption=f"{result.model}, p = {result.p} · {describe_proof(result.optimal, result.gap)}")

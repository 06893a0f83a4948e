"""What the highway commands return, and their run folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from planner.files.table import csv_text
from planner.files.text import FilePath
from planner.highway.problem import Highway
from planner.highway.report.case_text import case_text

if TYPE_CHECKING:
    from planner.location.relocation_plan import Move

HEADLINE_MEASURES = ("mean_travel_min", "workload_std", "late_fraction", "loss_probability")
FILES = ("case.toml", "bases.csv", "atoms.csv", "map.png")
FRONTIER_FILES = ("frontier.csv", "frontier.png")


@dataclass(frozen=True)
class HighwayRecord:
    """What a run folder needs beyond the figures."""

    today: Highway
    chosen: Highway
    inputs: Sequence[FilePath]
    move: Callable[[], tuple["Move", list[int]]]


@dataclass(frozen=True, kw_only=True)
class HighwayResult:
    """The fields are the keys of ``highway --json``."""

    command: str
    model: str
    mean_travel_min: float
    workload_std: float
    late_fraction: float
    loss_probability: float
    backup_fraction: float
    workloads: list[float]
    bases_km: list[float]
    splits: list[float]
    base_stretches: list[str] = field(repr=False)
    travel_min_by_ambulance: list[float | None] = field(repr=False)
    dispatch_shares: list[float] = field(repr=False)
    by_call_type: dict[str, dict[str, Any]] | None = field(repr=False)
    atoms: list[dict[str, Any]] = field(repr=False)
    today: dict[str, Any] | None = field(default=None, repr=False)
    optimal: bool = False
    frontier: list[dict[str, Any]] | None = field(default=None, repr=False)
    intervals: dict[str, Any] | None = field(default=None, repr=False)
    predicted: dict[str, Any] | None = field(default=None, repr=False)
    inputs: dict[str, Any]
    cut_short: bool
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    _record: HighwayRecord = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        plain = {item.name: getattr(self, item.name) for item in fields(self) if not item.name.startswith("_")}
        return plain | {"warnings": list(self.warnings)}

    def save(self, folder: FilePath) -> None:
        """Make the relocation plan, validate it, and write a run folder, whole or not at all."""
        from planner.highway.report import figures as highway_figures  # Matplotlib takes a while to load
        from planner.highway.report.scene import highway_scene
        from planner.highway.report.summary import headline_figures, title
        from planner.viewer.run_folder import write_run_folder

        record, data = self._record, self.to_json()
        move, bases = record.move()
        scene = highway_scene(
            move.scene()[0], move.canvas.sites, record.chosen, bases, self.atoms, headline_figures(self)
        )
        scene = replace(scene, caption=title(self), notes=move.relocation.remarks)
        rows = [("Today", self.today), ("Proposed", data)] if self.today else [("Today", data)]
        files: dict[str, str | bytes] = {
            **move.files(),
            "case.toml": case_text(record.chosen, f"Written by ambuplan highway {self.command}."),
            "bases.csv": _csv(base_rows(self)),
            "atoms.csv": _csv(self.atoms),
            "map.png": highway_figures.strip_map(record.chosen, rows, title(self)),
        }
        if self.frontier and self.today:
            files["frontier.csv"] = _csv([_flat(row) for row in self.frontier])
            files["frontier.png"] = highway_figures.frontier_plot(self.frontier, self.today, record.chosen.name)
        write_run_folder(folder, data | {"relocation": move.to_json()}, files, scene, record.inputs)


def base_rows(result: HighwayResult) -> list[dict[str, Any]]:
    columns: dict[str, Sequence[Any]] = {
        "ambulance": range(1, len(result.bases_km) + 1),
        "stretch": result.base_stretches,
        "km": result.bases_km,
        "workload": result.workloads,
        "travel_min": result.travel_min_by_ambulance,
        "dispatch_share": result.dispatch_shares,
    }
    if result.today:
        columns |= {"today_km": result.today["bases_km"], "today_workload": result.today["workloads"]}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    flat = {key: value for key, value in row.items() if not isinstance(value, list)}
    flat |= {f"base_{number}_km": km for number, km in enumerate(row["bases_km"], start=1)}
    return flat | {f"split_{number}": split for number, split in enumerate(row["splits"], start=1)}


def _csv(rows: Sequence[Mapping[str, Any]]) -> str:
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)])

"""The labels, number formats and rows that the summary, the figures and the run folder share."""

from collections.abc import Mapping, Sequence
from typing import Any

from planner.highway.problem import HEADLINE_MEASURES

_OBJECTIVE_WORDS = {"travel": "least mean travel", "balance": "most even workloads", "late": "fewest late arrivals"}


def measure_labels(threshold_min: float) -> dict[str, str]:
    """Return the label of each headline measure, by its JSON key."""
    labels = ("Mean travel", "Workload spread", f"Late (over {threshold_min:g} min)", "Calls lost")
    return dict(zip(HEADLINE_MEASURES, labels, strict=True))


def format_measure(key: str, value: float | None) -> str:
    """Return a value as minutes if its key has "min" in it, as a plain number for the spread, and else in per cent."""
    if value is None:
        return "-"
    return f"{value:.3f} min" if "min" in key else f"{value:.4f}" if key == "workload_std" else f"{value:.2%}"


def title(command: str, settings: Mapping[str, Any]) -> str:
    """Return a heading that says what the command was asked for."""
    if command == "evaluate":
        return "Today's bases and districts"
    if command == "simulate":
        return f"Simulation with {settings['service']} service times"
    chosen = "Districts" if settings["fixed_bases"] else "Bases and districts" if settings["districts"] else "Bases"
    return f"{chosen} for the {_OBJECTIVE_WORDS[settings.get('objective', 'travel')]}"


def base_rows(data: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each base, as in bases.csv, from a result's JSON object."""
    columns: dict[str, Sequence[Any]] = {
        "ambulance": range(1, len(data["bases_km"]) + 1),
        "stretch": data["base_stretches"],
        "km": data["bases_km"],
        "workload": data["workloads"],
        "travel_min": data["travel_min_by_ambulance"],
        "dispatch_share": data["dispatch_shares"],
    }
    if today := data["today"]:
        columns |= {"today_km": today["bases_km"], "today_workload": today["workloads"]}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

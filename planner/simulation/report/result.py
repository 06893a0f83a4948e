"""The result of `simulate`, and its summary as text and tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from planner.core.words import Rows, aligned, shortened
from planner.errors import counted
from planner.simulation.report.agreement import agreement_lines

FILES = ("report.html", "calls.csv", "policies.csv")
DIFFERENCES = "Differences, on the same calls"


@dataclass(frozen=True, kw_only=True)
class SimulationResult:
    """What `simulate` returns. The fields are the keys of ``simulate --json``."""

    policies: dict[str, dict[str, Any]]
    differences: list[dict[str, Any]] = field(repr=False)
    fleet_sizes: list[dict[str, Any]] = field(repr=False)
    inputs: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    output: str | None = None
    recorded: dict[str, Any] | None = field(default=None, repr=False)
    resumed: int = 0
    cut_short: bool = False
    scheduler_lost: bool = False
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        return asdict(self) | {"warnings": list(self.warnings)}


def with_interval(value: float | None, form: str, interval: Sequence[float] | None = None) -> str:
    """Format a figure, with its interval in brackets if it has one."""
    if value is None:
        return "-"
    return f"{value:{form}}" + (f" ({interval[0]:{form}} to {interval[1]:{form}})" if interval else "")


def _days(count: float) -> str:
    return f"{count:.4g} day{'s' * (count != 1)}"


def about(result: SimulationResult) -> str:
    """Return one line on the size of the service and the length of the study."""
    inputs, settings = result.inputs, result.settings
    places = ", ".join(counted(inputs[f"{noun}s"], noun) for noun in ("ambulance", "station", "hospital"))
    places = "up to " * (inputs["unit_hours"] < 168 * inputs["ambulances"] - 0.01) + places
    rate = inputs["calls_per_day"]
    calls = f"{rate:{',.0f' if rate >= 1000 else '.4g'}} {'logged ' * inputs['replayed']}call{'s' * (rate != 1)} a day"
    period = f"{counted(settings['replications'], 'replication')} of {_days(settings['days'])}"
    period += f" after a warm-up of {_days(settings['warm_up_days'])}" * bool(settings["warm_up_days"])
    return f"{places}, {calls}; {period}, {counted(next(iter(result.policies.values()))['calls'], 'call')} in all"


def tables(result: SimulationResult) -> dict[str, Rows]:
    """Return the tables that both the summary and the report show, by their titles. Empty ones are left out."""
    first, few = next(iter(result.policies)), len(result.policies) <= 3
    found = {
        "Policies": _policies(result),
        DIFFERENCES: [
            ["Policy", "Against", "Late calls, relative", "Mean response, min", "km a call"],
            *(_difference(row) for row in result.differences if few or row["against"] == first),
        ],
        "Late share and mean response, the most severe first": _priorities(result),
        "Crews and hospitals": crew_rows("Policy", result.policies),
        "Late share by size of fleet": _sizes(result),
        "Chosen posts": _posts(result),
    }
    return {
        title: [[shortened(row[0], 36), *row[1:]] for row in rows] for title, rows in found.items() if len(rows) > 1
    }


def _policies(result: SimulationResult) -> Rows:
    sized = any(own["ambulances"] != result.inputs["ambulances"] for own in result.policies.values())
    late = "Late" + " (95% interval)" * (result.settings["replications"] > 1)
    columns = {
        **({"Fleet": ("ambulances", "d")} if sized else {}),
        late: ("late_fraction", ".2%"),
        "Mean, min": ("mean_response_min", ".2f"),
        "90%, min": ("p90_response_min", ".2f"),
        "Busy": ("utilisation", ".1%"),
        "km a day": ("distance_km_per_day", ",.0f"),
        "Relocations a day": ("relocations_per_day", ",.1f"),
        "of them idle": ("idle_relocations_per_day", ",.1f"),
    }
    rows = [["Policy", *columns]]
    for name, own in result.policies.items():
        intervals = {"late_fraction": own["late_fraction_ci"]}
        rows.append([name, *(with_interval(own[key], form, intervals.get(key)) for key, form in columns.values())])
    return rows


def _priorities(result: SimulationResult) -> Rows:
    def cell(part: Mapping[str, Any]) -> str:
        return f"{with_interval(part['late_fraction'], '.2%')}, {with_interval(part['mean_response_min'], '.2f')} min"

    headings = [f"Priority {label} ({target:g} min)" for label, target in result.inputs["targets_min"].items()]
    rows = [[name, *map(cell, own["by_priority"].values())] for name, own in result.policies.items()]
    return [["Policy", *headings], *rows] if len(headings) > 1 else []


def crew_rows(heading: str, runs: Mapping[str, Mapping[str, Any]]) -> Rows:
    """Return those figures on shifts, breaks, hospital queues and cancelled calls that are not 0 in every run."""
    columns = {
        "Overtime, min a day": ("overtime_min_per_day", None, ",.1f"),
        "Late finishes": ("late_finishes", "shifts", ".1%"),
        "Late breaks": ("late_breaks", "breaks", ".1%"),
        "Breaks cut": ("interrupted_breaks", "breaks", ".1%"),
        "Breaks missed": ("missed_breaks", "shifts", ".1%"),
        "Wait for a bay, min": ("hospital_wait_min", None, ".2f"),
        "Cancelled, all runs": ("cancelled", None, ",d"),
    }
    columns = {title: own for title, own in columns.items() if any(one[own[0]] for one in runs.values())}
    rows = [
        [
            name,
            *(
                with_interval(own[key] / max(own[per], 1) if per else own[key], form)
                for key, per, form in columns.values()
            ),
        ]
        for name, own in runs.items()
    ]
    return [[heading, *columns], *rows] if columns else []


def _sizes(result: SimulationResult) -> Rows:
    late = {(row["policy"], row["ambulances"]): row["late_fraction"] for row in result.fleet_sizes}
    sizes = sorted({size for _, size in late})
    rows = [[name, *(with_interval(late.get((name, size)), ".2%") for size in sizes)] for name in result.policies]
    return [["Policy", *map(str, sizes)], *rows] if sizes else []


def _posts(result: SimulationResult) -> Rows:
    rows = [["Policy", "Stations"]]
    for name, own in result.policies.items():
        if order := own["tuned"].get("order"):
            rows.append([name, f"filled in the order {', '.join(order)}"])
        elif own["tuned"].get("chosen"):
            counts = Counter(own["homes"]).items()
            rows.append([name, ", ".join(station + f" ({count})" * (count > 1) for station, count in counts)])
    return rows


def _difference(row: Mapping[str, Any]) -> list[str]:
    cells = (
        with_interval(row[key], form, row[f"{key}_ci"])
        for key, form in (("late_change", "+.1%"), ("mean_response_min", "+.2f"), ("km_per_call", "+.1f"))
    )
    return [shortened(row["policy"], 36), shortened(row["against"], 36), *cells]


def simulation_summary(result: SimulationResult) -> str:
    """Return the text that the command prints."""
    lines = [f"{result.inputs['name']}: {about(result)}", *(f"  {line}" for line in result.inputs["about"])]
    lines += [f"  resumed {counted(result.resumed, 'run')} that an earlier command left"] * bool(result.resumed)
    for title, rows in tables(result).items():
        lines += ["", *[title] * (title != "Policies"), *aligned(rows)]
    if result.recorded:
        lines += ["", f"Against the log, under {result.recorded['policy']}", *agreement_lines(result.recorded)]
    return "\n".join(lines)

"""The result of `compare`, and its summary as text and tables."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from planner.core.arrays import Floats
from planner.core.words import Rows, aligned, shortened
from planner.errors import NoSolution, counted
from planner.simulation.comparison.groups import Zoning, group_difference
from planner.simulation.read.scenario import LoadedScenario
from planner.simulation.report.result import SimulationResult, crew_rows, with_interval
from planner.simulation.solvers.outcome import Outcome, difference, figures

FILES = ("report.html", "differences.csv")
_FEWEST_CALLS = 30
"""An area with fewer calls than this is not named as one that gains or loses."""


class Run(NamedTuple):
    """A scenario with its result, and for each replication its outcome and its `group_sums`."""

    loaded: LoadedScenario
    result: SimulationResult
    outcomes: Mapping[int, Outcome]
    sums: Mapping[int, dict[str, Floats]]


@dataclass(frozen=True, kw_only=True)
class ComparisonResult:
    """What `compare` returns. The fields are the keys of ``compare --json``."""

    scenarios: dict[str, dict[str, Any]]
    differences: list[dict[str, Any]] = field(repr=False)
    settings: dict[str, Any]
    output: str | None = None
    cut_short: bool = False
    scheduler_lost: bool = False
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        return asdict(self) | {"warnings": list(self.warnings)}


def comparison_of(runs: Mapping[str, Run], zoning: Zoning, policy: str, time_limit: float | None) -> ComparisonResult:
    """Return the result, from the replications that every scenario has ended. The first of `runs` is the base."""
    (first, base), *others = runs.items()
    if not (shared := sorted(set(base.outcomes).intersection(*(run.outcomes for run in runs.values())))):
        raise NoSolution("no replication was ended in every scenario; give it more time")
    samples = {name: [run.outcomes[number] for number in shared] for name, run in runs.items()}
    scenarios = {
        name: run.result.policies[policy]
        | figures(samples[name], run.loaded.scenario.service, base.result.settings["days"])
        | {"file": run.loaded.file.top.file, "inputs": run.result.inputs}
        for name, run in runs.items()
    }
    differences = [
        {"scenario": name, "against": first}
        | difference(samples[name], samples[first])
        | _groups(run, base, shared, zoning)
        for name, run in others
    ]
    settings = {"policy": policy, "replications": len(shared), "time_limit": time_limit, "areas": zoning.about}
    counts = {
        note: sum(note in run.result.warnings for run in runs.values())
        for run in runs.values()
        for note in run.result.warnings
    }
    notes = (f"{name}: " * (counts[note] == 1) + note for name, run in runs.items() for note in run.result.warnings)
    return ComparisonResult(
        scenarios=scenarios, differences=differences, settings=base.result.settings | settings,
        cut_short=any(run.result.cut_short for run in runs.values()), warnings=tuple(dict.fromkeys(notes)),
        scheduler_lost=any(run.result.scheduler_lost for run in runs.values()),
    )  # fmt: skip


def _groups(run: Run, base: Run, shared: list[int], zoning: Zoning) -> dict[str, Any]:
    """Return the differences by priority, hour and area. Priorities are matched by their names."""
    ours, theirs = (
        {key: np.array([own.sums[k][key] for k in shared]) for key in ("priority", "hour", "area")}
        for own in (run, base)
    )
    labels, base_labels = (list(own.result.inputs["targets_min"]) for own in (run, base))

    def of(key: str, group: int, base_group: int | None = None) -> dict[str, Any]:
        return group_difference(ours[key][:, :, group], theirs[key][:, :, group if base_group is None else base_group])

    scenario = base.loaded.scenario
    axes, xy = (
        ("longitude", "latitude") if scenario.origin_km is None else ("x_km", "y_km"),
        scenario.as_given(zoning.xy),
    )
    places = [dict(zip(axes, own, strict=True)) for own in xy.round(6).tolist()]
    return {
        "by_priority": {
            label: of("priority", k, base_labels.index(label)) for k, label in enumerate(labels) if label in base_labels
        },
        "by_hour": [{"hour": hour} | of("hour", hour) for hour in range(24)],
        "by_area": [{"area": name} | places[k] | of("area", k) for k, name in enumerate(zoning.names)],
    }


def about(result: ComparisonResult) -> str:
    """Return one line on how the scenarios were run."""
    settings = result.settings
    period = f"{counted(settings['replications'], 'replication')} of {settings['days']:.4g} days"
    return (
        f"{counted(len(result.scenarios), 'scenario')} under {settings['policy']}; {period}, on paired random numbers"
    )


def changes(row: Mapping[str, Any]) -> list[str]:
    """Return the cells for a difference in the late share, in points, and in the mean response."""
    late, ends = row["late_fraction"], row["late_fraction_ci"]
    points = with_interval(None if late is None else 100 * late, "+.2f", ends and [100 * end for end in ends])
    return [points, with_interval(row["mean_response_min"], "+.2f", row["mean_response_min_ci"])]


CHANGES = ["Late, points", "Mean response, min"]


def tables(result: ComparisonResult) -> dict[str, Rows]:
    """Return the tables that both the summary and the report show, by their titles. Empty ones are left out."""
    days, against = result.settings["days"] * result.settings["replications"], f"Against {next(iter(result.scenarios))}"
    found = {
        "Scenarios": [["Scenario", "Hours a week", "Calls a day", "Late", "Mean, min", "90%, min", "Busy"]],
        against: [["Scenario", *CHANGES, "Late share, relative"]],
        "By priority": [["Scenario", "Priority", *CHANGES]],
        "The areas that gain and lose most": [["Scenario", "Area", "Calls a day", *CHANGES]],
        "Crews and hospitals": crew_rows("Scenario", result.scenarios),
    }
    for name, own in result.scenarios.items():
        times = (with_interval(own[key], ".2f") for key in ("mean_response_min", "p90_response_min"))
        late = with_interval(own["late_fraction"], ".2%", own["late_fraction_ci"])
        size = f"{own['inputs']['unit_hours']:,.0f}", f"{own['calls'] / days:,.1f}"
        found["Scenarios"].append([name, *size, late, *times, f"{own['utilisation']:.1%}"])
    for row in result.differences:
        name, parts = row["scenario"], row["by_priority"]
        found[against].append([name, *changes(row), with_interval(row["late_change"], "+.1%", row["late_change_ci"])])
        found["By priority"] += [[name, label, *changes(part)] for label, part in parts.items() if len(parts) > 1]
        found["The areas that gain and lose most"] += [
            [name, shortened(area["area"], 30), f"{area['calls'] / days:,.1f}", *changes(area)]
            for area in _extremes(row["by_area"])
        ]
    return {
        title: [[shortened(row[0], 36), *row[1:]] for row in rows] for title, rows in found.items() if len(rows) > 1
    }


def _extremes(areas: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return up to two areas with the most minutes clearly gained in all, and two with the most clearly lost."""
    clear = [
        area for area in areas
        if min(area["calls"], area["base_calls"]) >= _FEWEST_CALLS and np.prod(area["mean_response_min_ci"] or 0) > 0
    ]  # fmt: skip
    clear.sort(key=lambda area: area["mean_response_min"] * area["calls"])
    return [
        *(own for own in clear[:2] if own["mean_response_min"] < 0),
        *(own for own in clear[-2:] if own["mean_response_min"] > 0),
    ]


def comparison_summary(result: ComparisonResult) -> str:
    """Return the text that the command prints."""
    lines, said = [about(result)], set[str]()
    for name, own in result.scenarios.items():
        lines += [f"  {f'{name}: ' * bool(said)}{line}" for line in own["inputs"]["about"] if line not in said]
        said.update(own["inputs"]["about"])
    for title, rows in tables(result).items():
        lines += ["", *[title] * (title != "Scenarios"), *aligned(rows)]
    return "\n".join(lines)

"""What `simulate` returns, and its summary."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from planner.errors import counted
from planner.report.words import aligned, shortened

FILES = ("report.html", "calls.csv", "policies.csv")
Rows = list[list[str]]


@dataclass(frozen=True, kw_only=True)
class SimulationResult:
    """The fields are the keys of ``simulate --json``."""

    policies: dict[str, dict[str, Any]]
    differences: list[dict[str, Any]] = field(repr=False)
    fleet_sizes: list[dict[str, Any]] = field(repr=False)
    inputs: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    output: str | None = None
    resumed: int = 0
    cut_short: bool = False
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return asdict(self) | {"warnings": list(self.warnings)}


def _shown(value: float | None, form: str, interval: Sequence[float] | None = None) -> str:
    if value is None:
        return "-"
    return f"{value:{form}}" + (f" ({interval[0]:{form}} to {interval[1]:{form}})" if interval else "")


def about(result: SimulationResult) -> str:
    inputs, settings = result.inputs, result.settings
    places = ", ".join(counted(inputs[f"{noun}s"], noun) for noun in ("ambulance", "station", "hospital"))
    warm_up = f" after a warm-up of {settings['warm_up_days']:g}" * bool(settings["warm_up_days"])
    calls = f"{inputs['calls_per_day']:,.4g} {'logged ' * inputs['replayed']}calls a day"
    days = f"{settings['days']:g} day{'s' * (settings['days'] != 1)}"
    return f"{places}, {calls}; {counted(settings['replications'], 'replication')} of {days}{warm_up}"


def tables(result: SimulationResult) -> dict[str, Rows]:
    """By their titles. The summary and the report show the same."""
    policies, ci = (
        {shortened(name, 36): own for name, own in result.policies.items()},
        result.settings["replications"] > 1,
    )
    sized = any(own["ambulances"] != result.inputs["ambulances"] for own in policies.values())
    main = [
        [
            "Policy",
            *["Fleet"] * sized,
            "Late" + " (95% interval)" * ci,
            "Mean, min",
            "90%, min",
            "Busy",
            "km a day",
            "Relocations a day",
            "of them idle",
        ]
    ]
    for name, own in policies.items():
        times = [
            _shown(own["mean_response_min"], ".2f"),
            _shown(own["p90_response_min"], ".2f"),
            f"{own['utilisation']:.1%}",
        ]
        costs = [
            f"{own['distance_km_per_day']:,.0f}",
            *(f"{own[f'{kind}relocations_per_day']:,.1f}" for kind in ("", "idle_")),
        ]
        main.append(
            [
                name,
                *[str(own["ambulances"])] * sized,
                _shown(own["late_fraction"], ".2%", own["late_fraction_ci"]),
                *times,
                *costs,
            ]
        )
    found = {"Policies": main}
    if result.differences:
        found["Differences, on the same calls"] = [
            ["Policy", "Against", "Late calls", "Mean response, min", "km a call"]
        ] + [
            _difference(row)
            for row in result.differences
            if len(policies) <= 3 or row["against"] == next(iter(result.policies))
        ]
    if len(targets := result.inputs["targets_min"]) > 1:
        rows = [["Policy", *(f"Priority {level} ({target:g} min)" for level, target in targets.items())]]
        for name, own in policies.items():
            parts = own["by_priority"].values()
            rows.append(
                [
                    name,
                    *(
                        f"{_shown(p['late_fraction'], '.2%')}, {_shown(p['mean_response_min'], '.2f')} min"
                        for p in parts
                    ),
                ]
            )
        found["Late share and mean response, the most severe first"] = rows
    if sizes := sorted({row["ambulances"] for row in result.fleet_sizes}):
        late = {(row["policy"], row["ambulances"]): row["late_fraction"] for row in result.fleet_sizes}
        found["Late share by size of fleet"] = [["Policy", *map(str, sizes)]] + [
            [shortened(name, 36), *(_shown(late.get((name, size)), ".2%") for size in sizes)]
            for name in result.policies
        ]
    return found


def _difference(row: Mapping[str, Any]) -> list[str]:
    cells = (
        _shown(row[key], form, row[f"{key}_ci"])
        for key, form in (("late_change", "+.1%"), ("mean_response_min", "+.2f"), ("km_per_call", "+.1f"))
    )
    return [shortened(row["policy"], 36), shortened(row["against"], 36), *cells]


def simulation_summary(result: SimulationResult) -> str:
    lines = [f"{result.inputs['name']}: {about(result)}", *(f"  {line}" for line in result.inputs["about"])]
    lines += [f"  resumed {counted(result.resumed, 'run')} that an earlier command left"] * bool(result.resumed)
    for title, rows in tables(result).items():
        lines += ["", *[title] * (title != "Policies"), *aligned(rows)]
    return "\n".join(lines)

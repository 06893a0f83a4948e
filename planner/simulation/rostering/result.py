"""The result of `roster`, and its summary as text and tables."""

from dataclasses import asdict, dataclass, field
from typing import Any

from planner.core.words import Rows, aligned
from planner.errors import counted, listing
from planner.simulation.report.result import crew_rows, with_interval

CURVE = "What further hours buy"


@dataclass(frozen=True, kw_only=True)
class RosterResult:
    """What `design_roster` returns. The fields are the keys of ``roster --json``."""

    unit_hours: float
    late_fraction: float
    shifts: list[dict[str, Any]] = field(repr=False)
    rosters: dict[str, dict[str, Any]] = field(repr=False)
    difference: dict[str, Any]
    curve: list[dict[str, Any]] = field(repr=False)
    load: list[float] = field(repr=False)
    inputs: dict[str, Any] = field(repr=False)
    settings: dict[str, Any]
    output: str | None = None
    cut_short: bool = False
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        return asdict(self) | {"warnings": list(self.warnings)}


def about(result: RosterResult) -> str:
    """Return one line on the limits, and on how the roster was scored."""
    own = result.settings
    lengths = listing(f"{hours:g}" for hours in own["shift_hours"])
    scored = f"{counted(own['replications'], 'replication')} of {own['days']:.4g} days that the search has not seen"
    return f"shifts of {lengths} hours, at least {own['least_cover']} on duty; scored on {scored}"


def conclusion(result: RosterResult) -> str:
    """Return a sentence on the gain, with its interval."""
    today, change = result.rosters["today"], result.difference
    hours = f"{result.unit_hours:,g} hours a week" + f" in place of {today['unit_hours']:,g}" * (
        result.unit_hours != today["unit_hours"]
    )
    text = f"With {hours}, {result.late_fraction:.1%} of calls are late, against {today['late_fraction']:.1%} today"
    if not (ends := change["late_change_ci"]):
        return f"{text}."
    if ends[0] * ends[1] <= 0:
        return f"{text}, a difference that may be chance."
    low, high = sorted(map(abs, ends))
    size = f"{abs(change['late_change']):.1%} {'fewer' if ends[0] < 0 else 'more'}"
    return f"{text}: {size} (95% interval {low:.1%} to {high:.1%})."


def tables(result: RosterResult) -> dict[str, Rows]:
    """Return the tables that both the summary and the report show, by their titles. Empty ones are left out."""
    rosters = [["Roster", "Hours a week", "On duty", "Late", "Mean, min", "90%, min", "Busy"]]
    for name, own in result.rosters.items():
        times = (with_interval(own[key], ".2f") for key in ("mean_response_min", "p90_response_min"))
        late = with_interval(own["late_fraction"], ".2%", own["late_fraction_ci"])
        rosters.append(
            [
                name,
                f"{own['unit_hours']:,g}",
                f"{own['least_on_duty']} to {own['most_on_duty']}",
                late,
                *times,
                f"{own['utilisation']:.1%}",
            ]
        )
    labels = list(result.inputs["targets_min"])
    by_priority = [
        [name, *(with_interval(own["by_priority"][k]["late_fraction"], ".2%") for k in labels)]
        for name, own in result.rosters.items()
    ]
    curve = [
        [
            f"{own['unit_hours']:,g}", f"{own['unit_hours'] - result.unit_hours:+,g}",
            with_interval(own["late_fraction"], ".2%", own["late_fraction_ci"]),
            with_interval(own["mean_response_min"], ".2f"),
        ]
        for own in result.curve
    ]  # fmt: skip
    found = {
        "Rosters": rosters,
        "Late share by priority": [
            ["Roster", *(f"Priority {own}" for own in labels)],
            *by_priority * (len(labels) > 1),
        ],
        "Crews and hospitals": crew_rows("Roster", result.rosters),
        CURVE: [["Hours a week", "Change", "Late", "Mean, min"], *curve * (len(curve) > 1)],
    }
    return {title: rows for title, rows in found.items() if len(rows) > 1}


def shift_rows(result: RosterResult) -> Rows:
    """Return the new roster as a table for people to read."""
    rows = ([str(cell or "every day") for cell in own.values()] for own in result.shifts)
    return [[key.capitalize() for key in result.shifts[0]], *rows]


def roster_summary(result: RosterResult) -> str:
    """Return the text that the command prints."""
    lines = [
        f"{result.inputs['name']}: {about(result)}",
        *(f"  {line}" for line in result.inputs["about"]),
        "",
        conclusion(result),
    ]
    for title, rows in (tables(result) | {"The new roster": shift_rows(result)}).items():
        lines += ["", *[title] * (title != "Rosters"), *aligned(rows)]
    return "\n".join(lines)

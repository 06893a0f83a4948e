"""The summary that the highway commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

from planner.core.words import aligned, shortened
from planner.errors import counted
from planner.highway.problem import HEADLINE_MEASURES
from planner.highway.report.formatting import base_rows, format_measure, measure_labels, title
from planner.highway.report.result import HighwayResult


def _labels(result: HighwayResult) -> dict[str, str]:
    return measure_labels(result.inputs["threshold_min"])


def highway_summary(result: HighwayResult) -> str:
    """Return a heading on the case, followed by the tables that suit the result's command."""
    inputs, settings = result.inputs, result.settings
    model = (result.predicted or {}).get("model", result.model).replace("exact", "exact hypercube model")
    how = f"{settings['method']} method, " if "method" in settings else ""
    calls = 1440 * sum(atom["calls_per_min"] + atom["double_calls_per_min"] for atom in result.atoms)
    target = "the calls" if inputs["travel_to"] == "calls" else "the centre of each atom"
    lines = [
        f"{'Travel against balance' if result.frontier else title(result.command, settings)} ({how}{model})",
        f"  {inputs['name']}: {inputs['length_km']:g} km, {counted(len(result.bases_km), 'ambulance')}, "
        f"{calls:,.1f} calls a day; travel is to {target}",
        *(f"  {about}" for about in inputs["about"]),
        "",
    ]
    if result.frontier:
        return "\n".join(lines + _frontier_table(result, result.frontier))
    if result.intervals and result.predicted:
        return "\n".join(lines + _simulation_table(result, result.intervals, result.predicted))
    lines += [*_ambulance_table(result), "", *_totals_table(result)]
    return "\n".join(lines + ["No setup on this grid is better."] * result.optimal)


def _ambulance_table(result: HighwayResult) -> list[str]:
    several = len({atom["stretch"] for atom in result.atoms}) > 1
    moved = result.today and not result.settings["fixed_bases"]
    rows = [["Ambulance", *["Stretch"] * several, *["Today, km"] * bool(moved), "Base, km", "District, km"]]
    rows[0] += ["Workload", "Travel", "Dispatches"]
    for row in base_rows(result.to_json()):
        own = [atom for atom in result.atoms if atom["first"] == row["ambulance"]]
        home = [atom for atom in own if atom["stretch"] == row["stretch"]]
        starts, ends = ({atom[key] for atom in home} for key in ("from_km", "to_km"))
        spans = zip(sorted(starts - ends), sorted(ends - starts), strict=True)
        district = ", ".join(f"{start:.1f} to {end:.1f}" for start, end in spans) or "none"
        cells = [str(row["ambulance"]), *[shortened(row["stretch"], 20)] * several]
        cells += [f"{row['today_km']:.2f}"] if moved else []
        cells += [f"{row['km']:.2f}", district + " and beyond" * (len(own) > len(home))]
        cells += [format_measure("", row["workload"]), format_measure("min", row["travel_min"])]
        rows.append([*cells, f"{row['dispatch_share']:.1%}"])
    return aligned(rows)


def _totals_table(result: HighwayResult) -> list[str]:
    kinds, today = result.by_call_type or {}, result.today
    columns = {"Today": today, "Proposed": result.to_json()} if today else {"All calls": result.to_json()}
    columns |= {f"{kind.capitalize()} calls": measures for kind, measures in kinds.items()}
    rows = [["", *columns, *["Change"] * bool(today)]]
    for key, label in _labels(result).items():
        cells = [format_measure(key, measures[key]) if key in measures else "" for measures in columns.values()]
        change = [f"{getattr(result, key) / today[key] - 1:+.1%}" if today[key] > 1e-9 else ""] if today else []
        rows.append([label, *cells, *change])
    if today:
        rows = [[*row[:3], row[-1], *row[3:-1]] for row in rows]
    lines = aligned(rows)
    if kinds and (double := kinds["double"])["both_sent_fraction"]:
        arrivals = f"after {double['first_arrival_min']:.2f} and {double['second_arrival_min']:.2f} min"
        lines.append(f"{double['both_sent_fraction']:.1%} of served double calls get both ambulances, {arrivals}.")
    return lines


def _frontier_table(result: HighwayResult, frontier: Sequence[Mapping[str, Any]]) -> list[str]:
    assert result.today is not None
    listed = "splits" if result.settings["fixed_bases"] else "bases_km"
    few = len(result.bases_km) <= 10
    rows = [["Limit", *_labels(result).values(), *["Splits" if listed == "splits" else "Bases, km"] * few]]
    for name, row in [*((f"{row['epsilon']:.4f}", row) for row in frontier), ("Today", result.today)]:
        places = " ".join(f"{value:.2f}" if listed == "splits" else f"{value:5.1f}" for value in row[listed])
        rows.append([name, *(format_measure(key, row[key]) for key in HEADLINE_MEASURES), *[places] * few])
    return aligned(rows)


def _simulation_table(result: HighwayResult, intervals: Mapping[str, Any], predicted: Mapping[str, Any]) -> list[str]:
    """Return the lines that set the model's predictions beside the simulated measures and their intervals."""
    labels = _labels(result)
    compared = [(label, key, predicted[key], getattr(result, key), intervals[key]) for key, label in labels.items()]
    for kind, measures in (result.by_call_type or {}).items():
        for key in ("mean_travel_min", "loss_probability"):
            model, interval = (side["by_call_type"][kind][key] for side in (predicted, intervals))
            compared.append((f"{labels[key]}, {kind} calls", key, model, measures[key], interval))
    for number, row in enumerate(zip(predicted["workloads"], result.workloads, intervals["workloads"], strict=True)):
        compared.append((f"Workload of {number + 1}", "", *row))
    rows = [["", "Model", "Simulated", "95% interval", ""]]
    for label, key, model, simulated, interval in compared:
        span = " to ".join(format_measure(key, end) for end in interval).replace(" min to", " to") if interval else "-"
        outside = interval and model is not None and not interval[0] - 1e-12 <= model <= interval[1] + 1e-12
        rows.append(
            [label, format_measure(key, model), format_measure(key, simulated), span, "outside" if outside else ""]
        )
    inside, settings = sum(not row[-1] for row in rows[1:]), result.settings
    effort = f"{counted(settings['replications'], 'replication')} of {counted(settings['calls'], 'call')}"
    verdict = (
        f"The model is inside {inside} of {len(compared)} intervals, from {effort}. Chance alone puts 1 in 20 outside."
    )
    caveat = "The model takes service times as exponential, so with these it may be outside more often."
    return [*aligned(rows), "", verdict, *[caveat] * (settings["service"] != "exponential")]

"""Builds report.html: the tables as plain HTML, and the data from which the page's scripts draw charts and maps."""

from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import degrees_to_km, grid_cells, middle_of
from planner.simulation.report.agreement import HINTS, agreement_data, agreement_tables, conclusions
from planner.simulation.report.explanations import assumptions, conclusion, hints
from planner.simulation.report.page_parts import map_data, report_page
from planner.simulation.report.replay import replay_data
from planner.simulation.report.result import SimulationResult, about, tables
from planner.simulation.solvers.outcome import Outcomes
from planner.simulation.solvers.study import StudyRunner

_MOST_CELLS = 4000


def report_html(result: SimulationResult, runner: StudyRunner, outcomes: Outcomes) -> str:
    """Return the report as one self-contained page."""
    scenario = runner.study.scenario
    centre = middle_of(scenario.points.xy)
    data = {
        "policies": list(outcomes),
        "priorities": [
            [f"Priority {p.label}", p.target_min, None if p.name else p.level] for p in scenario.service.priorities
        ],
        "curves": _response_curves(runner, outcomes),
        "sizes": result.fleet_sizes,
        "fleet": scenario.roster.peak,
        **map_data(scenario, centre),
        "late": _late_map(runner, outcomes, degrees_to_km(scenario.points.xy, centre)),
        "day": replay_data(runner, min(next(iter(outcomes.values()))), centre),
    }
    words, shown, remarks, sections = [conclusion(result)], tables(result), list(result.warnings), ["simulate"]
    if check := result.recorded:
        data["agreement"] = agreement_data(check, centre, scenario.origin_km)
        first, *others = conclusions(check)
        words.append(f"Under {check['policy']}: {first}")
        remarks += others
        shown, remarks, sections = (
            shown | agreement_tables(check),
            remarks + check["findings"],
            ["agreement", *sections],
        )
    return report_page(
        "simulate", scenario.name, about(result), words, remarks, shown, hints(result) | HINTS, sections,
        ("late", "day", "app", "agreement"), data, [*result.inputs["about"], *assumptions(result, scenario)],
    )  # fmt: skip


def _response_curves(runner: StudyRunner, outcomes: Outcomes) -> dict[str, Any]:
    """Return the share of calls reached by each time: for each policy, of all calls and then of each priority."""
    priorities, found = runner.study.scenario.service.priorities, list[list[list[float]]]()
    first = np.concatenate([outcome.response_min for outcome in next(iter(outcomes.values())).values()])
    longest = max(float(np.nanpercentile(first, 98)), 1.1 * max(priority.target_min for priority in priorities))
    step = next(s * 10.0**e for e in range(-3, 30) for s in (1, 2.5, 5) if longest / (s * 10.0**e) <= 200)
    minutes = step * np.arange(np.ceil(longest / step) + 1)
    for runs in outcomes.values():
        counts = np.zeros((len(priorities), len(minutes) + 1))
        for outcome in runs.values():
            cell = outcome.rank.astype(int) * counts.shape[1] + np.searchsorted(minutes, outcome.response_min)
            counts += np.bincount(cell[~np.isnan(outcome.response_min)], minlength=counts.size).reshape(counts.shape)
        reached = np.vstack([counts.sum(axis=0), counts]).cumsum(axis=1)
        found.append([(row[:-1] / row[-1]).round(4).tolist() if row[-1] else [] for row in reached])
    return {"minutes": minutes.round(4).tolist(), "shares": found}


def _late_map(runner: StudyRunner, outcomes: Outcomes, xy: Floats) -> dict[str, Any]:
    """Return each place's number of calls, and of late calls under each policy. Of many places, near ones merge."""
    listed = [number for number, outcome in next(iter(outcomes.values())).items() if outcome.detail.size]
    calls, late = np.zeros(len(xy)), np.zeros((len(outcomes), len(xy)))
    for number in listed:
        drawn = runner.study.calls(number)
        calls += np.bincount(point := drawn.point[drawn.measured], drawn.cancel[drawn.measured] == 1, len(xy))
        late += [np.bincount(point, runs[number].late, len(xy)) for runs in outcomes.values()]
    used = np.flatnonzero(calls)
    cell = grid_cells(xy[used], _MOST_CELLS)
    total = np.bincount(cell, calls[used])
    centres = np.column_stack([np.bincount(cell, calls[used] * axis) for axis in xy[used].T]) / total[:, None]
    return {
        "days": len(listed) * runner.study.days,
        "xy": centres.round(3).ravel().tolist(),
        "calls": total.astype(int).tolist(),
        "late": [np.bincount(cell, row[used]).astype(int).tolist() for row in late],
    }

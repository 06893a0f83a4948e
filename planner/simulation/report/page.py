"""Builds report.html: the tables as plain HTML, and the data from which the page's scripts draw charts and maps."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.geometry import degrees_to_km, middle_of
from planner.roads.shapes import simplify_shapes
from planner.simulation.problem import Sites
from planner.simulation.report.explanations import assumptions, conclusion, hints
from planner.simulation.report.replay import replay_data
from planner.simulation.report.result import Rows, SimulationResult, about, tables
from planner.simulation.solvers.outcome import Outcomes
from planner.simulation.solvers.study import StudyRunner
from planner.viewer.page import build_page

_PREFIX = f"{__package__}:"
"""Marks a static file as this package's, where the others are the viewer's."""
_OWN_SCRIPTS = ("chart", "streets", "late", "day", "app")
_SCRIPTS = ("lines", "glyphs", "camera", "words", *(_PREFIX + name for name in _OWN_SCRIPTS))
_MOST_CELLS = 4000
_FAST_KMH = 75


def report_html(result: SimulationResult, runner: StudyRunner, outcomes: Outcomes) -> str:
    """Return the report as one self-contained page."""
    scenario, graph = runner.study.scenario, runner.study.scenario.graph
    centre = middle_of(scenario.points.xy)

    def places(sites: Sites) -> list[list[Any]]:
        return [
            [label, *xy]
            for label, xy in zip(sites.labels, degrees_to_km(sites.xy, centre).round(3).tolist(), strict=True)
        ]

    data = {
        "policies": list(outcomes),
        "priorities": [
            [f"Priority {p.label}", p.target_min, None if p.name else p.level] for p in scenario.service.priorities
        ],
        "curves": _response_curves(runner, outcomes),
        "sizes": result.fleet_sizes,
        "fleet": len(scenario.homes),
        "lines": [line.ravel().tolist() for line in simplify_shapes(graph, centre)],
        "fast": np.unique(np.maximum(graph.line, ~graph.line)[60 * graph.km > _FAST_KMH * graph.minutes]).tolist(),
        "stations": places(scenario.stations),
        "hospitals": places(scenario.hospitals),
        "late": _late_map(runner, outcomes, degrees_to_km(scenario.points.xy, centre)),
        "day": replay_data(runner, min(next(iter(outcomes.values()))), centre),
    }
    parts = {
        "title": escape(scenario.name),
        "about": escape(about(result)),
        "verdict": escape(conclusion(result)),
        "warnings": _items(result.warnings),
        "tables": "\n".join(
            _table(title, rows, hints(result).get(title, "")) for title, rows in tables(result).items()
        ),
        "inputs": _items([*result.inputs["about"], *assumptions(result)]),
    }
    return build_page(_PREFIX + "page.html", ("base", _PREFIX + "style"), _SCRIPTS, data, parts)


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _table(title: str, rows: Rows, hint: str) -> str:
    head, *body = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    )
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in body)}</tbody></table>"
    hint = f'<p class="hint">{escape(hint)}</p>'
    return f'<section class="card"><h2>{escape(title)}</h2><div class="wide">{table}</div>{hint}</section>'


def _response_curves(runner: StudyRunner, outcomes: Outcomes) -> dict[str, Any]:
    """Return the share of calls reached by each time: for each policy, of all calls and then of each priority."""
    priorities, found = runner.study.scenario.service.priorities, list[list[list[float]]]()
    first = np.concatenate([outcome.response_min for outcome in next(iter(outcomes.values())).values()])
    longest = max(float(np.percentile(first, 98)), 1.1 * max(priority.target_min for priority in priorities))
    step = next(s * 10.0**e for e in range(-3, 30) for s in (1, 2.5, 5) if longest / (s * 10.0**e) <= 200)
    minutes = step * np.arange(np.ceil(longest / step) + 1)
    for runs in outcomes.values():
        counts = np.zeros((len(priorities), len(minutes) + 1))
        for outcome in runs.values():
            cell = outcome.rank.astype(int) * counts.shape[1] + np.searchsorted(minutes, outcome.response_min)
            counts += np.bincount(cell, minlength=counts.size).reshape(counts.shape)
        reached = np.vstack([counts.sum(axis=0), counts]).cumsum(axis=1)
        found.append([(row[:-1] / row[-1]).round(4).tolist() if row[-1] else [] for row in reached])
    return {"minutes": minutes.round(4).tolist(), "shares": found}


def _late_map(runner: StudyRunner, outcomes: Outcomes, xy: Floats) -> dict[str, Any]:
    """Return each place's number of calls, and of late calls under each policy. Of many places, near ones merge."""
    listed = [number for number, outcome in next(iter(outcomes.values())).items() if outcome.detail.size]
    calls, late = np.zeros(len(xy)), np.zeros((len(outcomes), len(xy)))
    for number in listed:
        drawn = runner.study.calls(number)
        calls += np.bincount(point := drawn.point[drawn.measured], minlength=len(xy))
        late += [np.bincount(point, runs[number].detail[3], len(xy)) for runs in outcomes.values()]
    used = np.flatnonzero(calls)
    cell = _grid_cells(xy[used])
    total = np.bincount(cell, calls[used])
    centres = np.column_stack([np.bincount(cell, calls[used] * axis) for axis in xy[used].T]) / total[:, None]
    return {
        "days": len(listed) * runner.study.days,
        "xy": centres.round(3).ravel().tolist(),
        "calls": total.astype(int).tolist(),
        "late": [np.bincount(cell, row[used]).astype(int).tolist() for row in late],
    }


def _grid_cells(xy: Floats) -> Ints:
    """Return each point's cell in a square grid that is coarse enough to use at most `_MOST_CELLS` cells."""
    side_km = 0.001
    while True:
        cell = np.unique(np.floor(xy / side_km) @ (1, 2.0**26), return_inverse=True)[1]
        if cell.max(initial=0) < _MOST_CELLS:
            return cell
        side_km *= 1.5

"""What the reports of simulations share: their frame, their tables, and the data of their maps."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import degrees_to_km
from planner.core.words import Rows
from planner.roads.shapes import simplify_shapes
from planner.simulation.problem import Scenario, Sites
from planner.viewer.page import build_page, read_asset

_PREFIX = f"{__package__}:"
"""Marks a static file as this package's, where the others are the viewer's."""
_SHARED_SCRIPTS = ("theme", "chart", "streets", "areas")
_FAST_KMH = 75


def report_page(
    command: str, title: str, about: str, verdict: Iterable[str], remarks: Iterable[str], tables: Mapping[str, Rows],
    hints: Mapping[str, str], sections: Sequence[str], scripts: Sequence[str], data: Mapping[str, Any],
    inputs: Iterable[str], appendix: Mapping[str, Rows] | None = None,
) -> str:  # fmt: skip
    """Return a report as one self-contained page. `sections` and `scripts` name static files, without their endings.

    A table's hint is found by its title, or by the first word of that. The tables of `appendix` follow the sections.
    """

    def cards(shown: Mapping[str, Rows]) -> str:
        return "\n".join(
            _html_table(name, rows, hints.get(name) or hints.get(name.split()[0].rstrip(","), ""))
            for name, rows in shown.items()
        )

    parts = {
        "command": command,
        "title": escape(title),
        "about": escape(about),
        "verdict": "<br>".join(map(escape, verdict)),
        "warnings": _html_items(remarks),
        "tables": cards(tables),
        "sections": "".join(read_asset(f"{_PREFIX}{name}.html") for name in sections) + cards(appendix or {}),
        "inputs": _html_items(inputs),
    }
    every = ("lines", "glyphs", "camera", "words", *(_PREFIX + name for name in (*_SHARED_SCRIPTS, *scripts)))
    return build_page(_PREFIX + "page.html", ("base", _PREFIX + "style"), every, data, parts)


def _html_items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _html_table(title: str, rows: Rows, hint: str) -> str:
    head, *body = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    )
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in body)}</tbody></table>"
    hint = f'<p class="hint">{escape(hint)}</p>'
    return f'<section class="card"><h2>{escape(title)}</h2><div class="wide">{table}</div>{hint}</section>'


def map_data(scenario: Scenario, centre: Floats) -> dict[str, Any]:
    """Return the roads, stations and hospitals that streets.js draws, in kilometres from `centre`."""
    graph = scenario.network.graph

    def places(sites: Sites) -> list[list[Any]]:
        positions = degrees_to_km(sites.xy, centre).round(3).tolist()
        return [[label, *xy] for label, xy in zip(sites.labels, positions, strict=True)]

    return {
        "lines": [line.ravel().tolist() for line in simplify_shapes(graph, centre)] if len(graph) else [],
        "fast": np.unique(np.maximum(graph.line, ~graph.line)[60 * graph.km > _FAST_KMH * graph.minutes]).tolist(),
        "stations": places(scenario.stations),
        "hospitals": places(scenario.hospitals),
    }

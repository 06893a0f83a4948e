"""Writes the run folder of `compare`: its report, and its differences as a table."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from planner.core.geometry import degrees_to_km, middle_of
from planner.files.csv_output import csv_text
from planner.files.text import FilePath
from planner.simulation.comparison.groups import Zoning
from planner.simulation.comparison.result import FILES, ComparisonResult, about, tables
from planner.simulation.problem import Scenario
from planner.simulation.report.page_parts import map_data, report_page
from planner.viewer.run_folder import write_run_folder

_FIGURES = ("late_fraction", "mean_response_min")
_HINTS = {
    "Scenarios": "Hours are vehicle hours on the roster. Brackets hold 95% intervals.",
    "Against": "A difference whose interval takes in zero is not clear. A point is one call in a hundred.",
}


def write_comparison(
    folder: FilePath, result: ComparisonResult, base: Scenario, zoning: Zoning, inputs: Iterable[FilePath]
) -> None:
    """Write result.json, report.html and differences.csv."""
    contents = _report_html(result, base, zoning), csv_text(list(_difference_rows(result)))
    write_run_folder(folder, result.to_json(), dict(zip(FILES, contents, strict=True)), inputs=inputs)


def _report_html(result: ComparisonResult, base: Scenario, zoning: Zoning) -> str:
    centre, first = middle_of(base.points.xy), next(iter(result.scenarios))
    places = degrees_to_km(zoning.xy, centre).round(3).tolist()
    rings = [[degrees_to_km(ring, centre).round(3).ravel().tolist() for ring in own] for own in zoning.outlines]
    data = map_data(base, centre) | {
        "policies": [row["scenario"] for row in result.differences],
        "differences": [{key: row[key] for key in ("by_hour", "by_area")} for row in result.differences],
        "areas": [{"x": x, "y": y, "rings": own} for (x, y), own in zip(places, rings, strict=True)],
        "zoning": zoning.about,
        "days": result.settings["days"] * result.settings["replications"],
    }
    lines = {line: name for name, own in reversed(result.scenarios.items()) for line in own["inputs"]["about"]}
    return report_page(
        "compare", f"What-ifs against {first}", about(result),
        [_conclusion(row, result.scenarios) for row in result.differences], result.warnings, tables(result), _HINTS,
        ["compare"], ["compare"], data,
        [f"{name}: {line}" for name in result.scenarios for line, own in lines.items() if own == name],
    )  # fmt: skip


def _conclusion(row: Mapping[str, Any], scenarios: Mapping[str, Mapping[str, Any]]) -> str:
    before, after = (scenarios[row[key]]["late_fraction"] for key in ("against", "scenario"))
    ends, text = row["late_fraction_ci"], f"With {row['scenario']}, {after:.1%} of calls are late, against {before:.1%}"
    if ends is None:
        return f"{text}; one replication cannot tell that from chance."
    return f"{text}." if ends[0] * ends[1] > 0 else f"{text}, a difference that may be chance."


def _difference_rows(result: ComparisonResult) -> Iterator[list[Any]]:
    """Yield the header, and a row for each scenario's difference in all and in each priority, hour and area."""
    axes = [key for key in ("latitude", "longitude", "x_km", "y_km") if key in result.differences[0]["by_area"][0]]
    figures = (
        name
        for key in _FIGURES
        for name in (f"base_{key}", f"new_{key}", *(f"{key}_{end}" for end in ("change", "low", "high")))
    )
    yield ["scenario", "by", "group", *axes, "base_calls", "new_calls", *figures]
    for row in result.differences:
        new, base = (result.scenarios[row[key]] for key in ("scenario", "against"))
        whole = row | {"calls": new["calls"], "base_calls": base["calls"]}
        whole |= {f"{side}_{key}": own[key] for side, own in (("base", base), ("new", new)) for key in _FIGURES}
        parts = [("all", "", whole), *(("priority", label, part) for label, part in row["by_priority"].items())]
        parts += [(by, part[by], part) for by in ("hour", "area") for part in row[f"by_{by}"]]
        for by, group, part in parts:
            cells = (
                cell
                for key in _FIGURES
                for cell in (part[f"base_{key}"], part[f"new_{key}"], part[key], *(part[f"{key}_ci"] or (None, None)))
            )
            yield [row["scenario"], by, group, *map(part.get, axes), part["base_calls"], part["calls"], *cells]

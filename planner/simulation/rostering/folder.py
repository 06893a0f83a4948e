"""Writes the folder of `roster`: the roster, a scenario that uses it, and the report."""

from planner.files.csv_output import csv_text
from planner.files.text import FilePath, path_from
from planner.files.toml_output import comment, toml_value
from planner.simulation.read.scenario import LoadedScenario
from planner.simulation.report.page_parts import report_page
from planner.simulation.rostering.result import CURVE, RosterResult, about, conclusion, shift_rows, tables
from planner.viewer.run_folder import write_run_folder

FILES = ("roster.csv", "scenario.toml", "report.html")
_HINTS = {
    "Rosters": "Brackets hold 95% intervals. Hours are those on the roster, without overtime.",
    CURVE: "The other rows add the most useful shifts to the new roster, or take the least useful away. "
    "A search for just those hours may do a little better.",
}


def write_roster(folder: FilePath, result: RosterResult, loaded: LoadedScenario) -> None:
    """Write result.json and FILES."""
    top = loaded.file.top
    lines = [
        comment(conclusion(result)),
        f"extends = {toml_value(path_from(folder, top.file))}",
        'roster = "roster.csv"',
    ]
    lines += ["extra_shift = []  # the roster takes their place"] * ("extra_shift" in top)
    data = {"load": result.load, "curve": result.curve, "rosters": result.rosters}
    page = report_page(
        "roster", f"A roster for {result.inputs['name']}", about(result), [conclusion(result)], result.warnings,
        tables(result), _HINTS, ["roster"], ["roster"], data, result.inputs["about"],
        {"The new roster": shift_rows(result)},
    )  # fmt: skip
    table = csv_text([list(result.shifts[0]), *(list(own.values()) for own in result.shifts)])
    contents = dict(zip(FILES, (table, "\n".join(lines) + "\n", page), strict=True))
    write_run_folder(folder, result.to_json(), contents, inputs=loaded.files)

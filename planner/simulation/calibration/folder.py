"""Writes the folder of `calibrate`: the scenario with its tables, and the report."""

from collections.abc import Mapping
from pathlib import Path

from planner.files.form import Format
from planner.files.text import path_from
from planner.simulation.calibration.model import Model
from planner.simulation.calibration.result import (
    OWN_CALLS,
    REPEATED,
    CalibrationResult,
    about,
    left_out,
    tables,
    verdict,
)
from planner.simulation.calibration.scenario_text import ScenarioWriter
from planner.simulation.calibration.sources import Sources
from planner.simulation.report.agreement import HINTS, agreement_data
from planner.simulation.report.page_parts import map_data, report_page
from planner.simulation.report.roster_table import roster_table
from planner.viewer.run_folder import write_run_folder

_HINTS = HINTS | {
    REPEATED: "Repeating takes the earlier response times as the forecast. It is hard to beat, but answers no what-if.",
    OWN_CALLS: "This is the model in scenario.toml, fitted on the whole log. Pairs are recorded / simulated.",
    "Roster": "A blank for the days means every day.",
}


def write_calibration(
    result: CalibrationResult, source: Sources, model: Model, checked: Model, caveats: list[str], form: Format,
    crs: str | None,
) -> None:  # fmt: skip
    """Write result.json, report.html, scenario.toml and its tables. `checked` is the model that the check ran."""
    heading = [
        f"Calibrated by ambuplan on {Path(source.files['calls']).name}: {about(result)}.",
        "Each comment says what a value rests on. report.html says how far the model can be trusted.",
    ]
    top: dict[str, object] = {"name": Path(result.output).resolve().name}
    top |= {"caveats": caveats} if caveats else {}
    if source.roads:
        top |= {"roads": path_from(result.output, source.files["roads"])} | ({"crs": crs} if crs else {})
    files = ScenarioWriter(model, source.evidence).write(heading, top, _log_format(source, form, crs))
    files["report.html"] = _report_html(result, source, model, checked)
    write_run_folder(result.output, result.to_json(), files, inputs=source.files.values())


def _log_format(source: Sources, form: Format, crs: str | None) -> Mapping[str, object]:
    """Return the options with which the log was read."""
    headings = source.tables["calls"].table.headings
    found = {
        "where": [condition.text for condition in form.where],
        "columns": {role: name for role, name in form.columns.items() if role in headings and role != "id"},
        "crs": crs,
    }
    return {key: own for key, own in found.items() if own} | (
        {} if form.day_first is None else {"day_first": form.day_first}
    )


def _report_html(result: CalibrationResult, source: Sources, model: Model, checked: Model) -> str:
    centre, remarks = model.places.centre, [f"Off: {own}" for own in result.check["findings"]]
    remarks += [f"Assumed: {own}" for own in result.assumptions]
    data = map_data(checked.scenario, centre) | {"agreement": agreement_data(result.check, centre, source.origin_km)}
    roster = {"Roster": roster_table(model.turns, model.places.stations.ids)}
    return report_page(
        "calibrate", f"A model of {Path(source.files['calls']).name}", about(result), verdict(result), remarks,
        tables(result), _HINTS, ["agreement"], ["agreement"], data,
        [*result.log["about"], *left_out(result), *result.warnings], roster,
    )  # fmt: skip

"""The public function `calibrate`, which turns a dispatch log into a scenario and says how far to trust it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.errors import InputError, explained_by
from planner.files.form import Format
from planner.files.text import FilePath
from planner.files.where import Where
from planner.simulation.api import check_inputs_survive
from planner.simulation.calibration import caveats
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.fit import fit_model
from planner.simulation.calibration.folder import write_calibration
from planner.simulation.calibration.model import Model, Simulator
from planner.simulation.calibration.priorities import ANY
from planner.simulation.calibration.proof import check_model, repetition, split, with_own_calls
from planner.simulation.calibration.result import CalibrationResult
from planner.simulation.calibration.scenario_text import SCENARIO
from planner.simulation.calibration.sources import ON_THE_DEMAND, Sources, read_sources
from planner.simulation.read.service_tables import ROLES
from planner.simulation.roster import hours_of
from planner.viewer.run_folder import RESULT, check_run_folder

_FILES = (
    SCENARIO,
    "report.html",
    "stations.csv",
    "hospitals.csv",
    "roster.csv",
    "demand.csv",
    "areas.csv",
    "durations.csv",
)


def calibrate(
    log: FilePath,
    output: FilePath,
    *,
    stations: FilePath | None = None,
    hospitals: FilePath | None = None,
    roads: FilePath | None = None,
    roster: FilePath | None = None,
    targets: Mapping[str, float] | Mapping[int, float] | float | None = None,
    check: bool = True,
    check_from: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    where: Where = None,
    crs: str | int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> CalibrationResult:
    """Fit a scenario to a dispatch log, and write it to the folder `output` with a report.

    With `check`, a model of the earlier part of the log is first tried on the later part, which starts at the date
    `check_from`. `targets` has the minutes for each priority, or is one number for all.
    """
    if seed < 0 or (check_from is not None and not check):
        raise InputError("give a seed of 0 or more, and --check-from or --no-check but not both")
    given = {"calls": log, "stations": stations, "hospitals": hospitals, "roads": roads, "roster": roster}
    files = {key: path for key, path in given.items() if path is not None}
    check_inputs_survive(list(files.values()), output, _FILES)
    check_run_folder(output, (RESULT, *_FILES))
    stop, form = TimeLimit.of_run(time_limit), Format.of(columns or {}, ROLES, decimal, True, day_first, where, crs)
    minutes = (
        {ANY: targets} if isinstance(targets, int | float) else {str(k): own for k, own in (targets or {}).items()}
    )
    with explained_by(form.warnings):
        source = read_sources(files, minutes, form)
        form.check_used()
        parts = split(source.evidence, check_from) if check else None
    notes = ["the log is too short to check the model on a part that it has not seen"] * (check and parts is None)
    simulator, report = Simulator(seed), progress or (lambda *_: None)

    def fitted(evidence: Evidence, limit: TimeLimit) -> tuple[Model, str]:
        places, real = source.places_for(evidence), source.stations_from != ON_THE_DEMAND
        return fit_model(evidence, places, source.priorities, source.turns, real, simulator, limit)

    with stop:
        report(0, 4)
        checked = fitted(parts[0], stop.share(0.3))[0] if parts else None
        report(1, 4)
        proof = _proof(checked, *parts, simulator) if checked and parts else None
        report(2, 4)
        model, roster_from = fitted(source.evidence, stop.share(0.6))
        report(3, 4)
        proof = proof or check_model(model, source.evidence, simulator) | {"fitted_on": None, "repetition": None}
        own_calls = with_own_calls(model, source.evidence, simulator)
    proof["findings"] += caveats.about_own_calls(own_calls)
    result = CalibrationResult(
        log=_about_the_log(source), model=_about_the_model(source, model, roster_from), check=proof,
        own_calls=own_calls, assumptions=list(caveats.assumptions(source, model, roster_from)), output=str(output),
        scenario=str(Path(output, SCENARIO)), settings={"seed": seed, "time_limit": time_limit},
        cut_short=stop.cut_short,
        warnings=(*source.notes, *dict.fromkeys(source.roads.notes if source.roads else ()), *notes, *stop.warnings()),
    )  # fmt: skip
    model = model.resting_on(caveats.given_values(source))
    doubts = list(caveats.caveats(source, model, roster_from))
    write_calibration(result, source, model, checked or model, doubts, form, None if crs is None else str(crs))
    return result


def _proof(model: Model, earlier: Evidence, later: Evidence, simulator: Simulator) -> dict[str, Any]:
    found = check_model(model, later, simulator)
    found["findings"] += caveats.about_demand(model, later)
    return found | {
        "fitted_on": earlier.period(),
        "repetition": repetition(model, earlier, later, found["area_priority"]),
    }


def _about_the_log(source: Sources) -> dict[str, Any]:
    evidence, missing = source.evidence, np.flatnonzero(~source.evidence.covered)
    return evidence.period() | {
        "responses": evidence.responses,
        "cancelled": int(evidence.log.cancelled.sum()),
        "left_out": {rows.reason: len(rows.lines) for rows in source.left_out},
        "unused_stamps": evidence.recorded.unused,
        "missing_days": len(missing) / 24,
        "missing_from": evidence.date(60.0 * missing[0]) if len(missing) else None,
        "about": source.about,
    }


def _about_the_model(source: Sources, model: Model, roster_from: str) -> dict[str, Any]:
    return {
        "calls_per_day": float(model.service.calls_per_day),
        "stations": len(model.places.stations),
        "hospitals": len(model.places.hospitals),
        "unit_hours": hours_of(model.turns),
        "targets_min": {own.label: own.target_min for own in model.service.priorities},
        "stations_from": source.stations_from,
        "hospitals_from": source.hospitals_from,
        "roster_from": roster_from,
    }

"""Air ambulance staging, from files to a result."""

from collections.abc import Mapping

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, listing, suggestion
from planner.files.table import Format
from planner.files.text import FilePath
from planner.location.solvers.placement import Placement
from planner.staging.problem import Staged, Staging
from planner.staging.read import MISSION_ROLES, read_aircraft, read_bases, read_staging
from planner.staging.report.result import StageResult, aircraft_rows
from planner.staging.solvers.costs import MakeCosts, costs_on
from planner.staging.solvers.ferry import ferried
from planner.staging.solvers.mission_groups import check, nearest_aircraft, parts_of
from planner.staging.solvers.tassone import local_search, ranking
from planner.staging.solvers.search import solve_staging

METHODS = ("auto", "ranking", "local", "tabu", "exact")
_ROLES = (*MISSION_ROLES, "latitude", "longitude", "type", "site", "vehicles")


def stage(
    bases: FilePath,
    missions: FilePath,
    *,
    helicopters: int,
    planes: int,
    method: str = "auto",
    device: str = "auto",
    fleet: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> StageResult:
    """Choose a base for each aircraft, so that flying out to the missions and back from them is shortest.

    Raises InputError for bad input, and NoSolution if the fleet does not fit the bases or the missions.
    """
    if method not in METHODS or seed < 0:
        hint = suggestion(method, METHODS, f"choose from {', '.join(METHODS)}")
        raise InputError(f"unknown method '{method}'{hint}" if seed >= 0 else f"the seed is {seed}; use 0 or more")
    stop, make, form = (
        TimeLimit(time_limit),
        costs_on(device),
        Format.of(columns or {}, _ROLES, decimal, geographic=True),
    )
    places = read_bases(bases, form)
    staging, notes, reading = read_staging(places, missions, helicopters, planes, form)
    today = [] if fleet is None else read_aircraft(fleet, places, form)
    form.check_used()
    with stop:
        found, flown_by, km, depot = solve(staging, method, make, stop, seed)

    staged = Staged(ferried(staging, found.sites, today, depot), found.sites, flown_by, km)
    ids, bound = [staging.base_ids[base] for base in found.sites], found.objective if found.optimal else found.bound
    new = sum(aircraft not in today for aircraft in staged.aircraft)
    if spare := [aircraft.name for aircraft in today if aircraft not in staged.aircraft]:
        notes.append(f"not needed, and left out: {listing(spare, 5)}")
    counts = {"bases": len(places.ids), "aerodromes": int(places.aerodrome.sum()), "missions": len(km)}
    return StageResult(
        method=method,
        device="cuda" if device == "cuda" else "cpu",
        objective=found.objective,
        bound=bound,
        optimal=found.optimal,
        gap=None if bound is None else 1 - bound / found.objective if found.objective else 0.0,
        helicopters=sorted(ids[:helicopters]),
        planes=sorted(ids[helicopters:]),
        assignment={mission: ids[a] for mission, a in zip(staging.mission_ids, flown_by.tolist(), strict=True)},
        aircraft=aircraft_rows(staging, staged),
        depot=staging.base_ids[depot] if new else None,
        inputs=counts
        | {
            "helicopter_only": int(staging.rotary.sum()),
            "total_weight": float(staging.weight.sum()),
            **reading,
        },
        cut_short=stop.cut_short,
        settings={"helicopters": helicopters, "planes": planes, "seed": seed, "time_limit": time_limit},
        warnings=(*notes, *["the search was cut short; this is its best fleet so far"] * stop.cut_short),
        _record=(staging, staged, [file for file in (bases, missions, fleet) if file is not None]),
    )


def solve(
    staging: Staging, method: str, make: MakeCosts, stop: TimeLimit, seed: int
) -> tuple[Placement, Ints, Floats, int]:
    """The bases, helicopters first; each mission's aircraft and kilometres; and the depot, the best-ranked base."""
    check(staging)
    parts = parts_of(staging, make)
    fleet, bound = ranking(staging, parts), None
    depot = int(next((base for base in fleet if staging.aerodrome[base]), fleet[0]))
    if method in ("local", "tabu"):
        fleet, flown_by = local_search(staging, parts, stop, seed, method == "tabu")
    else:
        if method != "ranking":
            fleet, bound = solve_staging(staging, parts, fleet, stop, seed, method == "exact")
        flown_by = nearest_aircraft(parts, fleet)
    km = np.empty(len(flown_by))
    for part in parts:
        km[part.missions] = part.costs.table[fleet[flown_by[part.missions]], np.arange(len(part.missions))]
    objective = float((km * staging.weight).sum())
    return Placement(fleet, objective, None if bound is None else min(bound, objective)), flown_by, km, depot

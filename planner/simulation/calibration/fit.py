"""Fits a model to a stretch of a log.

What the log shows directly is fitted first. Speeds and the number of vehicles are then adjusted in turn, until a replay
of the log's calls drives and queues as long as the service did.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.errors import counted
from planner.simulation.calibration.demand import patterns_of, with_rates
from planner.simulation.calibration.driving import Driving
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.hospitals import fixed_shares
from planner.simulation.calibration.job_times import (
    stays_of,
    with_stays,
    with_times_to_set_out,
    without_queueing_in_the_handling,
)
from planner.simulation.calibration.model import Model, Simulator
from planner.simulation.calibration.places import Places
from planner.simulation.calibration.queueing import Queues
from planner.simulation.calibration.speeds import grid_for
from planner.simulation.calibration.staffing import Staffing, finished_jobs
from planner.simulation.calibration.unit_shifts import idle_min, names_vehicles, turns_by_unit
from planner.simulation.durations import Duration
from planner.simulation.problem import DURATIONS, Priority, Service, Travel, VehicleType
from planner.simulation.roster import Turns, hours_of
from planner.simulation.stamps import Jobs

MOST_REPLAYED = 100_000
"""Of a longer log, only so many of the latest calls are used for speeds and the roster."""
_CALLS_A_STEP = 40_000
GIVEN, BY_UNIT, BY_OVERLAP = "given", "units", "overlap"
"""Where a roster comes from."""


def fit_model(
    whole: Evidence, places: Places, priorities: Sequence[Priority], given: Turns | None, real_stations: bool,
    simulator: Simulator, stop: TimeLimit,
) -> tuple[Model, str]:  # fmt: skip
    """Return the model, and where its roster comes from. Unless stations are real, crews are not tied to them."""
    recent = whole.latest(MOST_REPLAYED)
    jobs = finished_jobs(recent)
    homes = _homes(recent, jobs, places) if real_stations and names_vehicles(jobs) else None
    jobs = jobs if homes is None else jobs._replace(station=homes)
    staffing, turns, source = Staffing(recent, jobs, places), given, GIVEN
    if not turns and homes is not None:
        turns, source = turns_by_unit(recent, jobs.part(homes >= 0)), BY_UNIT
    if not turns:
        turns, source = staffing.by_overlap(), BY_OVERLAP
    model = with_times_to_set_out(_first_model(whole, places, priorities, turns), whole)
    driving = Driving(recent, places, model.grid, _origins(recent, jobs, homes is not None))
    numbers = range(1000, 1000 + 2 * int(np.clip(_CALLS_A_STEP / len(recent) / 2, 1, 8)))

    for step in range(3):
        if step == 1 and stop.due():
            continue
        trips = Driving(whole, places, model.grid, driving.origin).transports(model) if len(places.hospitals) else None
        stays = stays_of(whole, None if trips is None else trips.expected(model.speed))
        model = with_stays(model, stays)
        simulate = partial(simulator.runs, log=stays.latest(MOST_REPLAYED).log, numbers=numbers)
        if step == 2:
            model = _with_capacity(model, Queues(recent, simulate, stop), staffing, source)
        model = driving.fitted(model, simulate(model))
    model = without_queueing_in_the_handling(model, recent, runs := simulate(model))
    if not stop.due():
        runs = simulate(model := driving.fitted(model, simulate(model)))
    return driving.with_spread(model, runs), source


def _first_model(evidence: Evidence, places: Places, priorities: Sequence[Priority], turns: Turns) -> Model:
    """Return a model with the log's demand and choice of hospital, which drives at the speeds of the map."""
    service = Service(
        priorities=tuple(priorities), types=(VehicleType("ambulance", tuple(range(len(priorities)))),), calls_per_day=0,
        durations=dict.fromkeys(DURATIONS, Duration("fixed", 0)), transport_share=0, reassign=False,
        travel=Travel(acceleration_min=1, variation=0.3), off_road_kmh=places.network.off_road_kmh,
    )  # fmt: skip
    point, hospital = evidence.log.point, evidence.recorded.hospital
    shares, basis = np.zeros(len(places.hospitals)), "An assumption: each patient goes to the nearest"
    if len(shares) and (named := (hospital >= 0) & (evidence.log.transported > 0)).sum() >= 30:
        shares = fixed_shares(places.hospital_min[:, point[named]], hospital[named])
        basis = f"{counted(int(named.sum()), 'patient')}; all go to the nearest" + ", but for each [[need]]" * bool(
            shares.any()
        )
    grid = grid_for(places.km, evidence.latest(MOST_REPLAYED).log.point)
    return Model(
        service=with_rates(service, evidence), places=places, turns=turns, grid=grid, hospital_shares=shares,
        patterns=patterns_of(evidence, places.km, len(priorities)), area_speed=np.ones(len(grid.middles)),
        basis={"need": basis},
    )  # fmt: skip


def _with_capacity(model: Model, queues: Queues, staffing: Staffing, source: str) -> Model:
    """Return the model with the rules, breaks and vehicles that give the recorded queueing.

    The less the log says of the roster, the sooner that is changed.
    """
    before, recorded = hours_of(model.turns), queues.evidence.recorded
    station = np.append(staffing.jobs.station, -1)[recorded.first_job]
    told = source != BY_OVERLAP and 2 * (station >= 0).sum() >= len(station)
    if source == BY_OVERLAP:
        model = queues.with_vehicles(model, staffing, 1)
    model = queues.with_rules(model, station if told else None)
    if source == BY_UNIT and not (model.service.meal_break and model.service.meal_break.minutes < 60):
        model = queues.with_vehicles(model, staffing, 4)
    change, waits = hours_of(model.turns) - before, counted(int((~np.isnan(queues.recorded)).sum()), "wait")
    jobs = counted(len(staffing.jobs.call), "job")
    basis = {
        GIVEN: "As given",
        BY_UNIT: f"From when each unit appears in {jobs}",
        BY_OVERLAP: f"From how many of {jobs} overlap, so it is an estimate, and the same on every day",
    }[source] + f"; {abs(change):,.0f} hours {'added' if change > 0 else 'removed'} to match the queueing" * bool(
        change
    )
    ruled = model.service.reassign or any(own.hold_back for own in model.service.priorities)
    return model.resting_on({
        "roster": basis,
        "rules": f"{waits}, which this fits best" if ruled else f"An assumption, which {waits} do not speak against",
        "meal_break": f"{waits}, which suggest that crews are at times out of service",
    })  # fmt: skip


def _homes(evidence: Evidence, jobs: Jobs, places: Places) -> Ints | None:
    """Return the station of each job's unit, as the log names it or as its calls suggest, or None if units roam."""
    named, homes = 2 * (jobs.station >= 0).sum() >= len(jobs.station), np.full(len(jobs.unit), -1)
    order = np.lexsort((jobs.start_min, jobs.unit))
    follows = (np.diff(jobs.unit[order]) == 0) & (np.diff(jobs.start_min[order]) < 240)
    if (
        named
        and (jobs.station >= 0).mean() > 0.95
        and (np.diff(jobs.station[order])[follows] == 0).sum() >= 0.9 * follows.sum()
    ):
        return np.where(jobs.unit >= 0, jobs.station, -1)
    station, rested = jobs.station, idle_min(jobs, jobs.unit) > 30
    if not named:
        station = places.station_min[:, evidence.log.point[jobs.call]].argmin(axis=0)
    # A unit also answers the calls of busy neighbours, so each station counts by the share of its calls that it takes.
    weight = np.bincount(station + 1)[station + 1] ** -0.5 * (0.1 + rested) * (station >= 0)
    for unit in np.unique(jobs.unit[jobs.unit >= 0]):
        if (votes := np.bincount(station[rows := jobs.unit == unit].clip(0), weight[rows])).any():
            homes[rows] = votes.argmax()
    return homes if (homes == station)[rested].sum() >= 0.45 * rested.sum() else None


def _origins(evidence: Evidence, jobs: Jobs, by_unit: bool) -> Ints:
    """Return the station from which each call was surely answered, as its crews had long been free, or -1."""
    stamps = evidence.recorded.stamps
    drives = stamps.span(stamps.first_of("en_route", "dispatched", "time"), "on_scene")
    rested = idle_min(jobs, jobs.unit if by_unit else jobs.station) > 2.5 * np.nanquantile(drives, 0.9)
    return np.append(np.where(rested, jobs.station, -1), -1)[evidence.recorded.first_job]

"""Builds a `Scenario` from a scenario file and the files that it names."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.errors import counted, listing
from planner.files.dispatch_log import read_dispatch_log
from planner.files.form import Format
from planner.files.points import Points, capacities
from planner.files.text import FilePath
from planner.roads.load import Roads, load_roads
from planner.simulation.problem import CallLog, Scenario, Service, Sites
from planner.simulation.read.call_log import read_call_log
from planner.simulation.read.demand import pattern_files, read_patterns
from planner.simulation.read.geography import about_travel, area_speeds, network_of, onto_the_globe
from planner.simulation.read.hospitals import read_hospitals
from planner.simulation.read.recorded import read_recorded, without_doubtful_durations
from planner.simulation.read.scenario_file import ScenarioFile, read_scenario_file
from planner.simulation.read.service_tables import about_columns, about_demand, labels_of, read_city_tables
from planner.simulation.read.vehicles import read_vehicles
from planner.simulation.solvers.choice import SERVES, roles_of
from planner.simulation.stamps import Recorded

_LIKELY_SPEED_FACTOR = 3
"""A larger speed factor is probably a mistake, and gets a warning."""


@dataclass(frozen=True)
class LoadedScenario:
    """A scenario, with what else was learnt while reading it."""

    scenario: Scenario
    file: ScenarioFile
    stations: Points
    inputs: dict[str, Any]
    """A description of the input, for the result's key `inputs`."""
    notes: list[str]
    """The warnings so far. Later readers append theirs."""
    files: list[FilePath]
    """The files read so far. Later readers append theirs."""
    form: Format
    """The user's options for tables, with those of the scenario file."""
    recorded: Recorded | None
    """How the calls of the log were served, if it has times on scene."""


def load_scenario(
    path: FilePath, overrides: dict[str, FilePath | None], form: Format, origin: Floats | None = None
) -> LoadedScenario:
    """Read a scenario file and all that it names. `overrides` gives files to read instead, by their keys.

    `origin` is the `origin_km` of another scenario, whose places these are to be compared with.
    """
    file = read_scenario_file(path, {key: file for key, file in overrides.items() if file is not None})
    form, files, notes = form.with_defaults(file.form), file.files | pattern_files(file.top), list[str]()
    form = form.with_defaults(file.log_form, needed=False) if "calls" in files else form
    form.warnings.extend(file.notes)
    roads = load_roads(files["roads"], file.speeds, file.speed_factor, form=form) if "roads" in files else None
    read = read_city_tables(files, replace(form, geographic=roads is not None), roads.beside if roads else None)
    tables, origin = onto_the_globe(read, origin)
    stations, sources = (
        tables["stations"],
        {key: own for key, own in tables.items() if key.startswith(("demand", "calls"))},
    )
    roster, closed, about_vehicles = read_vehicles(file, stations, tables.get("fleet"), form, notes)
    capacity, present = capacities(stations) * ~closed, roster.occupancy(roster.homes, len(stations.ids))
    if crowded := [stations.ids[station] for station in np.flatnonzero(present > capacity)]:
        notes.append(
            f"the fleet has more ambulances at station {listing(crowded, 5)} than its capacity, which is raised to fit"
        )

    limits = stations.table.headings.get("capacity")
    room = f"; '{limits}' limits each station" if limits else "; no column limits a station's capacity"
    service, log, about = file.service, None, [about_travel(roads, file.service), about_vehicles + room]
    recorded = None
    about += [about_demand(tables["demand"])] if "demand" in tables else []
    if calls := tables.get("calls"):
        priorities, first = (
            service.priorities if "priority" in file.top else (),
            sum(len(own.ids) for own in sources.values()) - len(calls.ids),
        )
        times = read_dispatch_log(calls, form.day_first)
        transports = "hospitals" in tables or (
            calls.table.has("transported") and file.top.values.get("transport_share") != 0
        )
        log, order, reading, remarks, _ = read_call_log(calls, times, first, priorities, transports)
        if "on_scene" in times.stamps:
            recorded = read_recorded(times, order, log, stations, tables.get("hospitals"))
            if recorded.doubtful.any() and not calls.table.has("on_scene_min"):
                log, faulty = without_doubtful_durations(log, recorded), counted(int(recorded.doubtful.sum()), "call")
                reading += f"; durations are drawn for {faulty} with faulty stamps"
        notes += remarks
        form.warnings.extend(remarks)
        about.append(reading + "; calls_per_day plays no part" * (service.calls_per_day > 0))
    service = _fill_in_rates(service, log, file)
    if log is not None:
        service = _fill_in_durations(service, log, file)
        if (log.transported > 0).any() and "hospitals" not in tables:
            raise file.top.error("hospitals", "the log has transported patients, and 'hospitals' is missing; add it")
        carried = ((roles_of(service, roster) == SERVES) & [service.types[own].transports for own in roster.types]).any(
            axis=1
        )
        log = replace(log, transported=np.where(carried[log.rank] | (log.rank < 0), log.transported, 0))

    network = network_of(roads, [stations, *filter(None, [tables.get("hospitals")])], sources, service)
    hospitals = read_hospitals(file.top, tables.get("hospitals"), network, len(stations.ids))
    ids = tuple(name for own in sources.values() for name in own.ids)
    points = Sites(ids, ids, network.xy[len(stations.ids) + len(hospitals) :])
    scenario = Scenario(
        name=file.name, service=service, stations=Sites(stations.ids, labels_of(stations), network.xy[: len(capacity)]),
        capacity=np.maximum(capacity, present), hospitals=hospitals, points=points, network=network,
        area_speed=area_speeds(file, read["stations"], origin, points.xy, form, about), roster=roster, log=log,
        origin_km=origin, demand=read_patterns(file.top, sources, log, service.priorities),
    )  # fmt: skip
    inputs = _inputs(scenario, file, roads) | {"about": about + about_columns(tables)}
    notes += _warnings(file, service, log)
    notes = [
        *(note for table in tables.values() for note in table.notes),
        *(roads.notes if roads else ()),
        *file.notes,
        *notes,
    ]
    read_files = dict.fromkeys([path, *(own.file for own in file.top.inherited.values()), *files.values()])
    return LoadedScenario(scenario, file, stations, inputs, notes, list(read_files), form, recorded)


def _inputs(scenario: Scenario, file: ScenarioFile, roads: Roads | None) -> dict[str, Any]:
    """Return the result's key `inputs`."""
    service, travel = scenario.service, scenario.service.travel
    plain = "transport_share", "off_road_kmh", "reassign", "demand_factor", "extra_handover_min", "wait_for_free_min"
    return {
        "name": file.name,
        "roads": roads.facts | {"nodes": len(scenario.network.graph)} if roads else None,
        "stations": len(scenario.stations),
        "hospitals": len(scenario.hospitals),
        "ambulances": scenario.roster.peak,
        "unit_hours": float(scenario.roster.minutes_on_duty().sum() / 60),
        "calls_per_day": service.daily_calls,
        "targets_min": {priority.label: priority.target_min for priority in service.priorities},
        "service": {key: getattr(service, key) for key in plain}
        | {key: own.mean for key, own in service.durations.items()}
        | {
            "shares": {priority.label: priority.share for priority in service.priorities},
            "weekly_profile": list(service.weekly_profile),
            "speed_factor": file.speed_factor,
            "speeds": file.speeds,
            "siren_factor": travel.siren_factor,
            "speed_profile": list(travel.speed_profile),
            "acceleration_min": travel.acceleration_min,
            "travel_variation": travel.variation,
        },
        "replayed": scenario.log is not None,
    }


def _warnings(file: ScenarioFile, service: Service, log: CallLog | None) -> list[str]:
    found, top = [], file.top
    taken = any(map(service.transported, service.priorities)) if log is None else (log.transported != 0).any()
    if service.extra_handover_min and not (taken and "hospitals" in top):
        found.append("extra_handover_min plays no part, as nobody is taken to a hospital")
    if log is not None and "extends" in top:
        logged = {"on_scene_min": log.on_scene_min, "transport_share": log.transported}
        for key, values in (logged | {"handover_min": log.handover_min[log.transported != 0]}).items():
            if key in top and key not in top.inherited and np.isnan(values).sum() <= len(values) / 10:
                found.append(f"{key} plays little or no part, as the log gives it for the calls")
    if file.speed_factor > _LIKELY_SPEED_FACTOR:
        found.append(f"speed_factor makes all driving {file.speed_factor:g} times as fast; check it")
    if any(own.target_min <= service.duration("dispatch_delay_min", own).mean for own in service.priorities):
        found.append("a target is no longer than the dispatch delay, which counts in the response; check it")
    return [f"{file.top.file}: {text}" for text in found]


def _fill_in_rates(service: Service, log: CallLog | None, file: ScenarioFile) -> Service:
    """Return the service with shares that add up to 1, and with the log's rate and any missing shares.

    Policies are tuned on random calls, which must be like those of the log.
    """
    shares = np.array([priority.share for priority in service.priorities], float)
    if not shares.any():
        counts = np.bincount(log.rank[log.rank >= 0], minlength=len(shares)) if log else np.ones(1)
        shares = counts if len(shares) > 1 else np.ones(1)
    if not shares.any():
        raise file.top.error(
            "priority", "neither the log nor the scenario gives priorities; add a share to each [[priority]]"
        )
    priorities = tuple(
        replace(p, share=float(share / shares.sum())) for p, share in zip(service.priorities, shares, strict=True)
    )
    rate = len(log.point) / log.days if log else service.calls_per_day
    return replace(service, priorities=priorities, calls_per_day=rate)


def _fill_in_durations(service: Service, log: CallLog, file: ScenarioFile) -> Service:
    """Return the service with the log's mean for each duration that the scenario does not give."""
    if np.isnan(log.transported).all() and "hospitals" not in file.top and "transport_share" not in file.top:
        raise file.top.error("hospitals", "'hospitals' is missing; add it, or set transport_share = 0")
    durations = dict(service.durations)
    for key in (key for key, own in service.durations.items() if np.isnan(own.mean)):
        if np.isnan(logged := getattr(log, key)).all():
            raise file.top.error(key, f"'{key}' is missing, and the log does not give it; add it, or see --column")
        durations[key] = replace(durations[key], mean=float(np.nanmean(logged)))
    return replace(service, durations=durations)

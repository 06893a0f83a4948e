"""Reads what `calibrate` is given, and places the stations and hospitals that it is not."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats
from planner.errors import InputError, counted, listing
from planner.files.dispatch_log import DispatchLog, read_dispatch_log
from planner.files.form import Format
from planner.files.points import NO_LIMIT, Points, capacities
from planner.files.table import LeftOut
from planner.files.text import FilePath
from planner.roads.load import Roads, load_roads
from planner.roads.network import road_network, straight_network
from planner.roads.snapping import Spots
from planner.roads.streets import OFF_ROAD_KMH
from planner.simulation.calibration.evidence import Evidence, covered_hours
from planner.simulation.calibration.places import Places, found_by_times, posts_on_the_demand
from planner.simulation.calibration.priorities import priorities_of
from planner.simulation.calibration.staffing import finished_jobs, jobs_in_hand
from planner.simulation.problem import Priority, Sites
from planner.simulation.read.call_log import read_call_log
from planner.simulation.read.geography import onto_the_globe
from planner.simulation.read.recorded import read_recorded
from planner.simulation.read.service_keys import STRAIGHT_LINE_KMH
from planner.simulation.read.service_tables import about_columns, labels_of, read_city_tables
from planner.simulation.read.vehicles import read_roster
from planner.simulation.roster import Turns, turns_of
from planner.simulation.stamps import Recorded

FEWEST_RESPONSES = 100
_MOST_NAMED = 300
GIVEN, BY_TIMES, ON_THE_DEMAND, NONE = "given", "times", "demand", "none"
"""Where the positions of stations or hospitals come from."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    """The input of a calibration."""

    files: dict[str, FilePath]
    tables: dict[str, Points]
    roads: Roads | None
    origin_km: Floats | None
    evidence: Evidence
    priorities: list[Priority]
    targeted: list[bool]
    """For each priority, whether its target was given."""
    turns: Turns | None
    stations_from: str
    hospitals_from: str
    left_out: list[LeftOut]
    about: list[str]
    notes: list[str]

    @property
    def _xy(self) -> Floats:
        return np.asarray(self.tables["calls"].xy)

    def places_for(self, evidence: Evidence) -> Places:
        """Return the places of a model. Those that were not given are found from this evidence alone."""
        return (
            self._given_places if {self.stations_from, self.hospitals_from} <= {GIVEN, NONE} else self._places(evidence)
        )

    @cached_property
    def _given_places(self) -> Places:
        return self._places(self.evidence)

    @cached_property
    def _spots(self) -> dict[str, Spots]:
        return {key: self.roads.spots(own) for key, own in self.tables.items()} if self.roads else {}

    def _places(self, evidence: Evidence) -> Places:
        sites = {"stations": self._stations(evidence), "hospitals": self._hospitals(evidence)}
        xy, used = np.vstack([*(own.xy for own in sites.values()), self._xy]), [key for key in sites if len(sites[key])]
        if roads := self.roads:
            nodes = [self._spots.get(key) or roads.spots_of(sites[key].xy, sites[key].ids, key) for key in used]
            network = road_network(roads.streets, xy, nodes, [self._spots["calls"]], OFF_ROAD_KMH)
        else:
            network = straight_network(xy, STRAIGHT_LINE_KMH)
        given = self.tables.get("stations")
        capacity = capacities(given) if given else np.full(len(sites["stations"]), NO_LIMIT)
        return Places(sites["stations"], capacity, sites["hospitals"], network, self.origin_km)

    def _given(self, key: str) -> Sites:
        return Sites(self.tables[key].ids, labels_of(self.tables[key]), np.asarray(self.tables[key].xy))

    def _stations(self, evidence: Evidence) -> Sites:
        recorded, xy = evidence.recorded, self._xy[evidence.log.point]
        if self.stations_from == GIVEN:
            return self._given("stations")
        if self.stations_from == BY_TIMES:
            minutes = recorded.stamps.span(recorded.stamps.first_of("en_route", "dispatched", "time"), "on_scene")
            return found_by_times(recorded.stations, recorded.station, xy, minutes)
        busy = jobs_in_hand(jobs := finished_jobs(evidence), jobs.start_min)
        return posts_on_the_demand(xy, int(np.clip(np.quantile(busy, 0.995) + 1.5 - busy.mean(), 1, 200)))

    def _hospitals(self, evidence: Evidence) -> Sites:
        recorded, xy = evidence.recorded, self._xy[evidence.log.point]
        if self.hospitals_from in (GIVEN, NONE):
            return self._given("hospitals") if self.hospitals_from == GIVEN else Sites((), (), np.empty((0, 2)))
        minutes = recorded.stamps.span("left_scene", "at_hospital")
        if recorded.hospitals:
            return found_by_times(recorded.hospitals, recorded.hospital, xy, minutes)
        return found_by_times(("hospital",), np.zeros(len(xy), np.int64), xy, minutes)


def read_sources(files: dict[str, FilePath], targets: Mapping[str, float], form: Format) -> Sources:
    """Read the files, under the keys that a scenario has for them. Raises InputError if the log has too little."""
    if "roster" in files and "stations" not in files:
        raise InputError("--roster names stations, so it needs their positions; pass --stations too")
    roads = load_roads(files["roads"], form=form) if "roads" in files else None
    read = read_city_tables(files, replace(form, geographic=roads is not None), roads.beside if roads else None)
    tables, origin = onto_the_globe(read, None)
    calls, notes = tables["calls"], [note for own in tables.values() for note in own.notes]
    times = read_dispatch_log(calls, form.day_first)
    _check_stamps(times)
    arrived = np.full(len(calls.ids) + 1, np.nan)
    np.fmin.at(arrived, times.units.call, times.stamps["on_scene"])
    priorities, targeted = priorities_of(calls.table, (arrived[:-1] - times.seconds) / 60, targets)

    hospitals_from = _hospitals_from(times, "hospitals" in tables)
    if hospitals_from == NONE and "hospitals" in tables:
        del tables["hospitals"]
        notes.append(f"{files['hospitals']} plays no part, as the log has no time of leaving the scene or at hospital")
    named = calls.table.has("priority") and any(calls.table.texts("priority"))
    found = read_call_log(calls, times, 0, priorities if named else (), hospitals_from != NONE)
    log = found.log if len(priorities) > 1 else replace(found.log, rank=0 * found.log.rank)
    recorded = read_recorded(times, found.order, log, tables.get("stations"), tables.get("hospitals"))
    recorded = _with_usable_names(recorded, tables, notes)
    evidence = Evidence(log, recorded, covered_hours(log))
    form.warnings.extend(remarks := [note for note in found.notes if not any(own in note for own in _MOOT)])
    _check_size(evidence, calls.table.file)
    turns = turns_of(read_roster(files["roster"], tables["stations"], form, notes)) if "roster" in files else None
    if turns is not None and not turns:
        raise InputError("nobody is on duty all week; give the roster a vehicle", str(files["roster"]))
    if (units := len(recorded.jobs.call) / len(evidence)) > 1.3:
        advice = "the model sends one, so keep only the ambulances with --where"
        notes.append(f"{calls.table.file}: a call has {units:.1f} units on average; {advice}")
    return Sources(
        files=files, tables=tables, roads=roads, origin_km=origin, evidence=evidence, priorities=priorities,
        targeted=targeted, turns=turns, hospitals_from=hospitals_from, left_out=[*calls.left_out, *found.left_out],
        stations_from=GIVEN if "stations" in tables else BY_TIMES if recorded.stations else ON_THE_DEMAND,
        about=[*([roads.about] if roads else []), *about_columns(tables)], notes=notes + remarks,
    )  # fmt: skip


_MOOT = ("taken as quiet ones", "the scenario has no")
"""Warnings about a replayed log that do not hold for a calibration."""


def _check_stamps(times: DispatchLog) -> None:
    table = times.units.table
    has = f"it has only {listing(repr(table.headings[role]) for role in times.stamps if table.has(role)) or 'dates'}"
    if "on_scene" not in times.stamps:
        fault = f"no column has the time of arriving on scene, so there are no response times to fit; {has}"
        raise InputError(f"{fault}; add that column, or pass --column on_scene=NAME", table.file, 1)
    if "clear" not in times.stamps and not table.has("on_scene_min"):
        fault = f"no column has the time at which a unit is clear, so the workload is unknown; {has}"
        raise InputError(f"{fault}; add that column, or pass --column clear=NAME", table.file, 1)


def _check_size(evidence: Evidence, file: str) -> None:
    stays = int(
        (~np.isnan(evidence.log.on_scene_min) | ~np.isnan(evidence.recorded.stamps.span("on_scene", "clear"))).sum()
    )
    for count, what in ((evidence.responses, "time on scene"), (stays, "time of being clear")):
        if count < FEWEST_RESPONSES:
            have = (
                f"only {count:,} of {counted(len(evidence), 'call')} {'has' if count == 1 else 'have'} a usable {what}"
            )
            raise InputError(f"{have}, and a calibration needs {FEWEST_RESPONSES}; export a longer period", file)
    if evidence.days < 1:
        raise InputError("the log covers less than a whole day; export a longer period", file)


def _hospitals_from(times: DispatchLog, given: bool) -> str:
    told = [
        (~np.isnan(times.stamps[role])).sum() >= 30 for role in ("left_scene", "at_hospital") if role in times.stamps
    ]
    if (times.transported > 0).sum() < 30:
        return NONE
    if given:
        return GIVEN if any(told) or times.units.table.has("on_scene_min") else NONE
    return BY_TIMES if told == [True, True] else NONE


def _with_usable_names(recorded: Recorded, tables: Mapping[str, Points], notes: list[str]) -> Recorded:
    """Return the record without names of stations or hospitals that cannot be used, and warn if they do not match."""
    table, jobs = tables["calls"].table, recorded.jobs
    taken = ~np.isnan(recorded.stamps["at_hospital"]) | ~np.isnan(recorded.stamps["left_scene"])
    for role, named in (("station", jobs.station >= 0), ("hospital", recorded.hospital[taken] >= 0)):
        if table.has(role) and (own := tables.get(f"{role}s")) and 10 * named.sum() < 8 * len(named):
            what = f"'{table.headings[role]}' names a {role} of {own.table.file} in only {named.mean():.0%} of the rows"
            notes.append(f"{table.file}: {what}; check that both use the same ids or names")
    if "stations" not in tables and (len(recorded.stations) > _MOST_NAMED or (jobs.station >= 0).mean() < 0.8):
        recorded = replace(recorded, stations=(), jobs=jobs._replace(station=np.full(len(jobs.station), -1)))
    if "hospitals" not in tables and len(recorded.hospitals) > _MOST_NAMED:
        recorded = replace(recorded, hospitals=(), hospital=np.full(len(recorded.hospital), -1))
    return recorded

"""The tables of a city: stations, hospitals, demand, fleet and calls, all in degrees."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.errors import InputError, counted, listing, suggestion
from planner.inputs.fleet import read_fleet, stands_of
from planner.inputs.numbers import is_blank
from planner.inputs.points import ID, WEIGHT, Points, read_places, to_points
from planner.inputs.table import Format, Roles, Table, any_of, read_table
from planner.inputs.text import FilePath
from planner.inputs.times import WHEN, read_times
from planner.world.arrays import Floats, Ints
from planner.world.geometry import distances_km
from planner.world.scenario import CallLog, Priority
from planner.world.siting import Places, Siting

_NAMED: Roles = {
    "id": (*ID, "hospitalid", "hospital"),
    "index": ("index",),
    "label": any_of("name stationname hospitalname label"),
}
_CALLS: Roles = {
    **WHEN,
    "id": any_of("id callid incidentid incidentnumber callnumber incident call patient index"),
    "priority": any_of("priority level severity category urgency triage"),
    "on_scene": any_of("onscenemin onsceneminutes"),
    "handover": any_of("handovermin handoverminutes"),
    "transported": any_of("transported transport conveyed"),
}
_MORE: dict[str, Roles] = {
    "stations": {**_NAMED, "capacity": any_of("capacity bays maxvehicles maxambulances")},
    "hospitals": _NAMED,
    "demand": {"weight": WEIGHT},
    "calls": _CALLS,
}
ROLES = (
    *any_of("id label latitude longitude x y weight capacity site vehicles"),
    *(role for role in _CALLS if role != "id"),
)
NO_LIMIT = 10**6
_AT_A_STATION_KM = 0.3
_TRUTH = dict.fromkeys(any_of("1 1.0 yes y true"), 1.0) | dict.fromkeys(any_of("0 0.0 no n false"), 0.0)


def read_city_tables(files: Mapping[str, FilePath], form: Format, beside: tuple[str, Floats]) -> dict[str, Points]:
    """Those of `files` that are tables. They must lie near the map `beside`."""
    tables = {key: read_places(files[key], form, more) for key, more in _MORE.items() if key in files}
    if "fleet" in files:
        tables["fleet"] = read_fleet(files["fleet"], form)
    return dict(zip(tables, to_points(list(tables.values()), form, beside), strict=True))


def about_demand(demand: Points) -> str:
    column = demand.table.headings.get("weight")
    how = f"weighted by '{column}'" if column else "each counts 1, as no weight was found (see --column)"
    return f"{counted(len(demand.ids), 'demand point')}, {how}"


def labels_of(places: Points) -> tuple[str, ...]:
    names = places.table.texts("label") if places.table.has("label") else places.ids
    return tuple(name or own for name, own in zip(names, places.ids, strict=True))


def capacities(stations: Points) -> Ints:
    found = []
    for row in stations.table.rows():
        found.append(
            NO_LIMIT if is_blank(row.cells.get("capacity", "")) else min(row.whole_number("capacity"), NO_LIMIT)
        )
        if found[-1] < 0:
            raise row.error(f"the capacity is {found[-1]}; give 0 or more, or a blank for no limit")
    return np.array(found, np.int64)


def _by_id(cells: Sequence[str], stations: Points) -> list[str]:
    """A station may also be given by its name."""
    known, labels = set(stations.ids), [label.casefold() for label in labels_of(stations)]
    ids = {label: name for label, name in zip(labels, stations.ids, strict=True) if labels.count(label) == 1}
    return [cell if cell in known else ids.get(cell.casefold(), cell.removesuffix(".0")) for cell in cells]


def homes_of(fleet: Points | None, stations: Points) -> tuple[tuple[str, ...], Ints, list[str]]:
    """Names, stations and notes. Without a fleet, each station that has room has one ambulance."""
    if fleet is None:
        homes = np.flatnonzero(capacities(stations))
        if not len(homes):
            raise InputError("every station has a capacity of 0; give one room for an ambulance", stations.table.file)
        return tuple(f"a{number + 1}" for number in range(len(homes))), homes, []
    assert stations.xy is not None
    if fleet.table.has("site"):
        fleet.table.columns["site"] = _by_id(fleet.table.texts("site"), stations)
    elif fleet.xy is None:
        advice = "add a column 'station' with each ambulance's station, or pass --column site=NAME"
        raise InputError(f"no column says where the ambulances are; {advice}", fleet.table.file, 1)
    sites = Places(stations.ids, stations.xy)
    stands = stands_of(fleet, Siting("", sites, np.empty(0), sites, np.empty(0), "km", True, 1.0))
    xy = np.array([stand.xy if stand.site is None else stations.xy[stand.site] for stand in stands])
    km = distances_km(xy, stations.xy, True)
    homes = np.array([km[a].argmin() if stand.site is None else stand.site for a, stand in enumerate(stands)], np.int64)
    notes = []
    if away := [stand.vehicle for stand, far in zip(stands, km.min(axis=1), strict=True) if far > _AT_A_STATION_KM]:
        how = f"up to {km.min(axis=1).max():.1f} km from any station, so each is put at the nearest"
        notes.append(f"{fleet.table.file}: {listing(away, 5)} would stand {how}")
    return tuple(stand.vehicle for stand in stands), homes, notes


def ranks_of(table: Table, priorities: Sequence[Priority]) -> Ints:
    """-1 for a blank. Where priorities have names, the table uses those, or else "1" could mean two things."""
    if not table.has("priority"):
        return np.full(len(table), -1)
    known = {(priority.name or str(priority.level)).casefold(): rank for rank, priority in enumerate(priorities)}
    cells = [cell.casefold() for cell in table.texts("priority")]
    ranks = {cell: known.get(cell, known.get(cell.removesuffix(".0").removesuffix(",0"))) for cell in set(cells)}
    for row in (row for row, cell in enumerate(cells) if ranks[cell] is None and not is_blank(cell)):
        names = listing(priority.name or str(priority.level) for priority in priorities)
        raise table.error(
            row, f"unknown priority '{table.texts('priority')[row]}'; the priorities are {names}, the most severe first"
        )
    return np.array([-1 if ranks[cell] is None else ranks[cell] for cell in cells], np.int64)


def call_log(
    calls: Points, first_point: int, priorities: Sequence[Priority], form: Format
) -> tuple[CallLog, list[str]]:
    table = calls.table
    if not (table.has("time") or table.has("date")):
        raise InputError("no column has the time of the calls; add 'time', or pass --column time=NAME", table.file, 1)
    seconds = read_times(table, form.day_first)
    order = np.argsort(seconds, kind="stable")[: int((~np.isnan(seconds)).sum())]
    if not len(order):
        raise table.error(0, "no call has a time; fill them in")
    notes = [f"{table.file}: left out {counted(len(table) - len(order), 'call')} without a time"] * (
        len(order) < len(table)
    )
    midnight = seconds[order[0]] // 86400 * 86400
    minutes = (seconds[order] - midnight) / 60
    if len(order) >= 20 and not (minutes % 1440).any():
        raise table.error(
            0, "all calls are at midnight; add the time of day, or name its column with --column time=NAME"
        )
    if len(order) >= 20 and (pause := np.diff(minutes).max()) > max(minutes[-1] * min(40 / len(order), 0.5), 2880):
        line = table.lines[order[np.diff(minutes).argmax()]]
        notes.append(
            f"{table.file}:{line}: no call follows for {pause / 1440:,.0f} days, taken as quiet ones; check the dates"
        )

    def duration(role: str) -> Floats:
        values = (
            replace(table, columns={"cost": table.columns[role]}).numbers("cost", True)
            if table.has(role)
            else np.full(len(table), np.nan)
        )
        for row, cell in enumerate(table.columns.get(role, ())):
            if not 0 <= values[row] <= 10_000 and not is_blank(cell):
                raise table.error(
                    row, f"'{table.headings[role]}' is '{cell[:30]}'; give minutes from 0 to 10,000, or a blank"
                )
        return values[order]

    cells = table.texts("transported") if table.has("transported") else [""] * len(table)
    for row in (row for row, cell in enumerate(cells) if cell.lower() not in _TRUTH and not is_blank(cell)):
        raise table.error(row, f"'{table.headings['transported']}' is '{cells[row][:30]}'; write yes or no, or 1 or 0")
    transported = np.array([_TRUTH.get(cell.lower(), np.nan) for cell in cells])[order]
    ids, rank = tuple(calls.ids[row] for row in order.tolist()), ranks_of(table, priorities)[order]
    return CallLog(
        ids, midnight, minutes, first_point + order, rank, duration("on_scene"), duration("handover"), transported
    ), notes


def read_compliance(path: FilePath, stations: Points, form: Format) -> list[list[int]]:
    """For 1, 2 and more free ambulances, their stations."""
    roles = {
        "free": any_of("free available level ambulances"),
        "site": any_of("station site stationid stationindex post"),
    }
    table, rows = read_table(path, roles, None, form), dict[int, list[int]]()
    for row, name in zip(table.rows(), _by_id(table.texts("site"), stations), strict=True):
        if name not in stations.ids:
            hint = suggestion(name, stations.ids, f"the stations are {listing(stations.ids, 6)}")
            raise row.error(f"unknown station '{name}'{hint}")
        if (free := row.whole_number("free")) < 1:
            raise row.error(f"free is {free}; give 1 or more")
        rows.setdefault(free, []).append(stations.ids.index(name))
    for free in (free for free in range(1, len(rows) + 1 + (not rows)) if len(rows.get(free, ())) != free):
        what = f"{counted(len(rows.get(free, ())), 'row')} for {counted(free, 'free ambulance')}"
        raise InputError(f"the table has {what}; give a row for each ambulance of each number from 1 up", table.file)
    return [rows[free] for free in range(1, len(rows) + 1)]

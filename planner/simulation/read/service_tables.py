"""Reads the tables of a service: stations, hospitals, demand, fleet and calls, with positions in degrees."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.geometry import distances_km
from planner.errors import InputError, counted, listing, suggestion
from planner.files.coordinates import POSITION
from planner.files.form import Format
from planner.files.headings import Roles, any_of
from planner.files.log_columns import LOG
from planner.files.points import CAPACITY, ID, Points, capacities, read_demand, read_places, to_points
from planner.files.read_table import read_table
from planner.files.table import Table
from planner.files.text import FilePath
from planner.location.costs.matrix import MatrixCosts
from planner.location.problem import LocationProblem, Places
from planner.location.read.fleet import read_fleet, site_number, vehicle_positions
from planner.roads.read.line_columns import LINE_ROLES

_NAME_ROLES: Roles = {
    "id": (*ID, "hospitalid", "hospital"),
    "index": ("index",),
    "label": any_of("name stationname hospitalname label facilityname"),
}
VEHICLE_TYPE = any_of("type vehicletype unittype kind resourcetype")
ROLES = tuple(
    dict.fromkeys([*any_of("id label weight capacity site vehicles type start end days"), *POSITION, *LOG, *LINE_ROLES])
)
_AT_A_STATION_KM = 0.3


def one_replication(calls: Table) -> Table:
    """Return the calls of the first replication, if the table is one that a simulation wrote and has several."""
    if not calls.has("replication") or len(set(numbers := calls.texts("replication"))) == 1:
        return calls
    others = np.array(numbers) != numbers[0]
    unpicked = calls.left_out(others, "of later replications (see --where)")
    return replace(calls.only(np.flatnonzero(~others)), unpicked=(*calls.unpicked, *unpicked))


def _read_calls(path: FilePath, form: Format) -> Table:
    return one_replication(read_places(path, form, LOG, hints=("call", "incident", "log")))


READERS: dict[str, Callable[[FilePath, Format], Table]] = {
    "stations": partial(
        read_places, more={**_NAME_ROLES, "capacity": CAPACITY}, hints=("station", "post", "site", "base")
    ),
    "hospitals": partial(read_places, more=_NAME_ROLES, hints=("hospital",)),
    "demand": read_demand,
    "calls": _read_calls,
    "fleet": partial(read_fleet, more={"type": VEHICLE_TYPE}),
}


def read_city_tables(
    files: Mapping[str, FilePath], form: Format, beside: tuple[str, Floats] | None
) -> dict[str, Points]:
    """Read those of `files` that are tables. Their places must lie near `beside`, a map's file and nodes.

    A key is one of READERS, which a further word may follow.
    """
    tables = {
        key: READERS[key.split()[0]](files[key], form) for kind in READERS for key in files if key.split()[0] == kind
    }
    return dict(zip(tables, to_points(list(tables.values()), form, beside), strict=True))


def about_columns(tables: Mapping[str, Points]) -> list[str]:
    """Return a line for the summary on the columns that each table is read from."""
    return [f"{key}: {places.describe()}" for key, places in tables.items()]


def about_demand(demand: Points) -> str:
    """Return a line for the summary on how many demand points there are, and how they are weighted."""
    column = demand.table.headings.get("weight")
    how = f"weighted by '{column}'" if column else "each counts 1, as no weight was found (see --column)"
    return f"{counted(len(demand.ids), 'demand point')}, {how}"


def labels_of(places: Points) -> tuple[str, ...]:
    """Return each place's name, or its id if it has none."""
    names = places.table.texts("label") if places.table.has("label") else places.ids
    return tuple(name or own for name, own in zip(names, places.ids, strict=True))


def _station_ids(cells: Sequence[str], stations: Points) -> list[str]:
    """Return the id of the station that each cell gives by its id or name. Unknown ones are passed on."""
    known, labels = set(stations.ids), [label.casefold() for label in labels_of(stations)]
    ids = {label: name for label, name in zip(labels, stations.ids, strict=True) if labels.count(label) == 1}
    return [cell if cell in known else ids.get(cell.casefold(), cell.removesuffix(".0")) for cell in cells]


def _unknown_station(name: str, stations: Points, what: str = "station") -> str:
    """Return the error message for a station that is not in the table."""
    hint = suggestion(name, stations.ids, f"the {what}s are {listing(stations.ids, 6)}")
    return f"unknown {what} '{name}'" + (f"; note that {stations.notes[0]}" if stations.skipped else hint)


def place_named(name: str, places: Points, what: str) -> int:
    """Return the index of the station or hospital with this id or name. Raises ValueError with a message."""
    if (found := site_number(_station_ids([name], places)[0], Places(places.ids).index)) is None:
        raise ValueError(_unknown_station(name, places, what))
    return found


def about_fleet(fleet: Points | None, count: int) -> str:
    """Return a line for the summary on where the fleet comes from."""
    if fleet is None:
        return "no fleet table, so one ambulance at each station"
    column = fleet.table.headings.get("vehicles")
    how = f"counted in '{column}'" if column else "one a row"
    return f"{counted(count, 'ambulance')} from {fleet.table.file}, {how}"


def homes_of(fleet: Points | None, stations: Points) -> tuple[tuple[str, ...], Ints, list[str]]:
    """Return the ambulances' names, the index of each one's station, and any warnings.

    Without a fleet table, each station that has room gets one ambulance.
    """
    if fleet is None:
        homes = np.flatnonzero(capacities(stations))
        if not len(homes):
            raise InputError("every station has a capacity of 0; give one room for an ambulance", stations.table.file)
        return tuple(f"a{number + 1}" for number in range(len(homes))), homes, []
    assert stations.xy is not None
    if fleet.table.has("site"):
        fleet.table.columns["site"] = _station_ids(fleet.table.texts("site"), stations)
    elif fleet.xy is None:
        advice = "add a column 'station' with each ambulance's station, or pass --column site=NAME"
        raise InputError(f"no column says where the ambulances are; {advice}", fleet.table.file, 1)
    if fleet.xy is None:
        for row, name in enumerate(fleet.table.texts("site")):
            if site_number(name, Places(stations.ids).index) is None:
                raise fleet.table.error(row, _unknown_station(name, stations))
    sites = Places(stations.ids, stations.xy)
    stands = vehicle_positions(
        fleet, LocationProblem("", sites, np.empty(0), sites, MatrixCosts(np.empty((0, 0))), "km", True, 1.0)
    )
    xy = np.array([stand.xy if stand.site is None else stations.xy[stand.site] for stand in stands])
    km = distances_km(xy, stations.xy, True)
    homes = np.array([km[a].argmin() if stand.site is None else stand.site for a, stand in enumerate(stands)], np.int64)
    notes = []
    if away := [stand.vehicle for stand, far in zip(stands, km.min(axis=1), strict=True) if far > _AT_A_STATION_KM]:
        how = f"up to {km.min(axis=1).max():.1f} km from any station, so each is put at the nearest"
        notes.append(f"{fleet.table.file}: {listing(away, 5)} would stand {how}")
    return tuple(stand.vehicle for stand in stands), homes, notes


def read_compliance(path: FilePath, stations: Points, form: Format) -> list[list[int]]:
    """Read a compliance table. Item k - 1 of the result has the stations for k free ambulances."""
    roles = {
        "free": any_of("free available level ambulances"),
        "site": any_of("station site stationid stationindex post"),
    }
    table, rows = read_table(path, roles, None, form), dict[int, list[int]]()
    for row, name in zip(table.rows(), _station_ids(table.texts("site"), stations), strict=True):
        if name not in stations.ids:
            raise row.error(_unknown_station(name, stations))
        if (free := row.whole_number("free")) < 1:
            raise row.error(f"free is {free}; give 1 or more")
        rows.setdefault(free, []).append(stations.ids.index(name))
    for free in (free for free in range(1, len(rows) + 1 + (not rows)) if len(rows.get(free, ())) != free):
        what = f"{counted(len(rows.get(free, ())), 'row')} for {counted(free, 'free ambulance')}"
        near = next((row.line for row in table.rows() if row.whole_number("free") >= free), 1)
        raise InputError(
            f"the table has {what}; give a row for each ambulance of each number from 1 up", table.file, near
        )
    return [rows[free] for free in range(1, len(rows) + 1)]

"""Reads tables of places, such as demand points, sites and vehicles, and checks their positions."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.core.arrays import Bools, Floats
from planner.core.geometry import distances_km, middle_of
from planner.errors import InputError, counted, listing
from planner.files.table import Format, Roles, Table, any_of, read_table
from planner.files.text import FilePath

POSITION: Roles = {
    "latitude": any_of("latitude lat latitudedeg latdeg latdd gpslat gpslatitude breitengrad latitud"),
    "longitude": any_of("longitude lon lng long longitudedeg londeg londd gpslon gpslongitude längengrad longitud"),
    "x": any_of("x xkm xcoord xcoordinate pointx easting"),
    "y": any_of("y ykm ycoord ycoordinate pointy northing"),
}
POSITION_ROLES = (("latitude", "longitude"), ("x", "y"))
"""The pairs of column roles that give a position."""
ID = any_of("id index ident siteid stationid baseid pointid callid geoid code name site station base point")
VEHICLE = any_of(
    "vehicle vehicleid vehiclename ambulance ambulanceid unit unitid callsign device deviceid tracker plate "
    "vehicleno vehiclenumber registration reg asset assetid resource imei"
)
WEIGHT = any_of("weight demand calls weights callcount numcalls ncalls incidents count population pop")
_FAR_KM = 500


@dataclass(frozen=True, eq=False)
class Points:
    """The places of one table, with unique ids and usable positions."""

    table: Table
    """The rows that are in use. `ids` and `xy` are in the same order."""
    ids: tuple[str, ...]
    xy: Floats | None
    """Each place's (longitude, latitude) if geographic, else (x, y) in km. None if the table has no positions."""
    geographic: bool
    notes: tuple[str, ...]
    """Warnings for the user."""
    skipped: int = 0
    """The number of rows that were left out."""

    def weights(self) -> Floats:
        return weights_of(self.table)


def is_total(name: str) -> bool:
    """Return whether a name marks a spreadsheet's summary row or column, such as "Total" or "Mean"."""
    return bool(re.fullmatch(r"(grand )?totals?|sum|summe|gesamt|average|mean", name.strip(" :").lower()))


def weights_of(table: Table) -> Floats:
    """Return each row's weight, which is 1 if the table has no such column."""
    if not table.has("weight"):
        return np.ones(len(table))
    weight = table.numbers("weight")
    for row in np.flatnonzero(~((weight >= 0) & (weight <= 1e15)))[:1]:
        fault = "is missing" if np.isnan(weight[row]) else f"is {weight[row]:g}"
        raise table.error(row, f"the weight ('{table.headings['weight']}') {fault}; give a number from 0 to 1e15")
    return weight


def read_places(path: FilePath, form: Format, more: Roles | None = None, also: Sequence[Sequence[str]] = ()) -> Table:
    """Read a table with positions, ids and the column roles in `more`.

    `also` lists sets of roles that are accepted in place of a position.
    """
    roles = {**POSITION, **(more or {})}
    table = read_table(
        path, roles if "id" in roles else {**roles, "id": ID, "index": ("index",)}, [*POSITION_ROLES, *also], form
    )
    if not len(table):
        raise InputError("the table has a header and no rows", table.file, 1)
    # Beside an id, an index that counts from 1 is the key that other tables use. One from 0 is left over by pandas.
    if table.has("index") and "id" not in form.matched and table.texts("index")[0] == "1":
        table.columns["id"], table.headings["id"] = table.columns["index"], table.headings["index"]
    return table


def to_points(tables: Sequence[Table], form: Format, beside: tuple[str, Floats] | None = None) -> list[Points]:
    """Turn tables that belong together into points. If one is geographic, so are the x and y of the others.

    Each must lie near the first table, or near `beside`: the name and the positions of another file.
    """
    geographic = form.geographic or any(table.has("latitude", "longitude") for table in tables)
    found = [_table_to_points(table, geographic) for table in tables]
    for number, points in enumerate(found):
        if points.xy is None or not geographic:
            continue
        other, others = beside = beside or (points.table.file, points.xy)
        here, there = middle_of(points.xy), middle_of(others)
        apart, if_swapped = (distances_km(centre[None], there[None], True)[0, 0] for centre in (here, here[::-1]))
        if apart > _FAR_KM and if_swapped < apart / 10:
            message = f"its places are {apart:,.0f} km from those of {other}, and would be next to them if swapped"
            raise InputError(f"{message}; one file has latitude and longitude the wrong way round", points.table.file)
        if apart > _FAR_KM + np.ptp(others, axis=0).max() * 111:
            note = f"the places of {points.table.file} are {apart:,.0f} km from those of {other}; check the coordinates"
            found[number] = replace(points, notes=(*points.notes, note))
    return found


def positions(table: Table, geographic: bool) -> tuple[Floats, Bools]:
    """Return each row's position, in degrees or km, and whether it is usable. Swapped coordinates are an error."""
    roles = ("longitude", "latitude") if table.has("latitude", "longitude") else ("x", "y")
    if geographic and roles[0] == "x":
        table = replace(table, columns={"longitude": table.columns["x"], "latitude": table.columns["y"]})
    xy = np.column_stack(
        [table.numbers(role, lenient=True) for role in (("longitude", "latitude") if geographic else roles)]
    )
    usable = (np.abs(xy) < 1e12).all(axis=1)
    at_origin = (xy == 0).all(axis=1)
    others = xy[usable & ~at_origin]
    if not geographic:
        # On a plane 0,0 is a place like any other, unless it lies far outside the rest, as on a national grid.
        stray = len(others) > 2 and np.hypot(*np.abs(others).min(axis=0)) > 5 * np.hypot(*np.ptp(others, axis=0)) > 0
        return xy / (1000 if _in_metres(table) else 1), usable & ~(at_origin & stray)

    usable &= ~at_origin
    on_globe = (np.abs(xy) <= (180, 90)).all(axis=1) | ((xy[:, 0] > 180) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90))
    if (usable & ~on_globe).sum() > usable.sum() / 2:
        row = int(np.flatnonzero(usable & ~on_globe)[0])
        swapped = (np.abs(xy[row]) <= (90, 180)).all()
        cause = "they look swapped" if swapped else "use degrees in all tables, or x and y in kilometres in all"
        east, north = (table.headings[role] for role in roles)
        raise table.error(
            row, f"'{east}' {xy[row, 0]:g} and '{north}' {xy[row, 1]:g} are no longitude and latitude; {cause}"
        )
    if (usable & on_globe).sum() > 2:
        centre = np.median(xy[usable & on_globe], axis=0)
        apart, if_swapped = (np.hypot(*(values - centre).T) * 111 for values in (xy, xy[:, ::-1]))
        spread = np.median(apart[usable & on_globe])
        for row in np.flatnonzero(usable & (apart > max(_FAR_KM, 20 * spread)) & (if_swapped < apart / 10))[
            :1
        ].tolist():
            raise table.error(
                row, "latitude and longitude look swapped here, compared with the other rows; correct the row"
            )
    return xy, usable & on_globe


def skipped_note(table: Table, usable: Bools) -> list[str]:
    """Return a warning that lists the rows without a usable position, if any. It is an error if no row has one."""
    if usable.all():
        return []
    if not usable.any():
        found = listing(repr(cells[0]) for role, cells in table.columns.items() if role in POSITION)
        raise table.error(0, f"no row has a usable position, and this one has {found}; write plain numbers")
    lines = listing((str(table.lines[row]) for row in np.flatnonzero(~usable)), 5)
    return [f"{table.file}: left out {counted(int((~usable).sum()), 'row')} without a usable position (line {lines})"]


def position_warnings(table: Table, xy: Floats, geographic: bool) -> list[str]:
    """Return warnings about positions that can be read and yet look wrong: outliers, or x and y in other units."""
    if geographic:
        apart = distances_km(middle_of(xy)[None], xy, True)[0]
        far = np.flatnonzero(apart > max(_FAR_KM, 20 * np.median(apart)))
        lines = listing((str(table.lines[row]) for row in far), 5)
        return [f"{table.file}: line {lines} lies up to {apart.max():,.0f} km from the rest; check its position"] * (
            len(far) > 0
        )
    if _in_metres(table):
        return [f"{table.file}: x and y are headed as metres, and are changed to kilometres"]
    span = np.ptp(xy, axis=0).max()
    if len(xy) > 2 and (np.abs(xy) <= (180, 90)).all() and span < np.abs(xy).max() / 6:
        return [f"{table.file}: x and y are taken as kilometres; if they are degrees, pass --geographic"]
    return [f"{table.file}: x and y are taken as kilometres; if they are metres, so are all costs"] * bool(
        np.abs(xy).max() > 5000
    )


def _in_metres(table: Table) -> bool:
    return all(re.search(r"[(\[](m|metres|meters)[)\]]", table.headings[axis].lower()) for axis in "xy")


def _table_to_points(table: Table, geographic: bool) -> Points:
    ids = table.texts("id") if table.has("id") else [""] * len(table)
    ids = [name or str(row) for row, name in enumerate(ids, start=1)]
    xy, notes, total = None, [], len(table)
    if any(table.has(*roles) for roles in POSITION_ROLES):
        xy, usable = positions(table, geographic)
        totals = usable & [is_total(name) for name in ids]  # such a position is a sum
        notes = skipped_note(table, usable if (usable & ~totals).any() else usable & ~totals)
        notes += [
            f"{table.file}:{table.lines[row]}: left out '{ids[row]}', taken for a total"
            for row in np.flatnonzero(totals)
        ]
        if not (usable := usable & ~totals).all():
            rows = np.flatnonzero(usable).tolist()
            xy, table, ids = xy[usable], table.only(rows), [ids[row] for row in rows]
        notes += position_warnings(table, xy, geographic)
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        notes.append(f"{table.file}: the id {listing(repeated, 3)} is on several rows; the later ones get #2 and so on")
        ids = _make_unique(ids)
    return Points(table, tuple(ids), xy, geographic, tuple(notes), total - len(table))


def _make_unique(ids: list[str]) -> list[str]:
    """Append #2, #3 and so on to the later uses of an id."""
    taken, seen, unique = set(ids), Counter[str](), []
    for name in ids:
        seen[name] += 1
        while seen[name] > 1 and f"{name}#{seen[name]}" in taken:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique

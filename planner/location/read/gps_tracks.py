"""Reads GPS tracks from tables or GPX files."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.geometry import to_cartesian
from planner.errors import InputError, counted
from planner.files.points import POSITION, POSITION_ROLES, VEHICLE, position_warnings, positions, skipped_note
from planner.files.table import Format, Table, any_of, read_table
from planner.files.text import MAX_TABLE_BYTES, FilePath, decode, read_bytes
from planner.files.times import read_times

_FASTEST_KM_A_SECOND = 400 / 3600

_ROLES = {
    **POSITION,
    "time": any_of("timestamp datetime time gpstime fixtime recordedat timeutc utc timestamputc ts"),
    "date": ("date", "day"),
    "vehicle": (*VEHICLE, "trackid", "track", "id", "name"),
}


@dataclass(frozen=True, eq=False)
class Fixes:
    """GPS fixes, sorted by vehicle and then by time."""

    vehicle: Ints
    seconds: Floats
    """The time of each fix, in seconds since 1970."""
    xy: Floats
    geographic: bool
    skipped: int = 0
    """The number of rows that had no usable position or time."""


def read_tracks(paths: Sequence[FilePath], form: Format) -> tuple[Fixes, list[str]]:
    """Return the fixes of all files, and notes on what was left out. A file that names no vehicle is one vehicle's."""
    tables = [_read_track_table(path, form) for path in paths]
    geographic = form.geographic or any(table.has("latitude", "longitude") for table in tables)
    vehicles: dict[tuple[str, str], int] = {}
    parts, notes, skipped = [], [], 0
    for table in tables:
        if not len(table):
            notes.append(f"{table.file} has no fixes")
            continue
        (xy, usable), seconds = positions(table, geographic), read_times(table, form.day_first)
        notes += skipped_note(table, usable)
        if untimed := int((usable & np.isnan(seconds)).sum()):
            notes.append(f"{table.file}: left out {counted(untimed, 'row')} without a time")
        usable &= ~np.isnan(seconds)
        names = table.texts("vehicle") if table.has("vehicle") else []
        if table.headings.get("vehicle", "").lower() in ("id", "name") and len(set(names)) > len(names) / 2:
            names = []  # the column numbers the rows, and names no vehicles
        # Devices give all their GPX tracks one default name, so a name holds within its file only.
        scope = "" if "time" in table.headings or "date" in table.headings else table.file
        numbers = {
            name: vehicles.setdefault((scope if name else table.file, name), len(vehicles))
            for name in dict.fromkeys(names or [""])
        }
        own = np.array([numbers[name] for name in names]) if names else np.full(len(table), numbers[""])
        parts.append((own[usable], seconds[usable], xy[usable]))
        notes += [] if geographic else position_warnings(table, xy[usable], False)
        skipped += int((~usable).sum())
    if not any(len(part[0]) for part in parts):
        raise InputError("there is no fix with a time and a position", str(paths[0]))
    vehicle, seconds, xy = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.lexsort((xy[:, 0], seconds, vehicle))
    fixes = Fixes(vehicle[order], seconds[order], xy[order], geographic, skipped)
    jumps = np.linalg.norm(np.diff(to_cartesian(fixes.xy, geographic), axis=0), axis=1)
    too_fast = (np.diff(fixes.vehicle) == 0) & (jumps > np.maximum(np.diff(fixes.seconds) * _FASTEST_KM_A_SECOND, 1))
    if too_fast.sum() > max(0.1 * len(too_fast), 5):
        cause = "several vehicles are mixed up, so pass --column vehicle=NAME"
        cause += "" if geographic else ", or x and y are not km"
        raise InputError(
            f"{too_fast.mean():.0%} of the fixes jump faster than anything can drive; {cause}", str(paths[0])
        )
    return fixes, notes


def _read_track_table(path: FilePath, form: Format) -> Table:
    """Read a table of fixes, or the track points of a GPX file as such a table."""
    if Path(path).suffix.lower() != ".gpx" and not _looks_like_xml(path):
        return read_table(path, _ROLES, [(when, *roles) for when in ("time", "date") for roles in POSITION_ROLES], form)
    file, data = str(path), read_bytes(path, MAX_TABLE_BYTES)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)", data, re.IGNORECASE)
    stream = io.BytesIO(data.lstrip()) if declared else io.StringIO(decode(data, file).lstrip())
    columns: dict[str, list[str]] = {role: [] for role in ("latitude", "longitude", "time", "vehicle")}
    try:
        for _, element in ElementTree.iterparse(stream):
            tag = element.tag.rpartition("}")[2]
            if tag == "trkpt":
                columns["latitude"].append(element.get("lat", ""))
                columns["longitude"].append(element.get("lon", ""))
                columns["time"].append(next((child.text or "" for child in element if child.tag.endswith("time")), ""))
                element.clear()
            elif tag == "trk":
                unnamed = len(columns["time"]) - len(columns["vehicle"])
                columns["vehicle"] += [element.findtext("{*}name", "")] * unnamed
                element.clear()
    except ElementTree.ParseError as error:
        raise InputError(f"this GPX is damaged or cut off ({error.msg})", file, error.position[0]) from None
    except (ValueError, LookupError) as error:
        raise InputError(f"cannot read this GPX ({error}); save it as UTF-8", file) from None
    columns["vehicle"] += [""] * (len(columns["time"]) - len(columns["vehicle"]))
    return Table(file, {"latitude": "lat", "longitude": "lon"}, list(range(1, len(columns["time"]) + 1)), columns)


def _looks_like_xml(path: FilePath) -> bool:
    if not Path(path).is_file():
        return False
    try:
        with Path(path).open("rb") as stream:
            return b"<gpx" in stream.read(2000).replace(b"\0", b"")
    except OSError:
        return False

"""For each kind of file, runs its reader and gives an account of what that did."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.errors import InputError, counted, listing
from planner.files.coordinates import read_coordinates
from planner.files.dispatch_log import read_dispatch_log
from planner.files.durations import duration_unit
from planner.files.form import Format
from planner.files.log_columns import LOG, STAMP_STEMS
from planner.files.points import CAPACITY, VEHICLE, WEIGHT, Points, read_demand, read_places, to_points
from planner.files.read_table import NoSuchColumns
from planner.files.table import LeftOut, Table
from planner.files.text import FilePath
from planner.files.times import read_times
from planner.highway.read import tables as highway
from planner.inspection.result import Inspection
from planner.location.read import sources
from planner.location.read.gps_tracks import read_track_table, usable_fixes
from planner.location.read.loads import MAX_LOAD
from planner.location.read.matrix import read_matrix
from planner.roads.load import load_roads
from planner.simulation.read import service_tables
from planner.staging import read as staging

ROLES = tuple(dict.fromkeys([*sources.ROLES, *service_tables.ROLES, *staging.ROLES, *highway.ROLES]))
"""What `--column` may name: the roles of all commands."""
_SHOWN, _LINES_LISTED = 5, 100
_DURATIONS = ("on_scene_min", "handover_min")


def guess_table(path: FilePath, form: Format) -> Inspection:
    """Read a table with positions as calls, GPS tracks or places, whichever its columns suggest."""
    table = read_places(path, form, {**LOG, "vehicle": VEHICLE, "weight": WEIGHT})
    timed, marks = table.has("time") or table.has("date"), ("priority", "on_scene_min", *STAMP_STEMS)
    numbered = table.has("incident") and table.headings["incident"].lower() != "id"
    if timed and (table.has("unit") or table.has("vehicle")) and not numbered and not any(map(table.has, marks)):
        return _tracks(path, form)
    if table.has("time"):
        return _account_of_calls(
            to_points([service_tables.one_replication(table).without("vehicle", "weight")], form)[0], form
        )
    found = _places(path, form)
    return replace(found, about=[*found.about, "no column has a time of day, which simulate needs"]) if timed else found


def _account(kind: str, table: Table, left_out: Sequence[LeftOut], kept: int, **more: Any) -> Inspection:
    left_out = [*table.unpicked, *left_out]
    return Inspection(
        file=table.file,
        kind=kind,
        format=table.kind,
        columns=table.headings,
        unused_columns=list(table.unused),
        rows=kept + sum(len(rows.lines) for rows in left_out),
        kept=kept,
        left_out=[{"reason": why, "rows": len(lines), "lines": list(lines[:_LINES_LISTED])} for why, lines in left_out],
        **more,
    )


def _extent(xy: Floats) -> list[float]:
    return [*xy.min(axis=0).round(6).tolist(), *xy.max(axis=0).round(6).tolist()]


def _axes(xy: Floats, geographic: bool, prefix: str = "") -> dict[str, Floats]:
    named = {"latitude": xy[:, 1], "longitude": xy[:, 0]} if geographic else {"x_km": xy[:, 0], "y_km": xy[:, 1]}
    return {prefix + name: values.round(6) for name, values in named.items()}


def _times(seconds: Floats) -> list[str]:
    return [text.replace("T", " ") for text in np.datetime_as_string(seconds.astype("datetime64[s]")).tolist()]


def _period(seconds: Floats) -> list[str] | None:
    return None if np.isnan(seconds).all() else _times(np.array([np.nanmin(seconds), np.nanmax(seconds)]))


def _first_rows(columns: Mapping[str, Any], rows: Ints | None = None) -> list[dict[str, Any]]:
    """Return the first few of these rows, or of all, with None for NaN."""

    def plain(value: Any) -> Any:
        return value.strip() if isinstance(value, str) else float(value) if np.isfinite(value) else None

    shown = range(len(next(iter(columns.values())))) if rows is None else rows
    return [{name: plain(cells[row]) for name, cells in columns.items()} for row in shown[:_SHOWN]]


def _cells(table: Table, *roles: str) -> dict[str, Sequence[str]]:
    return {role: table.columns[role] for role in roles if table.has(role)}


def _kept_rows(places: Points, calls: Ints | None = None) -> int:
    """Return how many rows make up the places, or just these of them."""
    calls = np.arange(len(places.ids)) if calls is None else calls
    return int(np.isin(places.units.call, calls).sum()) if places.units else len(calls)


def _places(path: FilePath, form: Format) -> Inspection:
    (places,) = to_points([read_demand(path, form, more={"capacity": CAPACITY, **MAX_LOAD})], form)
    table, weights = places.table, {"weight": places.weights()} if places.table.has("weight") else {}
    assert places.xy is not None
    about = [f"the weights add up to {weights['weight'].sum():,.10g}" if weights else "no weight, so each counts 1"]
    first = _first_rows(
        {"id": places.ids, **_axes(places.xy, places.geographic), **weights, **_cells(table, "capacity", "max_load")}
    )
    return _account(
        "places", table, places.left_out, _kept_rows(places), count=len(places.ids), reference_system=places.system,
        extent=_extent(places.xy), about=about, first_rows=first, warnings=_other_warnings(places),
    )  # fmt: skip


def _other_warnings(places: Points) -> tuple[str, ...]:
    """Return the warnings about a table, but for those on rows that were left out, which the account has."""
    told = {rows.note(places.table.file) for rows in places.left_out}
    return tuple(note for note in places.notes if note not in told)


def _calls(path: FilePath, form: Format) -> Inspection:
    return _account_of_calls(to_points([service_tables.READERS["calls"](path, form)], form)[0], form)


def _account_of_calls(calls: Points, form: Format) -> Inspection:
    log, table = read_dispatch_log(calls, form.day_first), calls.table
    rows = np.flatnonzero(~np.isnan(log.seconds))
    assert calls.xy is not None
    about = [f"{role}: {how}" for role, how in log.sources.items()]
    durations = {role: getattr(log, role).round(2) for role in log.sources}
    for role in _DURATIONS:
        if role in durations and len(known := durations[role][~np.isnan(durations[role])]):
            about.append(f"{role} is known for {counted(len(known), 'call')}, with a median of {np.median(known):.1f}")
    if table.has("priority"):
        counts = Counter(table.only(rows).texts("priority")).most_common()
        about.append("priorities: " + listing(f"'{name}' {count:,}" for name, count in counts))
    times = dict(zip(rows[:_SHOWN].tolist(), _times(log.seconds[rows[:_SHOWN]]), strict=True))
    shown = {"id": calls.ids, "time": times, **_axes(calls.xy, calls.geographic), **_cells(table, "priority")}
    return _account(
        "calls", table, [*calls.left_out, *log.left_out], _kept_rows(calls, rows), count=len(rows),
        units={role: duration_unit(table.headings[role]) or "minutes" for role in _DURATIONS if table.has(role)},
        reference_system=calls.system, extent=_extent(calls.xy[rows]), period=_period(log.seconds), about=about,
        first_rows=_first_rows(shown | durations, rows), warnings=(*_other_warnings(calls), *log.notes),
    )  # fmt: skip


def _tracks(path: FilePath, form: Format) -> Inspection:
    if not len(table := read_track_table(path, form)):
        raise InputError("there is no fix with a time and a position", table.file)
    (found,) = read_coordinates([table], form)
    seconds, usable, left_out = usable_fixes(table, found, form.day_first)
    rows = np.flatnonzero(usable)
    times = dict(zip(rows[:_SHOWN].tolist(), _times(seconds[rows[:_SHOWN]]), strict=True))
    return _account(
        "tracks", table, left_out, len(rows), count=len(rows), reference_system=found.system,
        extent=_extent(found.xy[rows]) if len(rows) else None, period=_period(seconds),
        warnings=(*table.notes, *found.notes),
        first_rows=_first_rows({**_cells(table, "vehicle"), "time": times, **_axes(found.xy, found.geographic)}, rows),
    )  # fmt: skip


def _missions(path: FilePath, form: Format) -> Inspection:
    pickups, deliveries = staging.read_missions(path, replace(form, geographic=True))
    table = pickups.table.without("latitude", "longitude")
    assert pickups.xy is not None and deliveries.xy is not None
    ends = _axes(pickups.xy, True, "pickup_") | _axes(deliveries.xy, True, "delivery_")
    return _account(
        "missions", table, pickups.left_out, len(table), count=len(table), reference_system=pickups.system,
        extent=_extent(np.vstack([pickups.xy, deliveries.xy])), warnings=_other_warnings(pickups),
        first_rows=_first_rows({"id": pickups.ids, **ends, **_cells(table, "rotary", "weight")}),
    )  # fmt: skip


def _incidents(path: FilePath, form: Format) -> Inspection:
    table = highway.read_incidents(path, form, [("km",)])
    km, timed = highway.read_posts(table), table.has("time") or table.has("date")
    rows = np.flatnonzero(~np.isnan(km))
    if not len(rows):
        raise NoSuchColumns(f"no row has a kilometre post under '{table.headings['km']}'", table.file)
    calls, notes = highway.one_row_each(table, np.zeros(len(km), np.int64), km, rows, form)
    return _account(
        "incidents", table, table.left_out(np.isnan(km), "without a kilometre post"), len(rows), count=len(calls),
        units={"km": "kilometres"}, about=[f"the posts run from km {km[rows].min():g} to {km[rows].max():g}"],
        period=_period(read_times(table, form.day_first, whole_days=True).seconds) if timed else None,
        first_rows=_first_rows({"km": km, **_cells(table, "stretch", "date", "time", "count")}, calls),
        warnings=(*table.notes, *notes),
    )  # fmt: skip


def _matrix(path: FilePath, form: Format) -> Inspection:
    matrix = read_matrix(path, form)
    about = [matrix.reading, f"{counted(len(matrix.sites), 'site')}: {listing(matrix.sites)}"]
    shown: dict[str, Any] = {"point": matrix.points} | ({} if matrix.weight is None else {"weight": matrix.weight})
    shown |= {f"from {site}": costs for site, costs in zip(matrix.sites[:_SHOWN], matrix.cost, strict=False)}
    return Inspection(
        file=str(path),
        kind="matrix",
        count=len(matrix.points),
        about=about,
        first_rows=_first_rows(shown),
        warnings=matrix.notes,
    )


def _roads(path: FilePath, form: Format) -> Inspection:
    roads = load_roads(path, form=form)
    facts: dict[str, Any] = {
        "count": len(roads.streets.km),
        "reference_system": roads.system or "degrees",
        "extent": _extent(roads.beside[1]),
        "about": [replace(roads, table=None, system="").about],
        "warnings": tuple(roads.notes),
    }
    if not (table := roads.table):
        return Inspection(file=str(path), kind="roads", format=roads.kind, **facts)
    first = _first_rows(table.columns) if table.columns else []
    return _account("roads", table, [], len(table), first_rows=first, **facts)


READERS: dict[str, Callable[[FilePath, Format], Inspection]] = {
    "calls": _calls,
    "places": _places,
    "tracks": _tracks,
    "missions": _missions,
    "incidents": _incidents,
    "matrix": _matrix,
    "roads": _roads,
}

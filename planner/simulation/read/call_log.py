"""Reads a table of past calls, so that they can be replayed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.errors import InputError, counted, listing
from planner.files.numbers import is_blank
from planner.files.points import Points
from planner.files.table import Format, Roles, Table, any_of
from planner.files.times import WHEN, read_times
from planner.simulation.problem import CallLog, Priority

CALLS: Roles = {
    **WHEN,
    "id": any_of("id callid incidentid incidentnumber callnumber incident call patient index"),
    "priority": any_of("priority callpriority prioritycode prioritylevel prio level severity category urgency triage"),
    "on_scene_min": any_of("onscenemin onsceneminutes"),
    "handover_min": any_of("handovermin handoverminutes"),
    "transported": any_of("transported transport conveyed"),
}
_BOOLEANS = dict.fromkeys(any_of("1 1.0 yes y true"), 1.0) | dict.fromkeys(any_of("0 0.0 no n false"), 0.0)
_DAY_S, _HOUR_S = 86400, 3600
_ENOUGH_CALLS = 20
"""A log with fewer calls says too little about how long a pause between calls is usual."""


def ranks_of(table: Table, priorities: Sequence[Priority]) -> Ints:
    """Return the rank of each row's priority, or -1 for a blank.

    Where priorities have names the table must use those, or else "1" could mean two things.
    """
    if not table.has("priority"):
        return np.full(len(table), -1)
    known = {priority.label.casefold(): rank for rank, priority in enumerate(priorities)}
    cells = [cell.casefold() for cell in table.texts("priority")]
    ranks = {cell: known.get(cell, known.get(cell.removesuffix(".0").removesuffix(",0"))) for cell in set(cells)}
    for row in (row for row, cell in enumerate(cells) if ranks[cell] is None and not is_blank(cell)):
        names = f"the priorities are {listing(priority.label for priority in priorities)}, the most severe first"
        raise table.error(row, f"unknown priority '{table.texts('priority')[row]}'; {names}")
    return np.array([-1 if ranks[cell] is None else ranks[cell] for cell in cells], np.int64)


def read_call_log(
    calls: Points, first_point: int, priorities: Sequence[Priority], form: Format
) -> tuple[CallLog, list[str]]:
    """Return the log and any warnings. If `priorities` is empty, the table's priorities are not read."""
    table, notes = calls.table, []
    if not (table.has("time") or table.has("date")):
        raise InputError("no column has the time of the calls; add 'time', or pass --column time=NAME", table.file, 1)
    seconds = read_times(table, form.day_first)
    order = np.argsort(seconds, kind="stable")[: int((~np.isnan(seconds)).sum())]
    if not len(order):
        raise table.error(0, "no call has a time; fill them in")
    if lacking := len(table) - len(order):
        notes.append(f"{table.file}: left out {counted(lacking, 'call')} without a time")
    seconds = seconds[order] + _utc_offset_s(table, int(order[0]))
    pauses, enough = np.diff(seconds), len(order) >= _ENOUGH_CALLS
    if enough and not (seconds % _DAY_S).any():
        advice = "add the time of day, or name its column with --column time=NAME"
        raise table.error(0, f"all calls are at midnight; {advice}")
    if enough and pauses.max() > max(pauses.sum() * min(40 / len(order), 0.5), 2 * _DAY_S):
        what = f"no call follows for {pauses.max() / _DAY_S:,.0f} days, taken as quiet ones"
        notes.append(f"{table.file}:{table.lines[order[pauses.argmax()]]}: {what}; check the dates")
    if table.has("id") and (
        repeats := sum(own != name for own, name in zip(calls.ids, table.texts("id"), strict=True) if name)
    ):
        notes.append(
            f"{table.file}: each row is a call, also the {repeats:,} that repeat an id; keep one for each incident"
        )
    if table.has("priority") and not priorities:
        notes.append(f"{table.file}: its priorities play no part, as the scenario has no [[priority]]")
    if len(priorities) > 1 and not table.has("priority"):
        notes.append(f"{table.file}: no column of priorities was found, so they are drawn; see --column priority=NAME")

    start, end = _period(seconds, pauses.max() if enough else np.inf)
    log = CallLog(
        ids=tuple(calls.ids[row] for row in order.tolist()),
        start_s=start,
        days=(end - start) / _DAY_S,
        time_min=(seconds - start) / 60,
        point=first_point + order,
        rank=ranks_of(table, priorities)[order] if priorities else np.full(len(order), -1),
        on_scene_min=_minutes(table, "on_scene_min")[order],
        handover_min=_minutes(table, "handover_min")[order],
        transported=_transported(table)[order],
    )
    return log, notes


def _utc_offset_s(table: Table, row: int) -> float:
    """Return the offset from UTC that this row's time states, or 0."""
    cell = table.texts("time" if table.has("time") else "date")[row]
    zone = re.search(r":[0-9]{2}[^:+-]*([+-])([0-9]{2}):?([0-9]{2})?$", cell)
    return int(f"{zone[1]}1") * (int(zone[2]) * _HOUR_S + int(zone[3] or 0) * 60) if zone else 0


def _period(seconds: Floats, longest_pause: float) -> tuple[float, float]:
    """Return the start and end of the log, in seconds.

    Each is rounded outwards to midnight, or to a whole hour if midnight is farther off than the longest pause.
    """
    first, last = float(seconds[0]), float(seconds[-1]) + 0.001
    early = _HOUR_S if first % _DAY_S > longest_pause else _DAY_S
    late = _HOUR_S if -last % _DAY_S > longest_pause else _DAY_S
    return first // early * early, ceil(last / late) * late


def _minutes(table: Table, role: str) -> Floats:
    """Return a column of durations, with NaN where it is blank or missing."""
    if not table.has(role):
        return np.full(len(table), np.nan)
    values = replace(table, columns={"cost": table.columns[role]}).numbers("cost", True)
    for row, cell in enumerate(table.columns[role]):
        if not 0 <= values[row] <= 10_000 and not is_blank(cell):
            raise table.error(row, f"'{table.headings[role]}' is '{cell[:30]}'; give 0 to 10,000 minutes, or a blank")
    return values


def _transported(table: Table) -> Floats:
    """Return 1 for each call that went to hospital, 0 for each that did not, and NaN where the log does not say."""
    cells = table.texts("transported") if table.has("transported") else [""] * len(table)
    for row in (row for row, cell in enumerate(cells) if cell.lower() not in _BOOLEANS and not is_blank(cell)):
        raise table.error(row, f"'{table.headings['transported']}' is '{cells[row][:30]}'; write yes or no, or 1 or 0")
    return np.array([_BOOLEANS.get(cell.lower(), np.nan) for cell in cells])

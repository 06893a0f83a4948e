"""Reads the calls of a dispatch log, with the durations that follow from the time stamps of their units."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.files.cells import factorize
from planner.files.durations import LONGEST_MIN, read_minutes
from planner.files.headings import any_of
from planner.files.log_columns import STAMP_STEMS
from planner.files.numbers import is_blank
from planner.files.points import Points, UnitRows
from planner.files.table import LeftOut, Table
from planner.files.times import DAY_S, read_stamps, read_times

_BOOLEANS = dict.fromkeys(any_of("1 1.0 -1 yes y true t"), 1.0) | dict.fromkeys(any_of("0 0.0 no n false f"), 0.0)
_EARLY_S = 3900
"""A stamp may lie so far before its call, as clocks differ, and are put back an hour in autumn."""
_LATE_S = 2 * DAY_S
_NO_TRIP_MIN = 3
"""A unit that is clear so soon after leaving the scene has taken nobody to hospital."""


@dataclass(frozen=True, eq=False)
class DispatchLog:
    """The calls of a log, in the order of its points, and the rows of their units. What is not known is NaN."""

    seconds: Floats
    """When each call came, in seconds since 1970 by the clock of the first call."""
    on_scene_min: Floats
    handover_min: Floats
    transported: Floats
    job_min: Floats
    """The time from arriving on scene to being clear, with any trip to hospital."""
    units: UnitRows
    stamps: dict[str, Floats]
    """For the call time and each later stamp that the log has, the seconds in each row of `units`."""
    left_out: list[LeftOut]
    """The calls whose `seconds` are NaN."""
    notes: list[str]
    sources: dict[str, str]
    """For each of the two durations and for `transported`, how it was found, if it was."""


def read_dispatch_log(calls: Points, day_first: bool | None) -> DispatchLog:
    """Read the times of the calls, and each duration from its own column or else from the time stamps."""
    units = calls.units or UnitRows(calls.table, np.arange(len(calls.ids)))
    table, notes, size = units.table, list[str](), len(calls.ids)
    if not (table.has("time") or table.has("date")):
        raise InputError("no column has the time of the calls; add 'time', or pass --column time=NAME", table.file, 1)
    later = [role for role in STAMP_STEMS if table.has(role)]
    received = read_times(table, day_first, like=later)
    if np.isnan(received.seconds[units.call >= 0]).all():
        raise table.error(0, "no call has a time; fill them in")
    zone = received.offset[np.nanargmin(received.seconds)]
    stamps = {"time": received.seconds + zone}
    seconds = np.full(size + 1, np.nan)
    np.fmin.at(seconds, units.call, stamps["time"])
    called = np.where(units.call >= 0, seconds[units.call], stamps["time"])
    for role in later:
        stamps[role] = _later_stamps(table, role, called, received.offset - zone, zone, day_first, notes)
    seconds = seconds[:size]
    left_out = calls.table.left_out(np.isnan(seconds), "without a usable time")
    left_out += calls.table.left_out(strays := _far_in_time(seconds), "dated a year or more from the rest")
    seconds[strays] = np.nan

    found, sources = _durations(table, stamps, notes)
    lead = _leading_rows(units.call, stamps, found["transported"], size)
    return DispatchLog(
        seconds=seconds, units=units, stamps=stamps, left_out=left_out, notes=notes, sources=sources,
        **{name: values[lead] for name, values in found.items()},
    )  # fmt: skip


def _later_stamps(
    table: Table, role: str, called: Floats, call_offset: Floats, zone: float, day_first: bool | None, notes: list[str]
) -> Floats:
    """Return a column of stamps. A bare time of day is the first such time after the call, perhaps past midnight."""
    stamps = read_stamps(table, role, day_first, [own for own in ("time", "date", *STAMP_STEMS) if table.has(own)])
    zeros = np.isnan(stamps.midnight) & (stamps.clock == 0)
    if zeros.sum() > max(1, len(table) / 100):  # 00:00:00 then stands for no time
        stamps = stamps._replace(clock=np.where(zeros, np.nan, stamps.clock), blank=stamps.blank | zeros)
    bare = called + (stamps.clock - call_offset - called + _EARLY_S) % DAY_S - _EARLY_S
    seconds = np.where(np.isnan(stamps.midnight), bare, stamps.seconds + zone)
    odd = ~stamps.blank & ~np.isnan(called) & ~((seconds >= called - _EARLY_S) & (seconds <= called + _LATE_S))
    notes += table.remark(odd, f"'{table.headings[role]}' is no time soon after the call, and is not used")
    return np.where(odd, np.nan, seconds)


def _far_in_time(seconds: Floats) -> Bools:
    """Return which few calls are most of a year away from the rest, and farther than those span, as after a typo."""
    known = np.sort(seconds[~np.isnan(seconds)])
    if len(known) < 5:
        return np.zeros(len(seconds), bool)
    few = max(len(known) // 100, 1)
    low, high = known[few], known[-1 - few]
    reach = max(high - low, 300 * DAY_S)
    return np.asarray((seconds < low - reach) | (seconds > high + reach))


def _durations(table: Table, stamps: dict[str, Floats], notes: list[str]) -> tuple[dict[str, Floats], dict[str, str]]:
    """Return each row's durations and whether it transported, by their names, and how each was found."""
    nothing, names = np.full(len(table), np.nan), {role: f"'{own}'" for role, own in table.headings.items()}

    def minutes(start: str, end: str) -> Floats:
        span = (stamps.get(end, nothing) - stamps.get(start, nothing)) / 60
        if (odd := (span < 0) | (span > LONGEST_MIN)).any():
            fault = f"{names[end]} is before {names[start]} or over 12 hours after, so that span is not used"
            notes.extend(table.remark(odd, fault))
        return np.where(odd, np.nan, span)

    left, arrived, clear = (~np.isnan(stamps.get(role, nothing)) for role in ("left_scene", "at_hospital", "clear"))
    job, at_scene, handover = (
        minutes("on_scene", "clear"),
        minutes("on_scene", "left_scene"),
        minutes("at_hospital", "clear"),
    )
    transported, sources = nothing, {}
    if told_by := [role for role in ("at_hospital", "left_scene") if role in stamps]:
        no_trip = stamps.get("clear", nothing) - stamps.get("left_scene", nothing) <= 60 * _NO_TRIP_MIN
        if left.sum() >= max(0.95 * (~np.isnan(job)).sum(), 50) and 0.2 < arrived[left].mean() < 0.9:
            no_trip, told_by = left, told_by[:1]  # these crews note that they leave, with a patient or without
        transported = np.where(arrived | (left & ~no_trip), 1.0, np.where(clear, 0.0, np.nan))
        sources["transported"] = f"if there is {' or '.join(names[role] for role in told_by)}"
    if table.has("transported"):
        transported = np.where(np.isnan(given := _transported(table, notes)), transported, given)
        sources["transported"] = names["transported"]
    on_scene = np.where(transported == 0, job, at_scene)
    if ends := [names[role] for role in ("left_scene", "clear") if role in stamps and "on_scene" in stamps]:
        sources["on_scene_min"] = f"{names['on_scene']} to {', or else '.join(ends)}"
    if ends and "transported" not in sources and not table.has("on_scene_min") and not table.has("handover_min"):
        on_scene, transported = job, np.where(np.isnan(job), np.nan, 0)
        sources["transported"] = "never, as the time on scene includes any trip to hospital"
    if table.has("at_hospital", "clear"):
        sources["handover_min"] = f"{names['at_hospital']} to {names['clear']}"
    found = {"on_scene_min": on_scene, "handover_min": handover, "transported": transported, "job_min": job}
    for role in filter(table.has, ("on_scene_min", "handover_min")):
        found[role], sources[role] = (
            np.where(np.isnan(given := read_minutes(table, role, notes)), found[role], given),
            names[role],
        )
    return found, sources


def _transported(table: Table, notes: list[str]) -> Floats:
    """Return 1 for each row that went to hospital, 0 for each that did not, and NaN where the log does not say."""
    (texts, codes), heading = factorize(table.texts("transported")), table.headings["transported"]
    values = np.array([_BOOLEANS.get(text.lower(), np.nan) for text in texts])[codes]
    odd = np.isnan(values) & ~np.array(list(map(is_blank, texts)))[codes]
    table.allow_few(odd, lambda row: f"'{heading}' is '{texts[codes[row]][:30]}'; write yes or no, or 1 or 0")
    notes += table.remark(odd, f"'{heading}' is neither yes nor no, and is not used")
    return values


def _leading_rows(call: Ints, stamps: dict[str, Floats], transported: Floats, size: int) -> Ints:
    """Return each call's row whose durations count: that of the unit that transported, or else the first on scene."""
    order = np.lexsort((stamps.get("on_scene", np.zeros(len(call))), transported != 1, call))
    return order[np.searchsorted(call[order], np.arange(size))]

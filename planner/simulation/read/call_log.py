"""Reads a table of past calls, so that they can be replayed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from math import ceil
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.errors import counted, listing
from planner.files.cells import factorize
from planner.files.dispatch_log import DispatchLog
from planner.files.numbers import is_blank
from planner.files.points import Points
from planner.files.table import LeftOut, Table
from planner.simulation.problem import CallLog, Priority

BLANK, UNKNOWN = -1, -2
"""The ranks of a row without a priority, and of one whose priority the scenario does not have."""
_DAY_S, _HOUR_S = 86400, 3600
_CANCELLED_WITHIN_S = 1800
_ENOUGH_CALLS = 20
"""A log with fewer calls says too little about how long a pause between calls is usual."""
_NUMBERED = re.compile(
    r"(?:p|c|cat|category|prio|priority|code|level)?[ .-]?0*([0-9]+)(?:[.,]0|\s*[-:(]\s*[a-z].*|\s+[a-z].*)?"
)


class ReadLog(NamedTuple):
    """A log, with what else was learnt while reading it."""

    log: CallLog
    order: Ints
    """For each of its calls, the index among the points of the table."""
    about: str
    """A line for the summary."""
    notes: list[str]
    left_out: list[LeftOut]


def priority_key(text: str) -> str:
    """Return the number in a priority such as "P1" or "1.0", or else the text in lower case."""
    number = _NUMBERED.fullmatch(text.casefold())
    return number[1] if number else text.casefold()


def ranks_of(calls: Points, priorities: Sequence[Priority]) -> Ints:
    """Return the rank of each call's priority, or BLANK or UNKNOWN. Only a few may be unknown.

    Where priorities have names the table must use those, or else "1" could mean two things. Of the rows of one call,
    the first with a known priority counts.
    """
    if not calls.table.has("priority"):
        return np.full(len(calls.ids), BLANK)
    known = {priority.label.casefold(): rank for rank, priority in enumerate(priorities)}

    def rank_of(text: str) -> int:
        return known.get(text, known.get(priority_key(text), BLANK if is_blank(text) else UNKNOWN))

    def ranks_in(table: Table) -> Ints:
        texts, codes = factorize(table.texts("priority"))
        return np.array([rank_of(text.casefold()) for text in texts], np.int64)[codes]

    ranks = ranks_in(calls.table)
    if calls.units and (ranks < 0).any():
        call, others = calls.units.call, ranks_in(calls.units.table)
        rows = np.flatnonzero((call >= 0) & (others >= 0) & (ranks[call] < 0))[::-1]
        ranks[call[rows]] = others[rows]
    names = f"the priorities are {listing(priority.label for priority in priorities)}, the most severe first"
    calls.table.allow_few(
        ranks == UNKNOWN, lambda row: f"unknown priority '{calls.table.texts('priority')[row]}'; {names}"
    )
    return ranks


def unknown_priorities(calls: Points, ranks: Ints) -> str:
    """Return the reason for leaving out the calls whose rank is UNKNOWN."""
    cells = calls.table.only(np.flatnonzero(ranks == UNKNOWN)).texts("priority") if (ranks == UNKNOWN).any() else ()
    return f"with the unknown priority {listing(map(repr, dict.fromkeys(cells)), 5)}"


def read_call_log(
    calls: Points, read: DispatchLog, first_point: int, priorities: Sequence[Priority], transports: bool
) -> ReadLog:
    """Return the calls that can be replayed. Without `priorities`, the table's are not read.

    Unless the scenario `transports` patients, each trip to hospital counts as time on scene.
    """
    table = calls.table
    ranks = ranks_of(calls, priorities) if priorities else np.full(len(table), BLANK)
    timed = ~np.isnan(read.seconds)
    left_out = read.left_out + table.left_out(timed & (ranks == UNKNOWN), unknown_priorities(calls, ranks))
    notes = [*(rows.note(table.file) for rows in left_out), *read.notes]
    if (ranks == UNKNOWN).any() and (others := [own for own in table.unused if "prio" in own.lower()]):
        notes.append(f"{table.file}: it also has {listing(map(repr, others))}; to use one, pass --column priority=NAME")
    if not len(rows := np.flatnonzero(timed & (ranks != UNKNOWN))):
        raise table.error(0, "no call has both a time and a known priority; correct them")
    order = rows[np.argsort(read.seconds[rows], kind="stable")]
    seconds = read.seconds[order]
    pauses, enough = np.diff(seconds), len(order) >= _ENOUGH_CALLS
    if enough and not (seconds % _DAY_S).any():
        advice = "add the time of day, or name its column with --column time=NAME"
        raise table.error(0, f"all calls are at midnight; {advice}")
    if enough and pauses.max() > max(pauses.sum() * min(40 / len(order), 0.5), 2 * _DAY_S):
        what = f"no call follows for {pauses.max() / _DAY_S:,.0f} days, taken as quiet ones"
        notes.append(f"{table.file}:{table.lines[order[pauses.argmax()]]}: {what}; check the dates")
    if table.has("priority") and not priorities:
        notes.append(f"{table.file}: its priorities play no part, as the scenario has no [[priority]]")
    if len(priorities) > 1 and not table.has("priority"):
        notes.append(f"{table.file}: no column of priorities was found, so they are drawn; see --column priority=NAME")
    if not transports and (trips := read.transported > 0).any():
        notes.append(f"{table.file}: the scenario has no hospitals, so each trip to one counts as time on scene")
        read = replace(
            read, on_scene_min=np.where(trips, read.job_min, read.on_scene_min), transported=read.transported * 0
        )

    start, end = _period(seconds, pauses.max() if enough else np.inf)
    log = CallLog(
        start_s=start,
        days=(end - start) / _DAY_S,
        time_min=(seconds - start) / 60,
        point=first_point + order,
        rank=ranks[order],
        on_scene_min=read.on_scene_min[order],
        handover_min=read.handover_min[order],
        transported=read.transported[order],
        cancelled=_cancelled(read)[order],
    )
    return ReadLog(log, order, _about(calls, read, seconds), notes, left_out)


def _cancelled(read: DispatchLog) -> Bools:
    """Return the calls that no unit reached, and of which all units were soon clear."""
    if not {"on_scene", "clear"} <= read.stamps.keys():
        return np.zeros(len(read.seconds), bool)
    stamps = read.stamps
    reached = np.any(
        [~np.isnan(stamps[role]) for role in ("on_scene", "left_scene", "at_hospital") if role in stamps], 0
    )
    sent = np.fmax(stamps["time"], stamps.get("dispatched", np.nan))
    served = reached | ~(stamps["clear"] - sent <= _CANCELLED_WITHIN_S)
    return np.asarray(np.bincount(read.units.call + 1, served, len(read.seconds) + 1)[1:] == 0)


def _about(calls: Points, read: DispatchLog, seconds: Floats) -> str:
    """Return a line for the summary on the log's period, and on where each duration comes from."""
    first, last = (datetime.fromtimestamp(second, UTC) for second in seconds[[0, -1]])
    parts = [
        f"{counted(len(seconds), 'call')} from {calls.table.file}, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    ]
    parts += [f"{role}: {how}" for role, how in read.sources.items() if how != f"'{calls.table.headings.get(role)}'"]
    needed = ("on_scene_min", *["handover_min"] * bool((read.transported != 0).any()), "transported")
    drawn = listing(role for role in needed if role not in read.sources)
    return "; ".join(parts + [f"drawn, for want of a column: {drawn}"] * bool(drawn))


def _period(seconds: Floats, longest_pause: float) -> tuple[float, float]:
    """Return the start and end of the log, in seconds.

    Each is rounded outwards to midnight, or to a whole hour if midnight is farther off than the longest pause.
    """
    first, last = float(seconds[0]), float(seconds[-1]) + 0.001
    early = _HOUR_S if first % _DAY_S > longest_pause else _DAY_S
    late = _HOUR_S if -last % _DAY_S > longest_pause else _DAY_S
    return first // early * early, ceil(last / late) * late

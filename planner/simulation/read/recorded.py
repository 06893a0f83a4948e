"""Reads how a log's calls were served: their time stamps without the faulty ones, their units and hospitals."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.files.cells import factorize
from planner.files.dispatch_log import DispatchLog
from planner.files.numbers import is_blank
from planner.files.points import Points
from planner.files.table import Table
from planner.simulation.problem import CallLog
from planner.simulation.read.service_tables import place_named
from planner.simulation.stamps import STAGES, Jobs, Recorded, Stamps

_BELIEVED_MIN = np.array([0, 120, 60, 90, 180, 120, 240])
"""A stage may always take this long, up to each of STAGES."""
_BELIEVED_TIMES = 6
"""It may also take so many times as long as it does in 95% of the calls of its priority."""
_ON_SCENE, _CLEAR = STAGES.index("on_scene"), STAGES.index("clear")


def read_recorded(
    read: DispatchLog, order: Ints, log: CallLog, stations: Points | None, hospitals: Points | None
) -> Recorded:
    """Return the record of the calls `order` of `read`, which are those of `log`.

    Without a table of stations or of hospitals, those that the log names are numbered as they come.
    """
    number = np.full(len(read.seconds) + 1, -1)
    number[order] = np.arange(len(order))
    rows = np.flatnonzero(number[read.units.call] >= 0)
    call, table, nothing = number[read.units.call[rows]], read.units.table.only(rows), np.full(len(rows), np.nan)
    seconds = np.array([read.stamps[stage][rows] if stage in read.stamps else nothing for stage in STAGES])
    seconds[0] = read.seconds[order][call]
    keys = np.nan_to_num(np.vstack([call, _places(table, "unit", None)[0], seconds]), nan=-1)
    once = np.sort(np.unique(keys, axis=1, return_index=True)[1]) if len(call) > len(order) else np.arange(len(call))
    unused = {"that repeat another row's": len(call) - len(once)}
    rows, call, table, seconds = rows[once], call[once], table.only(once), seconds[:, once]
    known = seconds[_ON_SCENE][~np.isnan(seconds[_ON_SCENE])]
    minutes = (seconds - seconds[0]) / 60
    unused["after a jump of the clocks"] = _drop(minutes, _after_a_jump(seconds))
    unused["out of order"] = _drop(minutes, _out_of_order(minutes))
    unused["absurdly late"] = _drop(minutes, _absurd(minutes, log.rank[call]))

    first, last = (_best_rows(call, key) for key in (minutes[_ON_SCENE], np.fmin(*minutes[-3:-1])))
    last = np.where(np.isnan(minutes[-3:-1, last]).all(axis=0), first, last)
    stamps = Stamps(np.vstack([minutes[: _ON_SCENE + 1, first], minutes[_ON_SCENE + 1 :, last]]))
    station, station_names = _places(table, "station", stations)
    if stations is not None and 2 * (station >= 0).sum() < len(rows):
        by_unit = _places(table, "unit", stations)[0]  # some services name their units after their stations
        station = by_unit if 2 * (by_unit >= 0).sum() >= len(rows) else station
    hospital, hospital_names = _places(table, "hospital", hospitals)
    start = np.fmin(minutes[1], minutes[2])
    if not stamps.has("dispatched") and not stamps.has("en_route"):
        start = minutes[0]
    sent = ~np.isnan(start) | ~np.isnan(minutes[_ON_SCENE])
    times = (log.time_min[call] + own for own in (np.nan_to_num(start), minutes[_CLEAR]))
    return Recorded(
        stamps, float(len(known) > 5 and (known % 60 == 0).mean() > 0.95),
        Jobs(call, _places(table, "unit", None)[0], station, *times).part(sent),
        np.where(sent[first], sent.cumsum()[first] - 1, -1), hospital[last],
        (np.isnan(minutes) & ~np.isnan(seconds))[_ON_SCENE:, last].any(axis=0), station_names, hospital_names,
        {reason: count for reason, count in unused.items() if count},
    )  # fmt: skip


def without_doubtful_durations(log: CallLog, recorded: Recorded) -> CallLog:
    """Return the log with the durations left to chance that follow from faulty stamps."""
    on_scene, handover = (np.where(recorded.doubtful, np.nan, own) for own in (log.on_scene_min, log.handover_min))
    return replace(log, on_scene_min=on_scene, handover_min=handover)


def _drop(minutes: Floats, faulty: Bools) -> int:
    """Blank the faulty stamps, and return in how many rows there were any."""
    faulty = faulty & ~np.isnan(minutes)
    minutes[faulty] = np.nan
    return int(faulty.any(axis=0).sum())


def _best_rows(call: Ints, key: Floats) -> Ints:
    """Return the row of each call with the least key."""
    order = np.lexsort((key, call))
    return order[np.unique(call[order], return_index=True)[1]]


def _after_a_jump(seconds: Floats) -> Bools:
    """Return the stamps that follow an hour which the clocks may have skipped while their job ran.

    That is one of the small hours of a Sunday in spring, north or south, in which the log has no stamp at all.
    """
    hours, found = seconds // 3600, np.zeros(seconds.shape, bool)
    used = set(np.unique(hours[~np.isnan(hours)]).astype(int).tolist())
    for day in range(int(hours[0].min()) // 24, int(hours[0].max()) // 24 + 2):
        date = datetime.fromtimestamp(86400 * day, UTC)
        if date.weekday() == 6 and date.month in (3, 4, 9, 10):
            for hour in set(range(24 * day, 24 * day + 4)) - used:
                found |= (hours[0] < hour) & (hours > hour)
    return found


def _out_of_order(minutes: Floats) -> Bools:
    """Return the fewest stamps without which the rest rise. Crews take most care over arriving and being clear."""
    worth = np.array([100, 1.2, 1.1, 1.9, 1, 1, 1.5])[:, None]
    found = np.zeros(minutes.shape, bool)
    rows = np.flatnonzero((minutes < np.fmax.accumulate(minutes)).any(axis=0))
    best = np.full(len(rows), -1.0)
    for subset in range(1, 2 ** len(STAGES), 2):
        kept = (subset >> np.arange(len(STAGES)) & 1).astype(bool)
        own = minutes[kept][:, rows]
        rising = ~(own < np.fmax.accumulate(own)).any(axis=0)
        better = (value := rising * (worth[kept] * ~np.isnan(own)).sum(axis=0)) > best
        best[better], found[:, rows[better]] = value[better], ~kept[:, None]
    return found


def _absurd(minutes: Floats, rank: Ints) -> Bools:
    """Return the stamps that come unbelievably long after the last believable one."""
    found, last, allowed = np.zeros(minutes.shape, bool), minutes[0], np.zeros(len(rank))
    for stage in range(1, len(STAGES)):
        gap, usual = minutes[stage] - last, np.zeros(len(rank))
        for rows in (rank == own for own in np.unique(rank)):
            if len(known := gap[rows & ~np.isnan(gap)]):
                usual[rows] = np.quantile(known, 0.95, method="lower" if len(rank) > 100 else "higher")
        allowed = allowed + _BELIEVED_MIN[stage]
        found[stage] = gap > np.maximum(allowed, _BELIEVED_TIMES * usual)
        good = ~np.isnan(gap) & ~found[stage]
        last, allowed = np.where(good, minutes[stage], last), np.where(good, 0, allowed)
    return found


def _places(table: Table, role: str, places: Points | None) -> tuple[Ints, tuple[str, ...]]:
    """Return each row's index among the places, or -1, and their ids. Without `places`, those of the column count."""
    texts, codes = factorize(table.texts(role)) if table.has(role) else ([""], np.zeros(len(table), np.int64))
    numbers, names = np.full(len(texts), -1), dict[str, int]()
    for code, text in enumerate(texts):
        if places is None and not is_blank(text):
            numbers[code] = names.setdefault(text, len(names))
        elif places is not None and len(texts) <= 5000 and not is_blank(text):
            with suppress(ValueError):
                numbers[code] = place_named(text, places, role)
    return numbers[codes], tuple(names) if places is None else places.ids

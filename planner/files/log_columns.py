"""The headings under which dispatch systems export a call's number, its unit, its priority and its time stamps."""

import re
from functools import lru_cache, partial

import numpy as np

from planner.core.arrays import Floats
from planner.files.headings import Column, Roles, any_of, matching
from planner.files.numbers import is_number
from planner.files.stamp_shapes import are_midnights, split_stamps
from planner.files.units import MINUTES, unit_of, unit_pattern

_SYSTEM = "(?:cad|ems|fire|fd|master|cfs|rms|agency|dispatch|service|response)*"
_NUMBER = "(?:number|nr|no|num|nbr|id|key|ref|reference|identifier)"
_INCIDENT_NUMBERS = (
    f"master(?:incident|inci?){_NUMBER}+",
    f"{_SYSTEM}(?:incident|inci?){_NUMBER}+",
    f"{_SYSTEM}(?:event|call|cad|cfs|case|job|emergency|intervention|einsatz){_NUMBER}+|einsatznummer|numeroincidente?",
)
_VAGUE_INCIDENT_NUMBERS = (
    f"{_SYSTEM}(?:incident|event|call)|(?:run|report|alarm|response|trip){_NUMBER}|intervention|folio"
)

_TIME_WORD = "(?:date|time|stamp|dttm|dtm|dt|tm|ts|datum|zeit|uhrzeit|heure|fecha|hora)"
_FILLER = (
    f"(?:{_TIME_WORD}|and|of|at|on|utc|local|gmt|call|incident|inc|event|cad|ems|fire|911|full|clock|de|del|la|t[0-9])"
)
_UNIT_FILLER = f"(?:{_FILLER}|unit|first|1st|last|primary|vehicle|ambulance|patient|pt|crew|resource|apparatus)"
_CALL_TIMES = (
    f"{_TIME_WORD}+(?:utc|local)?",
    f"{_FILLER}*(?:received?|recd|rcvd|recv|phonepickup|psap|origin|connect(?:ed)?|appel|llamada|recepci[oó]n|(?:notruf)?eingang){_FILLER}*",
    f"(?=.*{_TIME_WORD}){_FILLER}+",
    f"{_FILLER}*(?:alarm|reported|report|occurred|occurrence|when|alerte|meldung){_FILLER}*",
    f"{_FILLER}*(?:created?|cr[eé]ation|creaci[oó]n|open(?:ed)?|start(?:ed)?|logged){_FILLER}*",
    f"{_FILLER}*(?:entry|entered|queued?){_FILLER}*",
    f"(?:response|dispatch(?:ed)?){_FILLER}+|{_FILLER}*dispatch(?:ed)?{_FILLER}*",
)
_CALL_TIME = matching(*_CALL_TIMES, loosely=True)
STAMP_STEMS = {
    "dispatched": (
        "dispatch(?:ed)?|disp|assign(?:ed|ment)?|allocat(?:ed|ion)|mobili[sz]ed|notified(?:bydispatch)?|toned",
    ),
    "en_route": ("enroute|enrte?|responding|mobile|activation", "responded|response|respond"),
    "on_scene": ("(?:arriv(?:ed?|al))?(?:at|on)?scene(?:arriv(?:ed|al))?", "arriv(?:ed?|al)|arr?vd?|attend(?:ed)?"),
    "left_scene": (
        "(?:left|leaves?|depart(?:ed)?)scene|scene(?:left|depart(?:ed|ure)?)",
        "transport(?:ed|ing)?(?:start|begin)?|(?:enroute)?(?:to)?hospitalenroute|"
        "(?:enroute|left)?(?:to|for)(?:hosp|hospital|destination|facility)|enroutehospital|depart(?:ed|ure)?|loaded",
    ),
    "at_hospital": (
        "(?:arriv(?:ed?|al))?(?:at)?(?:hospital|hosp|destination|dest|facility)(?:arriv(?:ed?|al))?|"
        "transport(?:arriv(?:ed?|al)|complete|end)|(?:ed|er)arriv(?:ed?|al)|arriv(?:ed?|al)(?:at)?(?:ed|er)",
    ),
    "clear": (
        "clear(?:ed)?|clr|available|avail|(?:back)?inservice",
        "(?:depart|left)hospital|hospitaldepart(?:ure)?|closed?|complete[d]?|end(?:ed)?|finish(?:ed)?|cierre",
    ),
}
"""The later time stamps of a job in their order, each with the patterns of its heading, best first."""
_STAMPS = {
    role: matching(*(f"{_UNIT_FILLER}*(?:{stem}){_UNIT_FILLER}*" for stem in stems), loosely=True)
    for role, stems in STAMP_STEMS.items()
}
_BOOKKEEPING = re.compile("edit|updat|modif|chang|load|export|extract|asof|publish|refresh|birth|dob|install|built")
"""Matches the headings of times that tell of the record, and not of the call."""
_DURATION_STEMS = {
    "on_scene_min": "(?:time)?(?:on|at)?scene(?:time|duration)?",
    "handover_min": "(?:hospital)?(?:handover|turnaround|offload|wall)(?:time|duration)?|"
    "timeathospital|hospital(?:time|duration)",
}


def is_incident_number(key: str) -> bool:
    """Return whether a normalised heading says beyond doubt that its column numbers the incidents."""
    return any(re.fullmatch(pattern, key) for pattern in _INCIDENT_NUMBERS)


def incident_column(column: Column) -> float | None:
    rank = matching(*_INCIDENT_NUMBERS, _VAGUE_INCIDENT_NUMBERS, loosely=True)(column)
    if rank is None or 2 * sum(bool(re.search("[0-9]", cell)) for cell in column.sample) <= len(column.sample):
        return None
    return rank


def _contents(column: Column) -> tuple[float, float]:
    """Return the shares of a column's first cells that have a date, and that have a time of day other than midnight."""
    parts = split_stamps(column.sample or [""])
    dates_only = len(column.sample) > 2 and "date" in column.key and "time" not in column.key
    clocks = 0 if dates_only and are_midnights(parts.clock) else (parts.clock > 0).mean()
    return float((parts.year > 1970).mean()), float(clocks)


def _holds_spans(column: Column) -> bool:
    """Return whether a column has spans such as 0:15:00, to judge by how early in the day they would all be."""

    def early(own: Column) -> bool:
        parts = split_stamps(own.sample or [""])
        return bool(((parts.clock < 3 * 3600) & ~(parts.year > 1970)).mean() > 0.9)

    return early(column) and any(_contents(other)[1] > 0.5 and _latest(other) > 4 * 3600 for other in column.others)


def _latest(column: Column) -> float:
    return float(np.nanquantile(split_stamps(column.sample).clock, 0.8))


def has_dates(column: Column) -> bool:
    """Return whether a column of times has a date in all of its first cells, and so needs no column of dates."""
    return _contents(column)[0] == 1


@lru_cache(maxsize=128)
def _seconds(cells: tuple[str, ...]) -> Floats:
    """Return the time of each cell roughly, for comparing the columns of a row. An open date has the month first."""
    parts = split_stamps(cells)
    day_first = parts.sure | bool((~parts.sure & (parts.first > 12)).any())
    day, month = np.where(day_first, (parts.first, parts.second), (parts.second, parts.first))
    seconds = ((parts.year * 12 + month) * 31 + day) * 86400 + parts.clock - parts.offset
    return np.where((parts.year > 1970) & (parts.clock > 0), seconds, np.nan)


def _after_a_stamp(column: Column) -> bool:
    """Return whether a column's times mostly come well after a unit's stamp, as those of the record's creation do."""
    for other in column.others:
        if any(match(other) is not None for match in _STAMPS.values()):
            lag = _seconds(column.first_cells) - _seconds(other.first_cells)
            if 2 * (lag > 1800).sum() > (~np.isnan(lag)).sum():
                return True
    return False


def _is_editor_tracking(column: Column) -> bool:
    """Return whether this is the column in which ArcGIS notes when a feature was added."""
    editors = {"creationdate": "creator", "createddate": "createduser"}
    return column.key in editors and any(other.key == editors[column.key] for other in column.others)


def _is_unnamed_time(column: Column) -> bool:
    named = re.search(_TIME_WORD, column.key) and not _BOOKKEEPING.search(column.key)
    return bool(named) and 2 * (~np.isnan(_seconds(column.first_cells))).sum() > len(column.first_cells)


def _unnamed_time(column: Column) -> float | None:
    """Match the earliest column of dates with times of day, in a table that numbers its incidents."""
    if not _is_unnamed_time(column) or any(match(column) is not None for match in _STAMPS.values()):
        return None
    if all(incident_column(other) is None for other in column.others):
        return None
    for other in filter(_is_unnamed_time, column.others):
        lag = _seconds(column.first_cells) - _seconds(other.first_cells)
        if (lag > 0).sum() > (lag < 0).sum():
            return None
    return 70


def _time_column(column: Column) -> float | None:
    """Match the time of the call. A heading that fits but has no times of day below it is the last resort."""
    if column.key == "timemin":
        return 50
    if (rank := _CALL_TIME(column)) is None:
        return _unnamed_time(column)
    if _is_editor_tracking(column):
        return None
    dates, clocks = _contents(column)
    if clocks >= 0.5 or (clocks and dates):
        return rank + 0.5 * (dates < 0.5) + 80 * _after_a_stamp(column)
    return 100 + rank if rank < 4 and not re.search("date(?!(and)?time)|datum|dt$|fecha", column.key) else None


def _date_column(column: Column) -> float | None:
    rank = matching(*_CALL_TIMES, "day", loosely=True)(column)
    if _is_editor_tracking(column):
        return None
    if rank is None or column.key in ("date", "calldate", "incidentdate"):
        return rank
    return rank if _contents(column)[0] >= 0.5 else None


def _stamp_column(role: str, column: Column) -> float | None:
    rank = _STAMPS[role](column)
    if rank is None or not column.sample:
        # A stamp that was brought in later is blank at first. Only its heading can tell then.
        plain = re.search(f"{_TIME_WORD}|scene|athosp", column.key) or (rank == 0 and role != "at_hospital")
        return rank + 10 if rank is not None and plain else None
    dates, clocks = _contents(column)
    return rank + 0.5 * (dates < 0.5) if clocks >= 0.2 else None


def _duration_column(stem: str, column: Column) -> float | None:
    unit = unit_pattern(MINUTES)
    if not re.fullmatch(f"(?:{unit})?(?:{stem})(?:{unit})?", column.key):
        return None
    numbers = not column.sample or any(map(is_number, column.sample))
    if (unit_of(column.heading, MINUTES, stem) and numbers) or re.search("(?i)duration|mm:ss|h:mm", column.heading):
        return 0
    if _holds_spans(column):
        return 1
    return (
        1
        if column.sample and numbers and np.isnan(split_stamps(column.sample).year).all() and "time" in column.key
        else None
    )


def _hospital_column(column: Column) -> float | None:
    """Match the name of the hospital. The time of arriving there may have the same heading."""
    rank = matching(
        "(?:receiving|destination|dest)?(?:hospital|hosp|facility)(?:id|name|code)?",
        "(?:transport)?(?:destination|dest)(?:id|name|code)?|(?:transported|conveyed|taken)to",
    )(column)
    return rank if rank is not None and not any(_contents(column)) else None


def _half_day_column(column: Column) -> float | None:
    return 0 if column.sample and all(cell.lower() in ("am", "pm") for cell in column.sample) else None


WHEN: Roles = {"time": _time_column, "date": _date_column, "am_pm": _half_day_column}
"""The time of a call, with its date and its AM or PM if those have columns of their own."""
INCIDENT: Roles = {"incident": incident_column, **WHEN}
"""What it takes to tell which rows of a log are one call."""
LOG: Roles = {
    **INCIDENT,
    "id": any_of("id callid patient index"),
    "unit": any_of(
        "unit unitid unitname unitnumber callsign radioname vehicle vehicleid ambulance resource "
        "resourcecode apparatus apparatusid rescuesquadnumber"
    ),
    "station": matching(
        "(?:home|base|unit|vehicle|responding|dispatch(?:ed)?|from)*(?:station|base|post|depot)(?:id|name|code|number|no)?"
    ),
    "hospital": _hospital_column,
    "priority": matching(
        "priority", "callpriority", "prioritycode", "prioritylevel", "prio", "level", "severity", "category", "urgency",
        "triage", "priority(?:number|no)",
        "(?:final|incident|dispatch|response|event|ems|cad)+(?:priority|severitylevel)(?:code|level|number)?",
        "(?:initial|original)(?:priority|severitylevel)(?:code)?", loosely=True,
    ),
    **{role: partial(_duration_column, stem) for role, stem in _DURATION_STEMS.items()},
    **{role: partial(_stamp_column, role) for role in STAMP_STEMS},
    "transported": any_of("transported transport conveyed"),
    "replication": ("replication",),
}  # fmt: skip
"""All that a dispatch log may have, apart from its positions."""

"""Reads columns of dates and times as seconds since 1970. A time without a zone is taken as UTC."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache
from math import nan

import numpy as np

from planner.core.arrays import Floats
from planner.files.numbers import is_blank
from planner.files.table import Roles, Table, any_of

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_AND_TIME = re.compile(r"(.*?)[\sT,]+([0-9]{1,2}:.*)")
_CLOCK = re.compile(
    r"([0-9]{1,2}):([0-5][0-9])(?::([0-6][0-9](?:[.,][0-9]+)?))?\s*([ap])?\.?m?\.?\s*(?:z|utc|gmt)?(?:([+-][0-9]{2}):?([0-9]{2})?)?"
)
_EXCEL_1970 = 25569

WHEN: Roles = {
    "time": any_of(
        "timestamp datetime time calltime calldatetime received receivedat incidenttime occurredat reportedat when"
    ),
    "date": any_of("date calldate incidentdate day"),
}
"""The headings that the time and date columns of a call log may have."""


def read_times(table: Table, day_first: bool | None, whole_days: bool = False) -> Floats:
    """Return each row's time in seconds since 1970, or NaN for a blank.

    It is read from the column `time`, joined with `date` if that is a separate column. With `whole_days`, a date
    without a time of day counts as midnight.
    """
    cells = table.texts("time") if table.has("time") else table.texts("date")
    if table.has("time", "date") and not any(_DATE_AND_TIME.fullmatch(cell) for cell in cells[:100]):
        days = (day.removesuffix(" 00:00:00") for day in table.texts("date"))
        cells = [f"{day} {cell}" if day and cell else "" for day, cell in zip(days, cells, strict=True)]
    if whole_days:
        cells = [
            f"{cell} 00:00" if ":" not in cell and re.search(r"\w[-/. ]+\w+[-/., ]+\w", cell) else cell
            for cell in cells
        ]
    return _parse_times(cells, table, day_first)


def _parse_times(cells: Sequence[str], table: Table, day_first: bool | None) -> Floats:
    seconds, not_iso = np.full(len(cells), nan), []
    for row, cell in enumerate(cells):
        if len(cell) == 14 and cell.isdigit():
            cell = f"{cell[:8]}T{cell[8:]}"
        if ":" in cell or "T" in cell:
            try:
                moment = datetime.fromisoformat(cell)
                seconds[row] = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
            except ValueError:
                not_iso.append((row, match.groups() if (match := _DATE_AND_TIME.fullmatch(cell)) else ("", "")))
        elif not is_blank(cell):
            seconds[row] = _parse_numeric_time(cell, table, row)
    first_rows = {day: row for row, (day, _) in reversed(not_iso)}
    parts = {day: _date_parts(day) for day in first_rows}
    if day_first is None:
        day_first = _infer_day_first(parts, first_rows, table)
    midnights = {day: _midnight(found, day_first) for day, found in parts.items()}
    clock = cache(_seconds_into_day)
    for row, (day, time) in not_iso:
        seconds[row] = midnights[day] + clock(time)
        if seconds[row] != seconds[row]:
            raise table.error(row, f"'{cells[row][:40]}' is no date and time; write it as 2024-05-31 14:05:00")
    return seconds


def _parse_numeric_time(cell: str, table: Table, row: int) -> float:
    """Parse a spreadsheet's day number, or seconds or milliseconds since 1970. The size tells which it is."""
    value = float(cell.replace(",", ".")) if re.fullmatch(r"[0-9]+([.,][0-9]+)?([eE]\+?[0-9]+)?", cell) else nan
    if 25_000 < value < 80_000:
        return round((value - _EXCEL_1970) * 86400, 3)
    for unit in (1, 1000):
        if 3e8 < value / unit < 4e9:
            return value / unit
    raise table.error(row, f"'{cell[:40]}' is no date with a time of day; write it as 2024-05-31 14:05:00")


def _date_parts(text: str) -> tuple[int, int, int, bool] | None:
    """Return the year, two more numbers, and whether those are sure to be the day and then the month."""
    words = re.findall(r"[a-z]+|[0-9]{1,4}", text.lower())
    numbers = [word for word in words if word.isdigit()]
    if named := [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]:
        if len(numbers) != 2:
            return None
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return int(year) + 2000 * (len(year) < 4), int(day), named[-1], True
    if len(numbers) != 3 or re.fullmatch(r"[0-9]{2}-[0-9]{2}-[0-9]{2}", text):  # the year may be at either end
        return None
    if len(numbers[0]) == 4:
        return int(numbers[0]), int(numbers[2]), int(numbers[1]), True
    return int(numbers[2]) + 2000 * (len(numbers[2]) < 4), int(numbers[0]), int(numbers[1]), "." in text


def _infer_day_first(parts: dict[str, tuple[int, int, int, bool] | None], rows: dict[str, int], table: Table) -> bool:
    """Return whether the day comes before the month, judging by the dates with a number above 12."""
    ambiguous = {day: found[1:3] for day, found in parts.items() if found and not found[3] and found[1] != found[2]}
    day_first, month_first = ([day for day, pair in ambiguous.items() if pair[place] > 12] for place in (0, 1))
    if day_first and month_first:
        message = f"'{day_first[0]}' has the day first and '{month_first[0]}' the month; write all dates one way"
        raise table.error(rows[month_first[0]], message)
    if ambiguous and not day_first and not month_first:
        day = min(ambiguous, key=rows.__getitem__)
        raise table.error(rows[day], f"'{day}' may have the day or the month first; pass --day-first or --month-first")
    return bool(day_first)


def _midnight(parts: tuple[int, int, int, bool] | None, day_first: bool) -> float:
    if parts is None:
        return nan
    year, one, other, sure = parts
    try:
        return (date(year, *((other, one) if sure or day_first else (one, other))) - date(1970, 1, 1)).days * 86400.0
    except ValueError:
        return nan


def _seconds_into_day(text: str) -> float:
    match = _CLOCK.fullmatch(text.lower())
    if not match or int(match[1]) > (12 if match[4] else 24):
        return nan
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    zone = int(match[5]) * 60 + int(match[5][0] + (match[6] or "0")) if match[5] else 0
    return (hours * 60 + int(match[2]) - zone) * 60 + float((match[3] or "0").replace(",", "."))

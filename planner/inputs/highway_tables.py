"""Tables by kilometre post: incidents, and where the fleet stands."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from planner.errors import InputError, counted, listing, suggestion
from planner.inputs.table import Format, Table, any_of, read_table
from planner.inputs.text import FilePath
from planner.inputs.times import WHEN, read_times
from planner.inputs.tracks import VEHICLE
from planner.world.arrays import Bools, Floats, Ints
from planner.world.highway import Highway, Spot

_WHERE = {
    "km": any_of(
        "km kmpost kilometrepost kilometerpost kilometre kilometer kp pk kmmarker chainage post postkm positionkm "
        "position locationkm basekm"
    ),
    "stretch": any_of("stretch stretchname highway road route"),
}
_NEEDED = any_of("ambulances ambulancesneeded ambulancessent numambulances numberofambulances")
ROLES = (*_WHERE, *WHEN, "ambulances", "id")


def with_incidents(
    highway: Highway, path: FilePath, days: float | None, form: Format
) -> tuple[Highway, list[str], str]:
    """The highway with the rates that the table shows, notes, and how it was read."""
    needs = [("km",)] if days else [("km", "time"), ("km", "date")]
    table = read_table(path, {**_WHERE, **WHEN, "ambulances": _NEEDED}, needs, form)
    on, km = _spots(table, highway)
    usable, notes = on >= 0, []
    if days is None:
        seconds = read_times(table, form.day_first, whole_days=True)
        if not (known := np.sort(seconds[~np.isnan(seconds)])).size:
            raise InputError("no row has a time; fill them in, or give incident_days in the case", table.file)
        days = known[-1] // 86400 - known[0] // 86400 + 1
        period = " to ".join(datetime.fromtimestamp(end, UTC).strftime("%Y-%m-%d") for end in known[[0, -1]])
        period = f"{counted(int(days), 'day')} ({period})"
        if len(known) >= 20 and (pause := np.diff(known).max() / 86400) > max(days * min(20 / len(known), 0.5), 7):
            advice = "check the dates, or give incident_days in the case"
            notes.append(f"{table.file}: {pause:,.0f} of its {days:,.0f} days in a row have no incident; {advice}")
    else:
        period = f"{days:g} days"
    if not usable.all():
        lines = listing((str(table.lines[row]) for row in np.flatnonzero(~usable)), 5)
        if usable.sum() < len(table) / 2:
            raise InputError(
                f"most rows have no post on a stretch (line {lines}); give kilometres, and see start_km in the case",
                table.file,
            )
        notes.append(
            f"{table.file}: left out {counted(int((~usable).sum()), 'row')} with no post on a stretch (line {lines})"
        )
    double = np.zeros(len(table), bool)
    if table.has("ambulances"):
        double = np.array(
            [bool(row.cells["ambulances"]) and row.whole_number("ambulances") > 1 for row in table.rows()]
        )

    def rates(number: int, chosen: Bools) -> tuple[float, ...]:
        counts = np.histogram(km[(on == number) & chosen], highway.stretches[number].demand_edges_km)[0]
        return tuple((counts / (days * 1440)).tolist())

    stretches = tuple(
        replace(stretch, calls_per_min=rates(number, ~double), double_calls_per_min=rates(number, double))
        for number, stretch in enumerate(highway.stretches)
    )
    doubles = (
        f", {(double & usable).sum():,} of them double by '{table.headings['ambulances']}'" if double.any() else ""
    )
    reading = f"{counted(int(usable.sum()), 'incident')} in {period} from {table.file}{doubles}"
    return replace(highway, stretches=stretches), notes, reading


def read_stands(path: FilePath, highway: Highway, form: Format) -> list[tuple[str, Spot]]:
    """Each vehicle's name, and where it is."""
    table = read_table(path, {**_WHERE, "id": (*VEHICLE, "id", "index", "name")}, [("km",)], form)
    on, km = _spots(table, highway)
    for row in np.flatnonzero(on < 0)[:1]:
        raise table.error(row, f"'{table.texts('km')[row]}' is no kilometre post of the stretch; correct it")
    names = table.texts("id") if table.has("id") else [""] * len(table)
    return [(name or f"a{row + 1}", (int(on[row]), float(km[row]))) for row, name in enumerate(names)]


def _spots(table: Table, highway: Highway) -> tuple[Ints, Floats]:
    """Each row's stretch, or -1 if its post is on none, and its post."""
    if not len(table):
        raise InputError("the table has a header and no rows", table.file, 1)
    table.columns["km"] = [_plain_post(cell) for cell in table.columns["km"]]
    km, names = table.numbers("km", lenient=True), [stretch.name for stretch in highway.stretches]
    on = np.zeros(len(table), np.int64)
    if len(names) > 1 and not table.has("stretch"):
        raise table.error(0, f"the case has several stretches; add a column 'stretch' with {listing(names)}")
    # With one stretch, a column that names one road throughout need not use the case's name for it.
    if table.has("stretch") and (
        len(names) > 1 or len({cell.casefold() for cell in table.texts("stretch")} - {""}) > 1
    ):
        numbers = {str(number + 1): number for number in range(len(names))}
        numbers |= {name.casefold(): number for number, name in enumerate(names)}
        for row, name in enumerate(table.texts("stretch")):
            if name.casefold() not in numbers and not np.isnan(km[row]):
                hint = suggestion(name, names, f"the case has {listing(names)}")
                raise table.error(row, f"unknown stretch '{name}'{hint}")
            on[row] = numbers.get(name.casefold(), 0)
    start, end = np.array([(stretch.start_km, stretch.end_km) for stretch in highway.stretches])[on].T
    return np.where((start <= km) & (km <= end), on, -1), km


def _plain_post(cell: str) -> str:
    """Surveyors write km 123.4 as 123+400."""
    if surveyed := re.fullmatch(r"(?:km|kp|pk)?\s*([0-9]+)\s*\+\s*([0-9]{1,3})\s*m?", cell.strip(), re.IGNORECASE):
        return f"{int(surveyed[1]) * 1000 + int(surveyed[2])}e-3"
    return re.sub(r"(?i)^\s*(km|kp|pk)\.?|km\s*$", "", cell) if re.search(r"(?i)k", cell) else cell

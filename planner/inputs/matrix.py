"""Cost matrices: long, with a row for each pair, or wide, with a row for each point and a column for each site."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice, pairwise

import numpy as np

from planner.errors import InputError, counted
from planner.inputs.numbers import is_blank, number
from planner.inputs.points import WEIGHT, weights_of
from planner.inputs.sheets import Line, readings
from planner.inputs.table import ROWS_ABOVE_HEADER, Format, Table, any_of, plain, read_table, trimmed
from planner.inputs.text import FilePath
from planner.world.arrays import Floats

MOST_CELLS = 300_000_000

_SITE = any_of(
    "site siteid sites facility facilityid station stationid base origin originid originname from fromid source"
)
_POINT = any_of(
    "point pointid demandid demandpoint destination destinationid destinationname to toid target client tract zone"
)
_COST = any_of("cost distance dist distancekm distancem traveltime time timemin minutes duration km length totalcost")
_ROLES = {"site": (*_SITE, "name"), "point": _POINT, "cost": _COST, "weight": WEIGHT}
_NO_WAY = ("inf", "+inf", "infinity", "\N{INFINITY}")


@dataclass(frozen=True)
class Matrix:
    sites: tuple[str, ...]
    points: tuple[str, ...]
    cost: Floats
    """A row for each site."""
    weight: Floats | None
    reading: str
    """How the file was understood."""
    notes: tuple[str, ...]


def check_size(sites: int, points: int, file: str) -> None:
    if sites * points > MOST_CELLS:
        pairs = f"{sites:,} sites and {points:,} points make more than {MOST_CELLS:,} pairs"
        raise InputError(f"{pairs}; give fewer candidate sites with --sites, or sum the demand up by area", file)


def read_matrix(path: FilePath, form: Format, sites_in_rows: bool = False) -> Matrix:
    for roles in (_ROLES, {**_ROLES, "point": ("demand",)}):
        try:
            table = read_table(path, roles, [("site", "point", "cost")], form)
        except InputError as error:
            if not error.message.startswith("no column"):
                raise
        else:
            return _long(table)
    for lines in readings(path):
        top = list(islice(lines, ROWS_ABOVE_HEADER))
        for place, (header, below) in enumerate(pairwise(top)):
            if _heads(header[1], below[1]):
                return _wide(str(path), header, list(chain(top[place + 1 :], lines)), form, sites_in_rows)
    advice = "give columns site, point and cost (see --column), or a row for each point and a column for each site"
    raise InputError(f"this is no cost matrix; {advice}", str(path), 1)


def _costs(table: Table) -> Floats:
    """Infinite for a blank, which means that there is no way."""
    cells = table.columns["cost"]
    cells[:] = ["" if cell.strip().lower() in _NO_WAY else cell for cell in cells]
    cost = table.numbers("cost")
    for row in np.flatnonzero((cost < 0) | (cost > 1e15))[:1]:
        raise table.error(
            row, f"the cost is {cost[row]:g}; give a number from 0 to 1e15, or a blank if there is no way"
        )
    return np.where(np.isnan(cost), np.inf, cost)


def _gaps(cost: Floats, file: str) -> tuple[str, ...]:
    gaps = int(np.isinf(cost).sum())
    return (
        f"{file}: no cost is given for {counted(gaps, 'pair')} of {cost.size:,}; taking it that there is no way",
    ) * bool(gaps)


def _long(table: Table) -> Matrix:
    if not len(table):
        raise InputError("the table has a header and no rows", table.file, 1)
    names: list[dict[str, int]] = [{}, {}]
    places = []
    for role, known in zip(("site", "point"), names, strict=True):
        texts = table.texts(role)
        if "" in texts:
            raise table.error(texts.index(""), f"the {role} is missing; fill it in or remove the row")
        places.append(np.array([known.setdefault(text, len(known)) for text in texts]))
    (site, point), (sites, points) = places, map(tuple, names)
    check_size(len(sites), len(points), table.file)
    cost, given = np.full((len(sites), len(points)), np.inf), _costs(table)
    cost[site, point] = given
    for row in np.flatnonzero(cost[site, point] != given)[:1]:
        raise table.error(
            row, f"a later row has another cost from {sites[site[row]]} to {points[point[row]]}; keep one"
        )
    weight, given = np.zeros(len(points)), weights_of(table)
    weight[point] = given
    for row in np.flatnonzero(weight[point] != given)[:1]:
        advice = "if this column holds the sites, pass --column site=NAME --column point=NAME"
        raise table.error(row, f"a later row has another weight for the point {points[point[row]]}; {advice}")
    if set(sites) == set(points):  # such tables often leave out the way from a place to itself
        own = np.arange(len(sites)), [names[1][name] for name in sites]
        cost[own] = np.where(np.isinf(cost[own]), 0, cost[own])
    reading = ", ".join(f"{role} '{heading}'" for role, heading in table.headings.items())
    return Matrix(sites, points, cost, weight if table.has("weight") else None, reading, _gaps(cost, table.file))


def _heads(header: list[str], below: list[str]) -> bool:
    """Whether a line has a heading over each number of the next. Its corner may be blank or left out."""

    def is_cost(cell: str) -> bool:
        try:
            return cell.strip().lower() in _NO_WAY or is_blank(cell) or number(cell, ".") >= -np.inf
        except ValueError:
            return False

    filled = [place for place, cell in enumerate(below) if place and cell.strip()]
    header = [""] * (len(below) == len(header) + 1 and bool(below[-1].strip())) + header
    headed = all(place < len(header) and header[place].strip() for place in filled)
    return (
        bool(filled)
        and headed
        and is_cost(below[filled[-1]])
        and not any(";" in cell or "\t" in cell for cell in header)
    )


def _wide(file: str, header: Line, lines: list[Line], form: Format, sites_in_rows: bool) -> Matrix:
    line, headings = header[0], [trimmed(cell) for cell in header[1]]
    headings = [""] * (len(lines[0][1]) == len(headings) + 1 and bool(lines[0][1][-1].strip())) + headings
    if all(re.fullmatch(r"[0-9.,eE+]+", heading) for heading in headings):
        advice = "add a header row with the sites' ids, and a first column with the points' ids"
        raise InputError(f"the matrix has no ids; {advice}", file, line)
    lines = [item for item in lines if item[1] != header[1]]
    for number_of_line, cells in lines:
        if any(cell.strip() for cell in cells[len(headings) :]) or not cells[0].strip():
            raise InputError("this row has no id, or more values than there are headings", file, number_of_line)
        cells += [""] * (len(headings) - len(cells))
    weight_names = (plain(form.columns["weight"]),) if "weight" in form.columns else WEIGHT
    weighted = next((place for place, heading in enumerate(headings) if place and plain(heading) in weight_names), None)
    places = [place for place, heading in enumerate(headings) if place and heading and place != weighted]
    across, down = tuple(headings[place] for place in places), tuple(trimmed(cells[0]) for _, cells in lines)
    for ids in (across, down):
        if repeated := [name for name, count in Counter(ids).items() if count > 1]:
            raise InputError(f"the id '{repeated[0]}' occurs twice; give each its own", file, line)
    columns = {"cost": [cells[place] for _, cells in lines for place in places]}
    cost = _costs(Table(file, {}, [n for n, _ in lines for _ in places], columns, form.decimal)).reshape(len(down), -1)
    weight = None
    if weighted is not None:
        form.matched.add("weight")
        cells = [cells[weighted] for _, cells in lines]
        evidence = {"weight": cells, "cost": columns["cost"]}
        weight = weights_of(Table(file, {"weight": headings[weighted]}, [n for n, _ in lines], evidence, form.decimal))
    if weight is None and (sites_in_rows or plain(headings[0]) in _SITE):
        return Matrix(down, across, cost, None, "a row for each site", _gaps(cost, file))
    if sites_in_rows:
        raise InputError("the rows have weights, so they are demand points; leave out --sites-in-rows", file, line)
    reading = "a row for each point" + ("" if weighted is None else f", weight '{headings[weighted]}'")
    return Matrix(across, down, np.ascontiguousarray(cost.T), weight, reading, _gaps(cost, file))

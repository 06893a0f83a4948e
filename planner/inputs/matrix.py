"""Cost matrices: long, with a row for each pair, or wide, with a row for each point and a column for each site."""

from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from math import isnan

import numpy as np

from planner.errors import InputError, counted, listing
from planner.inputs.numbers import is_blank, number
from planner.inputs.points import ID, POSITION, WEIGHT, is_total, weights_of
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
_DEGREES = (*POSITION["latitude"], *POSITION["longitude"])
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


def _is_cost(cell: str) -> bool:
    try:
        return cell.strip().lower() in _NO_WAY or not isnan(number(cell, "."))
    except ValueError:
        return False


def _with_corner(header: list[str], below: list[str]) -> list[str]:
    """R leaves the corner out."""
    return [""] * (len(below) == len(header) + 1 and bool(below[-1].strip())) + header


def _heads(header: list[str], below: list[str]) -> bool:
    """Whether a line has a heading over each value of the next, and those include a cost."""
    header, filled = _with_corner(header, below), [place for place, cell in enumerate(below) if cell.strip()]
    headed = all(place < len(header) and header[place].strip() for place in filled[1:])
    unsplit = any(";" in cell or "\t" in cell for cell in header)
    return len(filled) > 1 and headed and not unsplit and any(_is_cost(below[p]) or is_blank(below[p]) for p in filled)


def _wide(file: str, header: Line, lines: list[Line], form: Format, sites_in_rows: bool) -> Matrix:
    line, headings = header[0], _with_corner([trimmed(cell) for cell in header[1]], lines[0][1])
    if all(map(_is_cost, headings)):
        advice = "add a header row with the sites' ids, and a first column with the points' ids"
        raise InputError(f"the matrix has no ids; {advice}", file, line)
    lines = [item for item in lines if item[1] != header[1]]
    for at, cells in lines:
        if any(cell.strip() for cell in cells[len(headings) :]):
            raise InputError("this row has more values than there are headings; put quotes around text", file, at)
        cells += [""] * (len(headings) - len(cells))

    def words_in(place: int) -> bool:
        cells = [cells[place] for _, cells in lines[:200]]
        return not any(map(_is_cost, cells)) and not all(map(is_blank, cells))

    keys, places = [plain(heading) for heading in headings], range(len(headings))
    labelled = [place for place in places if keys[place] in (*ID, *_SITE, *_POINT)]
    own = 0 if not keys[0] or words_in(0) else next(iter(labelled + [place for place in places if words_in(place)]), 0)
    weight_names = (plain(form.columns["weight"]),) if "weight" in form.columns else WEIGHT
    weighted = next((place for place in places if place != own and keys[place] in weight_names), None)
    others = [place for place in places if headings[place] and place not in (own, weighted)]
    no_costs = [
        p
        for p in others
        if is_total(headings[p]) or words_in(p) or keys[p] in _DEGREES or {keys[p]} < {"x", "y"} <= set(keys)
    ]
    ignored = [headings[place] for place in no_costs] + [cells[own] for _, cells in lines if is_total(cells[own])]
    notes = (f"{file}: left out {listing(map(repr, ignored), 5)}, as no place's costs",) * bool(ignored)
    lines, others = [item for item in lines if not is_total(item[1][own])], [p for p in others if p not in no_costs]

    numbers, down = [at for at, _ in lines], tuple(trimmed(cells[own]) for _, cells in lines)
    across = tuple(headings[place] for place in others)
    if "" in down or not across or not down:
        raise InputError(
            "this row has no id or no costs; fill it in or remove it",
            file,
            numbers[down.index("")] if "" in down else line,
        )
    for ids in (across, down):
        if repeated := [name for name, count in Counter(ids).items() if count > 1]:
            raise InputError(f"the id '{repeated[0]}' occurs twice; give each its own", file, line)
    columns = {"cost": [cells[place] for _, cells in lines for place in others]}
    cost = _costs(Table(file, {}, [at for at in numbers for _ in others], columns, form.decimal)).reshape(len(down), -1)
    notes += _gaps(cost, file)
    if weighted is None:
        if sites_in_rows or keys[own] in _SITE:
            return Matrix(down, across, cost, None, "a row for each site", notes)
        return Matrix(across, down, np.ascontiguousarray(cost.T), None, "a row for each point", notes)
    if sites_in_rows:
        raise InputError("the rows have weights, so they are demand points; leave out --sites-in-rows", file, line)
    form.matched.add("weight")
    columns["weight"] = [cells[weighted] for _, cells in lines]
    weight = weights_of(Table(file, {"weight": headings[weighted]}, numbers, columns, form.decimal))
    reading = f"a row for each point, weight '{headings[weighted]}'"
    return Matrix(across, down, np.ascontiguousarray(cost.T), weight, reading, notes)

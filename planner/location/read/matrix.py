"""Reads cost matrices: long (a row for each pair) or wide (a row for each point and a column for each site)."""

from contextlib import suppress

import numpy as np

from planner.errors import InputError
from planner.files.form import Format
from planner.files.formats import read_sheets
from planner.files.headings import any_of
from planner.files.points import WEIGHT, weights_of
from planner.files.read_table import NoSuchColumns, read_table
from planner.files.table import Table
from planner.files.text import FilePath
from planner.location.read.costs import POINT, SITE, Matrix, fill_diagonal, missing_cost_notes, read_costs
from planner.location.read.wide_matrix import read_wide

MOST_CELLS = 300_000_000

_COST = any_of(
    "cost distance dist distancekm distancem traveltime time timemin minutes duration km length totalcost "
    "totaltraveltime totalminutes totaltime totaldistance totallength neardist traveltimep50 distkm"
)
_ROLES = {
    "site": (*SITE, "name", "nearfid", "facilityid", "fromid"),
    "point": (*POINT, "infid", "incidentid", "toid"),
    "cost": _COST,
    "weight": WEIGHT,
}


def _check_size(sites: int, points: int, file: str) -> None:
    """Raise an InputError if the cost matrix would be too large for memory."""
    if sites * points > MOST_CELLS:
        pairs = f"{sites:,} sites and {points:,} points make more than {MOST_CELLS:,} pairs"
        raise InputError(f"{pairs}; give fewer candidate sites with --sites, or sum the demand up by area", file)


def read_matrix(path: FilePath, form: Format, sites_in_rows: bool = False) -> Matrix:
    """Read a cost matrix as a long one if it has the columns for that, and else as a wide one."""
    for roles in (_ROLES, {**_ROLES, "point": ("demand",)}):
        with suppress(NoSuchColumns):
            return _read_long(read_table(path, roles, [("site", "point", "cost")], form))
    for sheet in read_sheets(path):
        if wide := read_wide(sheet, form, sites_in_rows):
            return wide
    advice = "give columns site, point and cost (see --column), or a row for each point and a column for each site"
    raise InputError(f"this is no cost matrix; {advice}", str(path), 1)


def _read_long(table: Table) -> Matrix:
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
    _check_size(len(sites), len(points), table.file)
    cost, given = np.full((len(sites), len(points)), np.inf), read_costs(table)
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
    cost = fill_diagonal(cost, sites, points)
    reading = table.describe()
    notes = (*table.notes, *missing_cost_notes(cost, table.file))
    return Matrix(sites, points, cost, weight if table.has("weight") else None, reading, notes)

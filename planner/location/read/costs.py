"""What long and wide cost matrices have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats
from planner.errors import counted
from planner.files.table import Table, any_of

SITE = any_of(
    "site siteid sites facility facilityid station stationid base origin originid originname from fromid source inputid"
)
POINT = any_of(
    "point pointid demandid demandpoint destination destinationid destinationname "
    "to toid target targetid client tract zone"
)
NO_WAY = ("inf", "+inf", "infinity", "\N{INFINITY}")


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


def costs_of(table: Table) -> Floats:
    """Infinite for a blank, which means that there is no way."""
    cells = table.columns["cost"]
    cells[:] = ["" if cell.strip().lower() in NO_WAY else cell for cell in cells]
    cost = table.numbers("cost")
    for row in np.flatnonzero((cost < 0) | (cost > 1e15))[:1]:
        raise table.error(
            row, f"the cost is {cost[row]:g}; give a number from 0 to 1e15, or a blank if there is no way"
        )
    return np.where(np.isnan(cost), np.inf, cost)


def gaps(cost: Floats, file: str) -> tuple[str, ...]:
    missing = int(np.isinf(cost).sum())
    return (
        f"{file}: no cost is given for {counted(missing, 'pair')} of {cost.size:,}; taking it that there is no way",
    ) * bool(missing)


def with_free_diagonal(cost: Floats, rows: Sequence[str], columns: Sequence[str]) -> Floats:
    """A table of places against themselves often leaves out the way from each to itself."""
    if set(rows) == set(columns):
        index = {name: number for number, name in enumerate(columns)}
        own = np.arange(len(rows)), [index[name] for name in rows]
        cost[own] = np.where(np.isinf(cost[own]), 0, cost[own])
    return cost

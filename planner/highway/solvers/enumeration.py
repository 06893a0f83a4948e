"""Tries every setup on the grid. Each differs from the one before by a step, so the solver starts close."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import lean_kernel, on_threads
from planner.core.time_limit import TimeLimit
from planner.errors import InputError
from planner.highway.solvers.model.road import Road
from planner.highway.solvers.scoring import Goal, Judge, judge_for, measured, scores
from planner.highway.solvers.space import Space, runs, size

_MOST_WORK = 2 * 10**10
"""Setups times states: under an hour."""
_LANES = 8


def enumerate_all(road: Road, space: Space, goals: Sequence[Goal], exact: bool, stop: TimeLimit) -> Ints:
    """The best genes for each goal."""
    fleet, count = len(road.service), size(space)
    states = max(2**fleet if exact else 2 * fleet, 16)
    if count * states > _MOST_WORK:
        raise InputError(
            f"there are about 10^{len(str(count)) - 1} setups, too many to try all; "
            "pass a coarser --grid or --split-step, or use --method auto"
        )
    highest, genes = space.top.copy(), np.zeros_like(space.top)
    for group, spare in runs(space):
        genes[group] = space.apart[group].cumsum()
        highest[group] = genes[group] + spare
    judges, best = [judge_for(road, space, exact) for _ in range(_LANES)], np.tile(genes, (len(goals), 1))
    least, batch = np.full(len(goals), np.inf), _LANES * max(2**17 // states, 1)
    for done in range(0, count, batch):
        if done and stop.due():
            break
        rows = np.empty((min(batch, count - done), len(genes)), np.int64)
        _list_next(space, highest, genes, rows)
        lanes: list[tuple[Judge, Ints]] = list(zip(judges, np.array_split(rows, _LANES), strict=True))
        values = np.vstack(on_threads(partial(measured, *lane) for lane in lanes))
        for number, goal in enumerate(goals):
            if (totals := scores(values, goal)).min() < least[number]:
                least[number], best[number] = totals.min(), rows[totals.argmin()]
    return best


@lean_kernel
def _list_next(space: Space, highest: Ints, genes: Ints, rows: Ints) -> None:
    """Counts `genes` on like an odometer."""
    for row in range(len(rows)):
        turning = -1
        for gene in range(len(genes)):
            rows[row, gene] = genes[gene]
            if genes[gene] < highest[gene]:
                turning = gene
        if turning >= 0:
            genes[turning] += 1
            for gene in range(turning + 1, len(genes)):
                genes[gene] = genes[gene - 1] + space.apart[gene] if space.apart[gene] else 0

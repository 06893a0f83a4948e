"""Tries every setup on the grid. Each differs from the one before by a step, so the solver starts close."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import lean_kernel, on_threads
from planner.core.time_limit import TimeLimit
from planner.errors import InputError
from planner.highway.solvers.scoring import Evaluator, Objective, SearchProblem, evaluate_rows, scores
from planner.highway.solvers.space import SearchSpace, count_setups, spacing_groups

_MOST_WORK = 2 * 10**10
"""The cap on setups times states, which takes under an hour."""
_LANES = 8


def enumerate_all(problem: SearchProblem, objectives: Sequence[Objective], stop: TimeLimit) -> Ints:
    """Return the best genes for each objective. Raises InputError if there are too many setups to try."""
    space, fleet, count = problem.space, len(problem.road.service), count_setups(problem.space)
    states = max(2**fleet if problem.exact else 2 * fleet, 16)
    if count * states > _MOST_WORK:
        raise InputError(
            f"there are about 10^{len(str(count)) - 1} setups, too many to try all; "
            "pass a coarser --grid or --split-step, or use --method auto"
        )
    highest, genes = space.upper.copy(), np.zeros_like(space.upper)
    for group, spare in spacing_groups(space):
        genes[group] = space.min_gap[group].cumsum()
        highest[group] = genes[group] + spare
    evaluators, best = [problem.evaluator() for _ in range(_LANES)], np.tile(genes, (len(objectives), 1))
    least, batch = np.full(len(objectives), np.inf), _LANES * max(2**17 // states, 1)
    for done in range(0, count, batch):
        if done and stop.due():
            break
        rows = np.empty((min(batch, count - done), len(genes)), np.int64)
        _next_setups(space, highest, genes, rows)
        lanes: list[tuple[Evaluator, Ints]] = list(zip(evaluators, np.array_split(rows, _LANES), strict=True))
        values = np.vstack(on_threads(partial(evaluate_rows, *lane) for lane in lanes))
        for number, objective in enumerate(objectives):
            if (totals := scores(values, objective)).min() < least[number]:
                least[number], best[number] = totals.min(), rows[totals.argmin()]
    return best


@lean_kernel
def _next_setups(space: SearchSpace, highest: Ints, genes: Ints, rows: Ints) -> None:
    """Fill `rows` with consecutive setups from `genes` on, and advance `genes` past them like an odometer."""
    for row in range(len(rows)):
        turning = -1
        for gene in range(len(genes)):
            rows[row, gene] = genes[gene]
            if genes[gene] < highest[gene]:
                turning = gene
        if turning >= 0:
            genes[turning] += 1
            for gene in range(turning + 1, len(genes)):
                genes[gene] = genes[gene - 1] + space.min_gap[gene] if space.min_gap[gene] else 0

"""Prices the whole swap neighbourhood of a p-median placement, on threads."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.location.solvers.median.kernels import evaluate_swaps, two_nearest

_JOBS = 16
_LEAST_THREADED_CELLS = 500_000


def run_in_chunks(job: Callable[[int, int], None], count: int, cells: int) -> None:
    """Call `job(low, high)` on ranges that make up `count`, on threads if the work has enough `cells`.

    Each call must write only its own rows, so that threads cannot change the result.
    """
    if cells < _LEAST_THREADED_CELLS:
        return job(0, count)
    on_threads(partial(job, *ends) for ends in pairwise(np.linspace(0, count, _JOBS + 1).astype(int).tolist()))


def swap_savings(table: Floats, weight: Floats, alone: Floats, medians: Ints) -> tuple[float, Floats]:
    """Return the placement's cost, and what site j saves in place of median r (at [j, r]) or of none (at [j, -1]).

    `alone` is what each point costs with no median.
    """
    slot, pay = np.zeros(len(weight), np.int64), np.array([alone, alone])
    saving = np.empty((len(table), max(len(medians), 1) + 1))
    run_in_chunks(partial(two_nearest, table, medians, slot, pay), len(weight), len(medians) * len(weight))
    run_in_chunks(lambda low, high: evaluate_swaps(table, weight, slot, pay, low, high, saving), len(table), table.size)
    return float((pay[0] * weight).sum()), saving

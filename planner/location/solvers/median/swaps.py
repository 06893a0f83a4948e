"""The whole swap neighbourhood of a p-median placement, on threads."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.location.solvers.median.kernels import swap_rows, two_nearest

_JOBS = 16
_WORTH_THREADS = 500_000


def in_shares(job: Callable[[int, int], None], count: int, cells: int) -> None:
    """Runs a job on ranges that make up `count`. Each writes its own rows, so threads cannot change the result."""
    if cells < _WORTH_THREADS:
        return job(0, count)
    on_threads(partial(job, *ends) for ends in pairwise(np.linspace(0, count, _JOBS + 1).astype(int).tolist()))


def savings(table: Floats, weight: Floats, alone: Floats, medians: Ints) -> tuple[float, Floats]:
    """The placement's cost, and what site j saves in place of median r (at [j, r]) or of none (at [j, -1]).

    `alone` is what each point costs with no median.
    """
    slot, pay = np.zeros(len(weight), np.int64), np.array([alone, alone])
    saving = np.empty((len(table), max(len(medians), 1) + 1))
    in_shares(partial(two_nearest, table, medians, slot, pay), len(weight), len(medians) * len(weight))
    in_shares(lambda low, high: swap_rows(table, weight, slot, pay, low, high, saving), len(table), table.size)
    return float((pay[0] * weight).sum()), saving

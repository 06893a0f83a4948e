"""Prices the whole swap neighbourhood of a p-median placement from a matrix of costs, on threads."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import kernel, on_threads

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


@kernel
def evaluate_swaps(table: Floats, weight: Floats, slot: Ints, pay: Floats, low: int, high: int, saving: Floats) -> None:
    """Price every swap that opens one of the sites from `low` to `high`, with no lists and no earlier state.

    For each point, `slot` has its median's slot, and `pay` two unweighted costs: from that median and from the next.
    saving[j, r] is for opening site j and closing slot r; the last column is for closing none.
    """
    slots = saving.shape[1] - 1
    for site in range(low, high):
        row, gain, lost = table[site], 0.0, np.zeros(slots)
        for point in range(len(row)):
            one, cost = pay[0, point], row[point]
            gain += weight[point] * max(one - cost, 0.0)
            lost[slot[point]] += weight[point] * (min(max(cost, one), pay[1, point]) - one)
        for r in range(slots):
            saving[site, r] = gain - lost[r]
        saving[site, slots] = gain


@kernel
def two_nearest(table: Floats, medians: Ints, slot: Ints, pay: Floats, low: int, high: int) -> None:
    """Fill in `slot` and `pay` for the points from `low` to `high`. `pay` must start at the cost with no median."""
    for r in range(len(medians)):
        row = table[medians[r]]
        for point in range(low, high):
            cost, one = row[point], pay[0, point]
            pay[1, point], pay[0, point] = min(pay[1, point], max(cost, one)), min(cost, one)
            slot[point] = r if cost < one else slot[point]

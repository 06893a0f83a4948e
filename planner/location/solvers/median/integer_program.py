"""The p-median problem as an integer program on HiGHS (Elloumi, 2010), which suits short lists.

For the k-th lowest cost at which a point can be served, beyond[k] is 1 if it pays more than that:

    minimise    sum of (cost[k + 1] - cost[k]) * beyond[k],   with p sites open
    subject to  beyond[k] + open sites at just cost[k]  >=  beyond[k - 1],   which is 1 before the first
"""

import numpy as np
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists


def solve_medians(lists: Lists, ceiling: Floats, p: int, cutoff: float, stop: TimeLimit) -> tuple[Ints | None, float]:
    """Return the best p sites of the lists, if HiGHS finds any below the cutoff, and a lower bound.

    No point pays more than its `ceiling`, and its entries must all cost less.
    """
    order, sites, unit = np.lexsort((lists.cost, lists.member)), len(lists.start) - 1, cutoff / len(ceiling) / 100
    point, site, cost = lists.member[order], lists.owner[order], lists.cost[order]
    is_new = (np.diff(point, prepend=-1) != 0) | (np.diff(cost, prepend=-1) != 0)
    point, cost, row = point[is_new], cost[is_new], is_new.cumsum() - 1
    is_first, lowest = np.diff(point, prepend=-1) != 0, ceiling.copy()
    lowest[point[is_first]] = cost[is_first]
    program, later = Program(), np.flatnonzero(~is_first)
    program.add_columns(np.zeros(sites), 1, integer=True)
    following = np.where(np.roll(is_first, -1), ceiling[point], np.roll(cost, -1))
    beyond = program.add_columns((following - cost) / unit, 1)
    signs = np.repeat([1.0, -1.0], [len(row) + len(beyond), len(later)])
    places = np.r_[row, beyond - sites, later], np.r_[site, beyond, beyond[later - 1]]
    program.add_rows(csr_array((signs, places), (len(beyond), program.width)), is_first)
    program.add_rows(np.ones((1, sites)), p, p)
    solution = program.solve(stop, cutoff=(cutoff - lowest.sum()) / unit)
    opened = None if solution.values is None else np.flatnonzero(solution.values[:sites] > 0.5)
    return opened, float(lowest.sum() + max(solution.bound, 0) * unit)

"""The models with load limits as integer programs on HiGHS.

minimise    sum of cost[j, i] * x[j, i]   with p sites open,   or else the number of open sites
subject to  sum over j of x[j, i] = 1,   x[j, i] <= open[j],   sum over i of load[i] * x[j, i] <= room[j] * open[j]
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from planner.core.arrays import Bools, Floats
from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.solvers.lagrangian import ANY_NUMBER
from planner.location.solvers.loads.annealing import Districts

SECONDS_A_PAIR = 2e-5
"""The nominal time until HiGHS first looks at the clock."""


def solve_loads(
    lists: Lists, load: Floats, room: Floats, fixed: Bools, count: int, cutoff: float, stop: TimeLimit,
    most_nodes: int | None,
) -> tuple[Districts | None, float]:  # fmt: skip
    """Return the best districts with these pairs, if HiGHS finds any below the cutoff, and a lower bound."""
    program, sites, pairs, owner = Program(), len(room), np.arange(len(lists.cost)), lists.owner
    if not np.bincount(lists.member, minlength=len(load)).all():
        return None, cutoff
    if not stop.allows(SECONDS_A_PAIR * len(pairs)):
        return None, 0.0
    unit = 1.0 if count == ANY_NUMBER else float(lists.cost.mean()) / 100 or 1.0
    program.add_columns(np.full(sites, float(count == ANY_NUMBER)), 1, fixed, integer=True)
    program.add_columns(lists.cost / unit * (count != ANY_NUMBER), 1, integer=True)
    if count != ANY_NUMBER:
        program.add_rows(np.ones((1, sites)), count, count)
    of_site = csr_array((np.ones(len(pairs)), (pairs, owner)), (len(pairs), sites))
    program.add_rows(csr_array((np.ones(len(pairs)), (lists.member, sites + pairs))), 1, 1)
    program.add_rows(hstack([-of_site, eye_array(len(pairs))]), upper=0)
    scale = 1000 / load.max()
    taken = csr_array((scale * load[lists.member], (owner, pairs)), (sites, len(pairs)))
    program.add_rows(hstack([diags_array(-scale * np.minimum(room, load.sum())), taken]), upper=0)
    solution = program.solve(stop, cutoff=cutoff / unit, most_nodes=most_nodes)
    bound = max(solution.bound * unit, 0)
    if solution.values is None:
        return None, bound
    opened, used = np.flatnonzero(solution.values[:sites] > 0.5), solution.values[sites:] > 0.5
    own = np.empty(len(load), np.int64)
    own[lists.member[used]] = np.searchsorted(opened, owner[used])
    fits = (np.bincount(own, load, len(opened)) <= room[opened]).all()  # HiGHS has a tolerance of its own
    return Districts(float(lists.cost[used].sum()), opened, own) if fits else None, bound

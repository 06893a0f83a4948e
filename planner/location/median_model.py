"""The p-median problem on HiGHS, by Benders cuts (Duran-Mateluna, Ales and Elloumi, 2023).

    minimise    sum of pay[i]
    subject to  sum of open[j] = p,   and for each point i and cost c that is needed:
                pay[i] + sum over sites j that cost less than c of (c - cost[j, i]) * open[j]  >=  c

That has a column for each site and each point, where the textbook model has one for each pair.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from planner.highs import Program
from planner.location.median_problem import MedianProblem
from planner.location.placement import TOLERANCE
from planner.world.arrays import Floats, Ints
from planner.world.stop import Stop


def prove_median(
    problem: MedianProblem, best: Ints, sites: Ints, stop: Stop, most_nodes: int | None
) -> tuple[Ints, float]:
    """The best medians among these sites, which must include those given, and a bound."""
    least = problem.total(best)
    unit = least / problem.points / 100
    # No point of a better placement costs more than the whole of this one.
    most = np.minimum(problem.most, least) / unit
    cost = np.minimum(problem.table[sites].T * problem.weight[:, None] / unit, most[:, None])
    order = np.argsort(cost, axis=1, kind="stable")
    program = Program()
    program.add_columns(np.zeros(len(sites)), 1, integer=True)
    program.add_columns(np.ones(problem.points), np.inf, cost.min(axis=1))
    program.add_rows(np.ones((1, len(sites))), problem.free, problem.free)

    def cut(opened: Floats, pay: Floats) -> bool:
        """For each point that pays too little, at the cost within which one whole site is open."""
        rank = (opened[order].cumsum(axis=1) < 1 - 1e-7).sum(axis=1).clip(max=len(sites) - 1)
        level = np.take_along_axis(cost, np.take_along_axis(order, rank[:, None], axis=1), axis=1)
        savings = np.maximum(level - cost, 0)
        short = np.flatnonzero(level[:, 0] - (savings * opened).sum(axis=1) > pay + 1e-6)
        program.add_rows(
            hstack([csr_array(savings[short]), eye_array(problem.points, format="csr")[short]]), level[short, 0]
        )
        return len(short) > 0

    cut(np.isin(sites, best).astype(float), np.zeros(problem.points))
    bound, relaxed = 0.0, True
    while bound < least * (1 - TOLERANCE):
        solution = program.solve(stop, cutoff=least / unit, relaxed=relaxed, most_nodes=most_nodes)
        bound = max(bound, solution.bound * unit)
        if solution.values is None:
            break
        opened, pay = np.split(solution.values, [len(sites)])
        medians = sites[np.argsort(-opened, kind="stable")[: problem.free]]
        if problem.total(medians) < least:
            best, least = medians, problem.total(medians)
        if not cut(opened, pay):
            if not relaxed:
                break
            relaxed = False
        elif not solution.finished:
            break
    return best, bound

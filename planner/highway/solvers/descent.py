"""Steepest descent over a fixed set of moves."""

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.highway.solvers.scoring import Goal, Judge, measured, scores
from planner.highway.solvers.space import Space

Found = tuple[Ints, Floats]
"""Genes, and their three objectives."""

GAIN = 1e-9
"""Less than this is the solver's noise."""
_SHORTLIST = 12


def single_steps(space: Space) -> Ints:
    """The paper's neighbourhood: one gene, one step to either side."""
    steps = np.eye(len(space.top), dtype=np.int64)[space.free]
    return np.vstack([steps, -steps])


def wide_steps(space: Space) -> Ints:
    """One or two steps of a gene, and a step each of two genes that act on the same part of the road."""
    steps, place = np.eye(len(space.top), dtype=np.int64)[space.free], space.free % (len(space.top) // 2)
    near = 6 if len(place) <= 24 else 1 if len(place) <= 120 else -1
    one, other = np.nonzero(np.triu(abs(place[:, None] - place) <= near, 1))
    moves = np.vstack([steps, 2 * steps, steps[one] + steps[other], steps[one] - steps[other]])
    return np.vstack([moves, -moves])


def descend(judge: Judge, goal: Goal, genes: Ints, moves: Ints, stop: TimeLimit, scout: Judge | None = None) -> Found:
    """A local optimum. A cheaper `scout` picks the few moves that the judge is to look at."""
    values = measured(judge, genes[None])
    while len(moves) and not stop.due():
        around = genes + moves
        if scout is not None:
            around = around[np.argsort(scores(measured(scout, around), goal), kind="stable")[:_SHORTLIST]]
        found = measured(judge, around)
        best = int((totals := scores(found, goal)).argmin())
        if not totals[best] < scores(values, goal)[0] - GAIN:
            break
        genes, values = around[best], found[[best]]
    return genes, values[0]

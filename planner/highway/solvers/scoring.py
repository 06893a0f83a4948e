"""The score of a setup, for the searches."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.highway.solvers.model.atoms import cut_atoms
from planner.highway.solvers.model.hypercube import read_off, relax, start_afresh
from planner.highway.solvers.model.pairs import approximate, pair_up
from planner.highway.solvers.model.road import BACKUP, DOUBLE, FIRST, NEARER, Atoms, Queue, Road, room_for
from planner.highway.solvers.space import Space

OBJECTIVES = ("travel", "balance", "late")
_TIE_BREAK = 1e-7


class Goal(NamedTuple):
    objective: int
    """Its place in OBJECTIVES."""
    most_std: float = inf
    penalty: float = 0.0
    """For each unit by which the workloads' spread exceeds `most_std`."""


class Judge(NamedTuple):
    """All that scoring needs. Each thread has its own."""

    road: Road
    space: Space
    atoms: Atoms
    queue: Queue
    setup: Floats
    exact: bool


def judge_for(road: Road, space: Space, exact: bool) -> Judge:
    return Judge(road, space, *room_for(road, exact), np.zeros(len(space.top)), exact)


def measured(judge: Judge, genes: Ints) -> Floats:
    """The three objectives for each row; infinite for one that breaks the spacing or leaves the road."""
    values = np.empty((len(genes), len(OBJECTIVES)))
    _measure_rows(judge, np.ascontiguousarray(genes), values)
    return values


def scores(values: Floats, goal: Goal) -> Floats:
    with np.errstate(invalid="ignore"):
        total: Floats = score.py_func(goal, *values.T)  # type: ignore[attr-defined]
    return np.where(np.isfinite(values[:, 0]), total, inf)


@lean_kernel
def score(goal: Goal, travel: float, std: float, late: float) -> float:
    """Of setups that tie, as many do in the late share, the one with less travel wins."""
    excess: float = np.maximum(std - goal.most_std, 0.0)
    return (travel, std, late)[goal.objective] + _TIE_BREAK * travel + goal.penalty * excess


@lean_kernel
def _measure_rows(judge: Judge, genes: Ints, values: Floats) -> None:
    for row in range(len(genes)):
        values[row, 0], values[row, 1], values[row, 2] = measure(judge, genes[row], 1e-10)


@lean_kernel
def measure(judge: Judge, genes: Ints, tolerance: float) -> tuple[float, float, float]:
    """Mean travel, the spread of the workloads, and the late share."""
    road, space, atoms, queue = judge.road, judge.space, judge.atoms, judge.queue
    for gene in range(len(genes)):
        crowded = space.apart[gene] > 0 and genes[gene] - genes[gene - 1] < space.apart[gene]
        if crowded or not 0 <= genes[gene] <= space.top[gene]:
            return inf, inf, inf
        judge.setup[gene] = space.origin[gene] + genes[gene] * space.step[gene]
    cut_atoms(road, judge.setup, atoms)
    pair_up(road, atoms, queue)
    if not judge.exact:
        approximate(road, queue, tolerance)
    else:
        if not queue.states[0] > 0:
            start_afresh(road, queue)
        if not relax(road, queue, tolerance, 200, True):
            relax(road, queue, tolerance, 20_000, False)
        read_off(queue)

    served, travel, late = 0.0, 0.0, 0.0
    for atom in range(atoms.used[0]):
        own, pair = queue.busy[atoms.crew[atom, FIRST]], queue.pair_of[atom]
        lost = own if pair < 0 else queue.both[pair]
        backup = 1.0 if pair < 0 else queue.busy[atoms.crew[atom, BACKUP]]
        for kind in range(road.kinds):
            rate, together = atoms.rate[atom, kind], 1 - own - backup + lost if kind == DOUBLE else 0.0
            served += rate * (1 - lost)
            for who, chance in ((FIRST, 1 - own - together), (BACKUP, own - lost), (NEARER, together)):
                travel += rate * chance * atoms.travel_min[atom, kind, who]
                late += rate * chance * atoms.late[atom, kind, who]
    mean, squares, fleet = 0.0, 0.0, len(queue.busy)
    for ambulance in range(fleet):
        mean += queue.busy[ambulance] / fleet
    for ambulance in range(fleet):
        squares += (queue.busy[ambulance] - mean) ** 2
    return travel / served, sqrt(squares / fleet), late / served

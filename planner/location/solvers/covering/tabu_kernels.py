"""One iteration of the tabu search of Gendreau, Laporte and Semet (1997), section 3.4."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import kernel
from planner.core.random_kernel import below
from planner.location.solvers.covering.kernels import Fleet, movable, move_table, rank, shift
from planner.location.solvers.covering.problem import Counting
from planner.location.solvers.reach import Reach

NEIGHBOURS = 20
"""Their theta 2. Theta 3, the moves that may go into one neighbour, is p."""
_SHORTEST_TABU, _LONGEST_TABU = 10, 30
"""The range of their theta 1."""
_BRIEFLY = 2**40
"""Added to the tabu of a pair while one neighbour is being built."""


class Tabu(NamedTuple):
    closest: Ints
    """The five closest sites of each."""
    until: Ints
    """By (from, to): the last iteration in which that move is forbidden."""
    trail: Ints
    """The moves of the neighbour that is being built."""
    length: Ints
    once: Floats
    tables: Floats
    room: Ints
    marks: Bools


@kernel
def _open(problem: Counting, fleet: Fleet, tabu: Tabu, origin: int, target: int, now: int) -> bool:
    return bool(fleet.vehicles[target] < problem.most[target] and tabu.until[origin, target] < now)


@kernel
def _move(problem: Counting, fleet: Fleet, tabu: Tabu, origin: int, target: int) -> None:
    shift(problem, fleet, origin, -1)
    shift(problem, fleet, target, 1)
    tabu.until[target, origin] += _BRIEFLY
    tabu.trail[tabu.length[0], 0], tabu.trail[tabu.length[0], 1] = origin, target
    tabu.length[0] += 1


@kernel
def _first_move(problem: Counting, fleet: Fleet, tabu: Tabu, diversify: bool, state: Ints) -> None:
    """Step 1: a random vehicle goes to one of the five closest sites or, to diversify, to any other."""
    origins = movable(problem, fleet, tabu.room)
    for _ in range(50 if len(origins) and tabu.closest.shape[1] else 0):
        origin = origins[below(state, len(origins))]
        target = (
            below(state, len(fleet.vehicles))
            if diversify
            else tabu.closest[origin, below(state, tabu.closest.shape[1])]
        )
        fits = target != origin and fleet.vehicles[target] < problem.most[target]
        for close in tabu.closest[origin]:
            fits = fits and not (diversify and close == target)
        if fits:
            _move(problem, fleet, tabu, origin, target)
            return


@kernel
def _repair(problem: Counting, fleet: Fleet, tabu: Tabu, reach: Reach, count: Ints, size: Floats, now: int) -> bool:
    """A move of step 2 or 3: to a site that reaches an uncovered point, from one near such a site."""
    helps, beside = tabu.marks[0], tabu.marks[1]
    for site in range(len(helps)):
        helps[site] = beside[site] = False
    for point in range(len(count)):
        if count[point] == 0:
            for n in range(reach.point_start[point], reach.point_start[point + 1]):
                helps[reach.sites[n]] = True
    for site in range(len(helps)):
        for close in tabu.closest[site]:
            beside[close] |= helps[site]
    found = 0
    for site in movable(problem, fleet, tabu.room):
        if beside[site]:
            tabu.room[found] = site
            found += 1
    table = tabu.tables[0]
    move_table(reach, count, size, tabu.once, tabu.room[:found], table)
    most, origin, target = -np.inf, -1, -1
    for row in range(found):
        for site in range(len(helps)):
            if table[row, site] > most and helps[site] and _open(problem, fleet, tabu, tabu.room[row], site, now):
                most, origin, target = table[row, site], tabu.room[row], site
    if origin >= 0:
        _move(problem, fleet, tabu, origin, target)
    return origin >= 0


@kernel
def _improve(problem: Counting, fleet: Fleet, tabu: Tabu, now: int) -> bool:
    """A move of step 4: the greatest gain in double coverage that keeps both standards."""
    origins, tables, spare = movable(problem, fleet, tabu.room), tabu.tables, -problem.needed
    for point in range(len(fleet.near)):
        spare += problem.weight[point] * (fleet.near[point] > 0)
    move_table(problem.near, fleet.near, problem.weight, problem.worth, origins, tables[0])
    move_table(problem.near, fleet.near, problem.weight, tabu.once, origins, tables[1])
    move_table(problem.far, fleet.far, problem.far_size, tabu.once, origins, tables[2])
    most, origin, target = 1e-12 * problem.needed + 1e-300, -1, -1
    for row in range(len(origins)):
        for site in range(len(fleet.vehicles)):
            keeps = tables[0, row, site] > most and tables[1, row, site] >= -spare and tables[2, row, site] >= 0
            if keeps and site != origins[row] and _open(problem, fleet, tabu, origins[row], site, now):
                most, origin, target = tables[0, row, site], origins[row], site
    if origin >= 0:
        _move(problem, fleet, tabu, origin, target)
    return origin >= 0


@kernel
def iterate(
    problem: Counting, fleet: Fleet, tabu: Tabu, now: int, diversify: bool, state: Ints
) -> tuple[float, float, float]:
    """Moves the fleet to its best neighbour, and returns that one's score."""
    trail, chosen, length = tabu.trail, np.zeros_like(tabu.trail), 0
    top = (-np.inf, 0.0, 0.0)
    for _ in range(NEIGHBOURS):
        tabu.length[0] = 0
        _first_move(problem, fleet, tabu, diversify, state)
        score = rank(problem, fleet, tabu.once)
        while (score[0] < 0 or score[1] < 0) and tabu.length[0] <= problem.p:
            if score[0] < 0:
                moved = _repair(problem, fleet, tabu, problem.far, fleet.far, problem.far_size, now)
            else:
                moved = _repair(problem, fleet, tabu, problem.near, fleet.near, problem.size, now)
            if not moved:
                break
            score = rank(problem, fleet, tabu.once)
        if score > top:
            top, length = score, tabu.length[0]
            for k in range(length):
                chosen[k, 0], chosen[k, 1] = trail[k, 0], trail[k, 1]
        for k in range(tabu.length[0] - 1, -1, -1):
            shift(problem, fleet, trail[k, 1], -1)
            shift(problem, fleet, trail[k, 0], 1)
            tabu.until[trail[k, 1], trail[k, 0]] -= _BRIEFLY

    tabu.length[0] = 0
    for k in range(length):
        _move(problem, fleet, tabu, chosen[k, 0], chosen[k, 1])
    while top[0] == top[1] == 0 and tabu.length[0] <= problem.p and _improve(problem, fleet, tabu, now):
        pass
    for k in range(tabu.length[0]):
        tabu.until[trail[k, 1], trail[k, 0]] = now + _SHORTEST_TABU + below(state, _LONGEST_TABU - _SHORTEST_TABU + 1)
    return rank(problem, fleet, tabu.once)

"""One iteration of the tabu search of Gendreau, Laporte and Semet (1997), section 3.4."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import kernel
from planner.core.random_kernel import random_index
from planner.location.solvers.covering.kernels import FleetState, add_vehicles, evaluate, evaluate_moves, movable_sites
from planner.location.solvers.covering.problem import CoveringProblem
from planner.location.solvers.reach import Reach

NEIGHBOURS = 20
"""The neighbours tried in an iteration: the paper's theta 2. Theta 3, the most moves in one neighbour, is p."""
_SHORTEST_TABU, _LONGEST_TABU = 10, 30
"""The range of the tabu tenure, the paper's theta 1."""
_TEMPORARY_TABU = 2**40
"""This is added to the tabu of a reverse move while one neighbour is being built, and then taken off again."""


class TabuState(NamedTuple):
    """The tabu list and the scratch arrays of the search."""

    closest: Ints
    """For each site, the five sites closest to it."""
    until: Ints
    """At [from, to], the last iteration in which that move is forbidden."""
    trail: Ints
    """The moves (from, to) of the neighbour that is being built."""
    length: Ints
    """The number of moves in `trail`, as an array of one."""
    once: Floats
    tables: Floats
    room: Ints
    marks: Bools


@kernel
def _is_allowed(
    problem: CoveringProblem, fleet: FleetState, tabu: TabuState, origin: int, target: int, now: int
) -> bool:
    return bool(fleet.vehicles[target] < problem.most[target] and tabu.until[origin, target] < now)


@kernel
def _move(problem: CoveringProblem, fleet: FleetState, tabu: TabuState, origin: int, target: int) -> None:
    """Move one vehicle, record the move in the trail, and forbid its reverse for now."""
    add_vehicles(problem, fleet, origin, -1)
    add_vehicles(problem, fleet, target, 1)
    tabu.until[target, origin] += _TEMPORARY_TABU
    tabu.trail[tabu.length[0], 0], tabu.trail[tabu.length[0], 1] = origin, target
    tabu.length[0] += 1


@kernel
def _first_move(problem: CoveringProblem, fleet: FleetState, tabu: TabuState, diversify: bool, state: Ints) -> None:
    """Move a random vehicle to one of the five closest sites or, to diversify, to any other (step 1)."""
    origins = movable_sites(problem, fleet, tabu.room)
    for _ in range(50 if len(origins) and tabu.closest.shape[1] else 0):
        origin = origins[random_index(state, len(origins))]
        if diversify:
            target = random_index(state, len(fleet.vehicles))
        else:
            target = tabu.closest[origin, random_index(state, tabu.closest.shape[1])]
        fits = target != origin and fleet.vehicles[target] < problem.most[target]
        for close in tabu.closest[origin]:
            fits = fits and not (diversify and close == target)
        if fits:
            _move(problem, fleet, tabu, origin, target)
            return


@kernel
def _repair(
    problem: CoveringProblem, fleet: FleetState, tabu: TabuState, reach: Reach, count: Ints, size: Floats, now: int
) -> bool:
    """Move a vehicle to a site that reaches an uncovered point, from a site near such a one (steps 2 and 3).

    Return whether there was such a move.
    """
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
    for site in movable_sites(problem, fleet, tabu.room):
        if beside[site]:
            tabu.room[found] = site
            found += 1
    table = tabu.tables[0]
    evaluate_moves(reach, count, size, tabu.once, tabu.room[:found], table)
    most, origin, target = -np.inf, -1, -1
    for row in range(found):
        for site in range(len(helps)):
            if table[row, site] > most and helps[site] and _is_allowed(problem, fleet, tabu, tabu.room[row], site, now):
                most, origin, target = table[row, site], tabu.room[row], site
    if origin >= 0:
        _move(problem, fleet, tabu, origin, target)
    return origin >= 0


@kernel
def _improve(problem: CoveringProblem, fleet: FleetState, tabu: TabuState, now: int) -> bool:
    """Make the move that gains most double coverage and keeps both standards (step 4); return whether there was one."""
    origins, tables, spare = movable_sites(problem, fleet, tabu.room), tabu.tables, -problem.needed
    for point in range(len(fleet.near)):
        spare += problem.weight[point] * (fleet.near[point] > 0)
    evaluate_moves(problem.near, fleet.near, problem.weight, problem.worth, origins, tables[0])
    evaluate_moves(problem.near, fleet.near, problem.weight, tabu.once, origins, tables[1])
    evaluate_moves(problem.far, fleet.far, problem.far_size, tabu.once, origins, tables[2])
    most, origin, target = 1e-12 * problem.needed + 1e-300, -1, -1
    for row in range(len(origins)):
        for site in range(len(fleet.vehicles)):
            keeps = tables[0, row, site] > most and tables[1, row, site] >= -spare and tables[2, row, site] >= 0
            if keeps and site != origins[row] and _is_allowed(problem, fleet, tabu, origins[row], site, now):
                most, origin, target = tables[0, row, site], origins[row], site
    if origin >= 0:
        _move(problem, fleet, tabu, origin, target)
    return origin >= 0


@kernel
def tabu_iteration(
    problem: CoveringProblem, fleet: FleetState, tabu: TabuState, now: int, diversify: bool, state: Ints
) -> tuple[float, float, float]:
    """Move the fleet to its best neighbour, and return that one's score."""
    trail, chosen, length = tabu.trail, np.zeros_like(tabu.trail), 0
    top = (-np.inf, 0.0, 0.0)
    for _ in range(NEIGHBOURS):
        tabu.length[0] = 0
        _first_move(problem, fleet, tabu, diversify, state)
        score = evaluate(problem, fleet, tabu.once)
        while (score[0] < 0 or score[1] < 0) and tabu.length[0] <= problem.p:
            if score[0] < 0:
                moved = _repair(problem, fleet, tabu, problem.far, fleet.far, problem.far_size, now)
            else:
                moved = _repair(problem, fleet, tabu, problem.near, fleet.near, problem.size, now)
            if not moved:
                break
            score = evaluate(problem, fleet, tabu.once)
        if score > top:
            top, length = score, tabu.length[0]
            for k in range(length):
                chosen[k, 0], chosen[k, 1] = trail[k, 0], trail[k, 1]
        for k in range(tabu.length[0] - 1, -1, -1):
            add_vehicles(problem, fleet, trail[k, 1], -1)
            add_vehicles(problem, fleet, trail[k, 0], 1)
            tabu.until[trail[k, 1], trail[k, 0]] -= _TEMPORARY_TABU

    tabu.length[0] = 0
    for k in range(length):
        _move(problem, fleet, tabu, chosen[k, 0], chosen[k, 1])
    while top[0] == top[1] == 0 and tabu.length[0] <= problem.p and _improve(problem, fleet, tabu, now):
        pass
    for k in range(tabu.length[0]):
        tabu.until[trail[k, 1], trail[k, 0]] = (
            now + _SHORTEST_TABU + random_index(state, _LONGEST_TABU - _SHORTEST_TABU + 1)
        )
    return evaluate(problem, fleet, tabu.once)

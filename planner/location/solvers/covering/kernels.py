"""Moves of single vehicles in the counting models, and the default search, a tabu search over all such moves."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import kernel
from planner.core.random_kernel import below, draw
from planner.location.solvers.covering.problem import Counting
from planner.location.solvers.reach import Reach


class Fleet(NamedTuple):
    vehicles: Ints
    """By site."""
    near: Ints
    far: Ints
    """By point: the vehicles that reach it."""


@kernel
def shift(problem: Counting, fleet: Fleet, site: int, change: int) -> None:
    fleet.vehicles[site] += change
    for k in range(problem.near.site_start[site], problem.near.site_start[site + 1]):
        fleet.near[problem.near.points[k]] += change
    for k in range(problem.far.site_start[site], problem.far.site_start[site + 1]):
        fleet.far[problem.far.points[k]] += change


@kernel
def value(count: Ints, weight: Floats, worth: Floats) -> float:
    total = 0.0
    for point in range(len(count)):
        total += weight[point] * worth[count[point]]
    return total


@kernel
def move_table(reach: Reach, count: Ints, weight: Floats, worth: Floats, origins: Ints, table: Floats) -> None:
    """table[n, j]: the change in `value` if a vehicle goes from origins[n] to site j. The last row is scratch."""
    gain = table[len(table) - 1]
    for site in range(len(gain)):
        gain[site] = 0.0
    for point in range(len(count)):
        more = weight[point] * (worth[count[point] + 1] - worth[count[point]])
        if more != 0:
            for n in range(reach.point_start[point], reach.point_start[point + 1]):
                gain[reach.sites[n]] += more
    for row in range(len(origins)):
        changes, loss = table[row], 0.0
        for site in range(len(gain)):
            changes[site] = gain[site]
        for k in range(reach.site_start[origins[row]], reach.site_start[origins[row] + 1]):
            point = reach.points[k]
            less = worth[count[point]] - worth[count[point] - 1]
            loss += weight[point] * less
            back = weight[point] * (less - (worth[count[point] + 1] - worth[count[point]]))
            if back != 0:
                for n in range(reach.point_start[point], reach.point_start[point + 1]):
                    changes[reach.sites[n]] += back
        for site in range(len(gain)):
            changes[site] -= loss


@kernel
def movable(problem: Counting, fleet: Fleet, room: Ints) -> Ints:
    count = 0
    for site in range(len(fleet.vehicles)):
        if fleet.vehicles[site] > problem.least[site]:
            room[count] = site
            count += 1
    return room[:count]


@kernel
def rank(problem: Counting, fleet: Fleet, once: Floats) -> tuple[float, float, float]:
    """As `Counting.score`. `once` is the worth 0, 1, 1, ..."""
    missed = 0.0
    for point in range(len(fleet.far)):
        missed += problem.far_size[point] * (fleet.far[point] == 0)
    short = max(problem.needed - value(fleet.near, problem.weight, once), 0.0)
    return -missed, -short, value(fleet.near, problem.weight, problem.worth)


@kernel
def walk(problem: Counting, fleet: Fleet, best: Ints, once: Floats, moves: int, state: Ints) -> None:
    """Makes the best move that is not tabu, again and again. A broken standard grows dearer while it stays broken."""
    sites, bound = len(best), len(fleet.far) > 0
    tables = np.zeros((3, min(problem.p, sites) + 1, sites))
    room, no_entry, no_exit = np.zeros(sites, np.int64), np.zeros(sites, np.int64), np.zeros(sites, np.int64)
    top = now = rank(problem, fleet, once)
    far_price, short_price = now[2] / problem.p + 1e-9, 1.0
    for move in range(1, moves + 1):
        origins, covered = movable(problem, fleet, room), value(fleet.near, problem.weight, once)
        move_table(problem.near, fleet.near, problem.weight, problem.worth, origins, tables[0])
        if bound:
            move_table(problem.near, fleet.near, problem.weight, once, origins, tables[1])
            move_table(problem.far, fleet.far, problem.far_size, once, origins, tables[2])
        most, origin, target = -np.inf, -1, -1
        for row in range(len(origins)):
            for site in range(sites):
                short = max(problem.needed - covered - tables[1, row, site], 0.0)
                gain = tables[0, row, site] - short_price * short + far_price * tables[2, row, site]
                if gain < most or site == origins[row] or fleet.vehicles[site] >= problem.most[site]:
                    continue
                record = (now[0] + tables[2, row, site], -short, (now[2] + tables[0, row, site]) * (1 - 1e-12)) > top
                free = no_entry[site] < move and no_exit[origins[row]] < move
                if (record or free) and (gain > most or draw(state) < 0.3):
                    most, origin, target = gain, origins[row], site
        if origin < 0:
            continue
        shift(problem, fleet, origin, -1)
        shift(problem, fleet, target, 1)
        no_entry[origin], no_exit[target] = (
            move + 2 + below(state, 8),
            move + below(state, min(len(origins) // 2, 5) + 1),
        )
        now = rank(problem, fleet, once)
        far_price = min(far_price * 1.15, 1e200) if now[0] < 0 else max(far_price * 0.95, 1e-9)
        short_price = min(short_price * 1.15, 1e6) if now[1] < 0 else max(short_price * 0.9, 0.01)
        if now > top:
            top = now
            for site in range(sites):
                best[site] = fleet.vehicles[site]

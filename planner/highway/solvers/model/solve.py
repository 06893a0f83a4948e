"""Builds the queueing model of one setup, and solves it exactly within a time limit."""

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.highway.problem import Highway
from planner.highway.solvers.model.atoms import cut_atoms
from planner.highway.solvers.model.hypercube import compute_marginals, gauss_seidel, initialize_states
from planner.highway.solvers.model.pairs import build_pairs
from planner.highway.solvers.model.road import Atoms, Queue, Road, allocate_arrays, build_road

_STATES_PER_CLOCK_CHECK = 2**21
"""The exact solver updates about this many states between two checks of the time limit."""


def build_model(highway: Highway, exact: bool = False) -> tuple[Road, Atoms, Queue]:
    """Return the arrays for the highway's own setup, ready to solve. The atoms are trimmed to their filled rows."""
    road = build_road(highway)
    atoms, queue = allocate_arrays(road, exact)
    cut_atoms(road, np.array(highway.setup()), atoms)
    build_pairs(road, atoms, queue)
    filled = {name: getattr(atoms, name)[: atoms.used[0]] for name in Atoms._fields[1:-2]}
    return road, atoms._replace(**filled), queue


def solve_exactly(road: Road, queue: Queue, stop: TimeLimit) -> bool:
    """Solve the hypercube model into `queue`. Return False if time ran out, or if the sweeps did not converge."""
    initialize_states(road, queue)
    sweeps = int(np.clip(_STATES_PER_CLOCK_CHECK // len(queue.states), 4, 200))
    for done in range(0, 50_000, sweeps):
        if gauss_seidel(road, queue, 1e-11, sweeps, done < 200):
            compute_marginals(queue)
            return True
        if done and stop.seconds_left <= 0 and stop.due():
            break
    return False

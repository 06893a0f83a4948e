"""The exact hypercube model with partial backup and double dispatch (models 1 and 2 of the paper).

A state is the set of busy ambulances, a bit each. A single call takes its atom's first ambulance, else the backup; a
double call takes whichever of the two are free; with both busy a call is lost. The balance equations are solved by
over-relaxed Gauss-Seidel sweeps that compute each rate as they go, so the only storage is one number for each state.
"""

from math import inf, sqrt

from planner.core.compiled import lean_kernel
from planner.highway.solvers.model.pairs import approximate
from planner.highway.solvers.model.road import Queue, Road


@lean_kernel
def initialize_states(road: Road, queue: Queue) -> None:
    """Set the state probabilities to those of independent ambulances with the approximate workloads."""
    approximate(road, queue, 1e-6)
    queue.states[0] = 1
    for ambulance in range(len(road.service)):
        bit, busy = 1 << ambulance, queue.busy[ambulance]
        for state in range(bit):
            queue.states[state | bit] = queue.states[state] * busy
            queue.states[state] *= 1 - busy


@lean_kernel
def gauss_seidel(road: Road, queue: Queue, tolerance: float, sweeps: int, over_relax: bool) -> bool:
    """Run up to `sweeps` sweeps, and return whether one of them moved less than `tolerance` of the probability."""
    states, rates, direct, fleet = queue.states, queue.rates, queue.inflow, len(road.service)
    for ambulance in range(fleet):
        direct[ambulance] = queue.solo_rate[ambulance]
    for pair in range(queue.used[0]):
        direct[queue.ends[pair, 0]] += rates[pair, 0]
        direct[queue.ends[pair, 1]] += rates[pair, 1]
    # Young's factor, for the spectral radius of a plain hypercube, and held back as this one is not symmetric.
    omega = 1 + 0.8 * (2 / (1 + sqrt(1 - max(1 - 2 / fleet, 0) ** 2)) - 1) if over_relax else 1.0
    before = inf
    for _ in range(sweeps):
        change, total = 0.0, 0.0
        for state in range(len(states)):
            flow_in, rate_out = 0.0, 0.0
            for i in range(fleet):
                busy = state >> i & 1
                flow_in += states[state ^ 1 << i] * (direct[i] if busy else road.service[i])
                rate_out += road.service[i] if busy else queue.solo_rate[i]
            for pair in range(queue.used[0]):
                one, other, double = 1 << queue.ends[pair, 0], 1 << queue.ends[pair, 1], rates[pair, 2]
                if state & (one | other) == one | other:
                    flow_in += states[state ^ one] * (rates[pair, 1] + double) + states[state ^ one ^ other] * double
                    flow_in += states[state ^ other] * (rates[pair, 0] + double)
                else:
                    rate_out += rates[pair, 0] + rates[pair, 1] + double
            step = flow_in / rate_out - states[state]
            states[state] = max(states[state] + omega * step, 0.0)
            change += abs(step)
            total += states[state]
        for state in range(len(states)):
            states[state] *= 1 / total
        if change < tolerance * total:
            return True
        if change > before:
            omega = (1 + omega) / 2
        before = change
    return False


@lean_kernel
def compute_marginals(queue: Queue) -> None:
    """Fill `queue.busy` and `queue.both` from the state probabilities."""
    for ambulance in range(len(queue.busy)):
        queue.busy[ambulance] = _all_busy(queue, 1 << ambulance)
    for pair in range(queue.used[0]):
        queue.both[pair] = _all_busy(queue, 1 << queue.ends[pair, 0] | 1 << queue.ends[pair, 1])


@lean_kernel
def _all_busy(queue: Queue, bits: int) -> float:
    """Return the probability that all ambulances in the bit mask are busy."""
    total, state = 0.0, bits
    while state < len(queue.states):
        total += queue.states[state]
        state = state + 1 | bits
    return total

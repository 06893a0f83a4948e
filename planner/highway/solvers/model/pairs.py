"""The pairs of ambulances that share atoms, and an approximation of the hypercube model that is built on them.

Each pair is a Markov chain of four states. The rest of the fleet acts on it only through the calls that overflow to
its two ambulances, at the rate that holds while each is free. Those rates come from the neighbouring pairs, and are
iterated to a fixed point. On a road the pairs form a chain, so this keeps the dependence that matters, at a cost
linear in the fleet. It is exact for two ambulances.
"""

from planner.core.compiled import lean_kernel
from planner.highway.solvers.model.road import BACKUP, DOUBLE, FIRST, SINGLE, Atoms, Queue, Road


@lean_kernel
def build_pairs(road: Road, atoms: Atoms, queue: Queue) -> None:
    """Sum the atoms' call rates by pair. Pair i is ambulances i and i + 1, and pairs across junctions follow those."""
    fleet = len(road.service)
    used = fleet - 1
    for ambulance in range(fleet):
        queue.solo_rate[ambulance] = 0
        _reset_pair(queue, ambulance, ambulance, ambulance + 1)
    for atom in range(atoms.used[0]):
        first, backup = atoms.servers[atom, FIRST], atoms.servers[atom, BACKUP]
        if backup < 0:
            queue.solo_rate[first] += atoms.rate[atom, SINGLE] + atoms.rate[atom, DOUBLE]
            queue.pair_of[atom] = -1
            continue
        low, high = min(first, backup), max(first, backup)
        pair = low
        if high != low + 1:
            pair = fleet - 1
            while pair < used and (queue.ends[pair, 0] != low or queue.ends[pair, 1] != high):
                pair += 1
            if pair == used:
                _reset_pair(queue, pair, low, high)
                used += 1
        queue.pair_of[atom] = pair
        queue.rates[pair, int(first > backup)] += atoms.rate[atom, SINGLE]
        queue.rates[pair, 2] += atoms.rate[atom, DOUBLE]
    queue.used[0] = used


@lean_kernel
def _reset_pair(queue: Queue, pair: int, low: int, high: int) -> None:
    queue.ends[pair, 0], queue.ends[pair, 1] = low, high
    queue.rates[pair, 0] = queue.rates[pair, 1] = queue.rates[pair, 2] = 0


@lean_kernel
def approximate(road: Road, queue: Queue, tolerance: float) -> None:
    """Fill `queue.busy` and `queue.both` by iterating the pair approximation to its fixed point."""
    inflow, rates, given = queue.inflow, queue.rates, queue.neighbour_busy
    for ambulance in range(len(inflow)):
        inflow[ambulance] = queue.solo_rate[ambulance]
    for pair in range(queue.used[0]):
        for end in range(2):
            inflow[queue.ends[pair, end]] += rates[pair, end] + rates[pair, 2] + rates[pair, 1 - end] * given[pair, end]
    for _ in range(10_000):
        change = 0.0
        for parity in range(2):  # neighbours take turns, so that the processor can overlap the divisions
            for pair in range(parity, queue.used[0], 2):
                i, k = queue.ends[pair, 0], queue.ends[pair, 1]
                i_first, k_first, double = rates[pair, 0], rates[pair, 1], rates[pair, 2]
                mu_i, mu_k = road.service[i], road.service[k]
                # The rates at which each becomes busy by itself: from both free, and while the other is busy.
                i_starts = inflow[i] - double - k_first * given[pair, 0]
                k_starts = inflow[k] - double - i_first * given[pair, 1]
                i_joins, k_joins = i_starts + k_first + double, k_starts + i_first + double
                # The balance equations, solved with the weight of "both free" set to 1.
                i_stay, k_stay = 1 / (mu_i + k_joins), 1 / (mu_k + i_joins)
                both = double + i_starts * k_joins * i_stay + k_starts * i_joins * k_stay
                both /= mu_i * mu_k * (i_stay + k_stay)
                only_i, only_k = (i_starts + mu_k * both) * i_stay, (k_starts + mu_i * both) * k_stay
                queue.both[pair] = both / (1 + only_i + only_k + both)
                for_i, for_k = only_k / (1 + only_k) - given[pair, 0], only_i / (1 + only_i) - given[pair, 1]
                inflow[i] += k_first * for_i
                inflow[k] += i_first * for_k
                given[pair, 0] += for_i
                given[pair, 1] += for_k
                change = max(change, abs(for_i), abs(for_k))
        if change < tolerance:
            break
    for ambulance in range(len(inflow)):
        queue.busy[ambulance] = inflow[ambulance] / (inflow[ambulance] + road.service[ambulance])

"""The default staging solver: swaps over typed bases, started from the choices of a Lagrangian bound."""

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.matrix import MatrixCosts
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.placement import TOLERANCE
from planner.staging.problem import StagingProblem
from planner.staging.solvers.bound import FleetBound
from planner.staging.solvers.mission_groups import MissionGroup
from planner.staging.solvers.proof import prove

_STEPS_A_ROUND, _ROUNDS_BEFORE_PROOF = 120, 8
_MOST_ROUNDS, _MOST_CELLS_PRICED = 10, 5e9
_FEW_MISSIONS, _QUICK_WORK = 2000, 400_000
"""Up to this size a proof is tried, whose nodes times missions may come to this work."""
_SECONDS_A_PAIR = 4e-7


class _SwapSearch:
    """A local search that moves one aircraft, or a helicopter and a plane together."""

    def __init__(self, staging: StagingProblem, groups: list[MissionGroup], stop: TimeLimit) -> None:
        self.groups, self.stop, self.aerodrome = groups, stop, staging.aerodrome
        self.helicopters, self.size = staging.helicopters, staging.helicopters + staging.planes
        self.cells_priced = 0

    def savings(self, fleet: Ints) -> tuple[float, Floats, Floats]:
        """Return the cost, and each swap's savings on the missions of all aircraft and on the helicopter-only ones."""
        total, saved = 0.0, np.zeros((2, len(self.aerodrome), self.size))
        for group in self.groups:
            cost, saving = group.costs.savings(fleet[: group.aircraft])
            total += cost
            saved[int(group.aircraft < self.size), :, : group.aircraft] += saving
            self.cells_priced += len(saving) * len(group.missions)
        return total, saved[0], saved[1]

    def best_move(self, fleet: Ints, shared: Floats, own: Floats) -> tuple[float, Ints]:
        """Return the best move's saving and the fleet after it. The two groups' savings are independent, and add up."""
        h, moves = self.helicopters, []
        free = np.where(np.isin(np.arange(len(shared)), fleet), -np.inf, 0)[:, None]
        runway = free + np.where(self.aerodrome, 0, -np.inf)[:, None]

        def offer(saving: Floats, *changes: str) -> None:
            """Note the best move of one kind, given its savings at [base b, helicopter r, plane s].

            A change such as "rs" puts r at the base of s.
            """
            if saving.size:
                b, r, s = np.unravel_index(saving.argmax(), saving.shape)
                slots, moved = {"r": r, "s": h + s}, fleet.copy()
                for change in changes:
                    moved[slots[change[0]]] = b if change[1] == "b" else fleet[slots[change[1]]]
                moves.append((float(saving[b, r, s]), moved))

        takes_over = own[fleet[h:], :h].T[None]
        may_leave = np.where(self.aerodrome[fleet[:h]], 0, -np.inf)[None, :, None]
        offer((shared + own + free)[:, :h, None], "rb")
        offer((shared + runway)[:, None, h:], "sb")
        offer(takes_over + may_leave, "rs", "sr")
        offer((shared + runway)[:, :h, None] + takes_over, "rs", "sb")
        offer(shared[:, None, h:] + (own + free)[:, :h, None] + may_leave, "sr", "rb")
        return max(moves, key=lambda move: move[0])

    def descend(self, fleet: Ints) -> tuple[float, Ints]:
        """Make the best move for as long as one saves, and return the cost and the fleet."""
        while True:
            total, shared, own = self.savings(fleet)
            saving, moved = self.best_move(fleet, shared, own)
            if saving <= 1e-11 * total or self.stop.due():
                return total, fleet
            fleet = moved


def _medians(staging: StagingProblem, groups: list[MissionGroup]) -> list[MedianProblem]:
    """Return the p-median problems of the missions that any aircraft may fly, and of the helicopter-only ones."""
    found = []
    for rotary, count in enumerate((staging.helicopters + staging.planes, staging.helicopters)):
        own = [group.costs for group in groups if staging.rotary[group.missions[0]] == rotary]
        table, weight = (own[0].table, own[0].weight) if own else (np.zeros((len(staging.bases), 1)), np.ones(1))
        found.append(MedianProblem(MatrixCosts(table), weight if count else 0 * weight, count, np.empty(0, np.int64)))
    return found


def solve_staging(
    staging: StagingProblem, groups: list[MissionGroup], start: Ints, stop: TimeLimit, seed: int, exact: bool
) -> tuple[Ints, float | None]:
    """Return the best fleet found and, if there was time for one, a lower bound on the cost of any fleet."""
    search, rng, few = (
        _SwapSearch(staging, groups, stop),
        np.random.default_rng(seed),
        len(staging.weight) <= _FEW_MISSIONS,
    )
    least, best = search.descend(start)
    stop.note(least, None)
    if stop.interrupts(2e-8 * len(staging.bases) * len(staging.weight)):
        return best, None
    medians, tried = _medians(staging, groups), set[bytes]()
    bound = FleetBound(staging, medians, best, 5 if few else 2)
    for _ in range(_ROUNDS_BEFORE_PROOF if few else _MOST_ROUNDS):
        before = bound.best
        bound.improve(least, _STEPS_A_ROUND, stop)
        shares = bound.state.share
        for fleet in map(bound.fleet, [shares] if few else [shares, shares * rng.random(len(shares)) ** 2]):
            is_open = bound.best < least * (1 - TOLERANCE) and search.cells_priced < _MOST_CELLS_PRICED
            if is_open and (key := np.sort(fleet).tobytes()) not in tried and not stop.due():
                tried.add(key)
                least, best = min((least, best), search.descend(fleet), key=lambda found: found[0])
        bound.rule_out(least * (1 + 1e-9))
        stop.note(least, lowest := min(max(bound.best, 0), least))
        if lowest >= least * (1 - TOLERANCE) or bound.converged or bound.best - before < 0.05 * (least - lowest):
            break
        if stop.due():
            break

    if lowest >= least * (1 - TOLERANCE) or not (exact or few) or stop.due():
        return best, lowest
    if not stop.allows(_SECONDS_A_PAIR * bound.alive.sum() * len(staging.weight) / len(best)):
        return best, lowest
    best, proven = prove(bound, best, stop, None if exact else _QUICK_WORK // len(staging.weight))
    return best, max(proven, lowest)

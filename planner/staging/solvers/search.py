"""The default staging solver: swaps over typed bases, started from the choices of a Lagrangian bound."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.location.solvers.median.benders import Group, solve_by_cuts
from planner.location.solvers.median.lagrangian import MedianBound
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.placement import TOLERANCE
from planner.staging.problem import Staging
from planner.staging.solvers.mission_groups import Part

_STEPS_A_ROUND, _ROUNDS_BEFORE_PROOF = 40, 7
_MOST_ROUNDS, _MOST_CELLS_PRICED = 60, 5e9
_FEW_MISSIONS, _QUICK_NODES = 2000, 500
"""Up to this size, a proof on HiGHS is quick."""


class _Search:
    def __init__(self, staging: Staging, parts: list[Part], stop: TimeLimit) -> None:
        self.parts, self.stop, self.aerodrome = parts, stop, staging.aerodrome
        self.helicopters, self.size = staging.helicopters, staging.helicopters + staging.planes
        self.cells_priced, self.latest = 0, np.empty(0, np.int64)

    def savings(self, fleet: Ints) -> tuple[float, Floats, Floats]:
        """The cost; what each swap saves on the missions of all aircraft; and on those of the helicopters alone."""
        total, saved = 0.0, np.zeros((2, len(self.aerodrome), self.size))
        for part in self.parts:
            cost, saving = part.costs.savings(fleet[: part.aircraft])
            total += cost
            saved[int(part.aircraft < self.size), :, : part.aircraft] += saving
            self.cells_priced += len(saving) * len(part.missions)
        return total, saved[0], saved[1]

    def best_move(self, fleet: Ints, shared: Floats, own: Floats) -> tuple[float, Ints]:
        """The saving, and the fleet afterwards. The two parts of the cost change apart, so their savings add."""
        h, moves = self.helicopters, []
        free = np.where(np.isin(np.arange(len(shared)), fleet), -np.inf, 0)[:, None]
        runway = free + np.where(self.aerodrome, 0, -np.inf)[:, None]

        def offer(saving: Floats, *changes: str) -> None:
            """`saving` is by [base b, helicopter r, plane s]. A change such as "rs" puts r at the base of s."""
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
        while True:
            total, shared, own = self.savings(fleet)
            saving, moved = self.best_move(fleet, shared, own)
            if saving <= 1e-11 * total or self.stop.due():
                return total, fleet
            fleet = moved

    def worth(self, values: list[Floats]) -> Floats:
        """Of each base (column) to each aircraft (row), given each part's value of the bases."""
        worth = np.zeros((self.size, len(self.aerodrome)))
        for part, value in zip(self.parts, values, strict=True):
            worth[: part.aircraft] += value
        worth[self.helicopters :, ~self.aerodrome] = -np.inf
        return worth

    def fleet_for(self, values: list[Floats]) -> Ints:
        return linear_sum_assignment(self.worth(values), maximize=True)[1].astype(np.int64)

    def choose(self, values: list[Floats]) -> list[Ints]:
        self.latest = self.fleet_for(values)
        return self.opened(self.latest)

    def shaken(self, fleet: Ints, rng: np.random.Generator) -> Ints:
        """With about a quarter of the aircraft at random bases."""
        bases = np.arange(len(self.aerodrome))
        stays, chance = rng.random(len(bases)) > 0.25, 0.1 * rng.random(len(bases))
        return self.fleet_for([np.isin(bases, own) * stays + chance for own in self.opened(fleet)])

    def opened(self, fleet: Ints) -> list[Ints]:
        return [fleet[: part.aircraft] for part in self.parts]


def solve_staging(
    staging: Staging, parts: list[Part], start: Ints, stop: TimeLimit, seed: int, exact: bool
) -> tuple[Ints, float]:
    """The best fleet found, and a bound on the cost of any."""
    search, rng = _Search(staging, parts, stop), np.random.default_rng(seed)
    least, best = search.descend(start)
    groups = [MedianProblem(part.costs.table, part.costs.weight, part.aircraft, start[:0]) for part in parts]
    lists = [group.lists() for group in groups]
    bound = MedianBound(groups, search.opened(best), search.choose, threaded=True)
    tried = set[bytes]()
    for _ in range(_ROUNDS_BEFORE_PROOF if len(staging.weight) <= _FEW_MISSIONS else _MOST_ROUNDS):
        if bound.value >= least * (1 - TOLERANCE) or bound.settled or stop.due():
            break
        lists = [
            group.widened(old, bases) for group, old, bases in zip(groups, lists, search.opened(best), strict=True)
        ]
        bound.improve(lists, least, _STEPS_A_ROUND)
        # The bound's best choice, its latest one, and the best fleet after a shake.
        for fleet in (search.fleet_for(bound.values), search.latest, search.shaken(best, rng)):
            is_open = bound.value < least * (1 - TOLERANCE) and search.cells_priced < _MOST_CELLS_PRICED
            if is_open and fleet.tobytes() not in tried:
                tried.add(fleet.tobytes())
                least, best = min((least, best), search.descend(fleet), key=lambda found: found[0])

    if bound.value >= least * (1 - TOLERANCE) or stop.due() or not (exact or len(staging.weight) <= _FEW_MISSIONS):
        return best, bound.value
    best, proven = prove(
        staging, parts, best, _hopeful(search, bound, least, best), stop, None if exact else _QUICK_NODES
    )
    return best, max(proven, bound.value)


def _hopeful(search: _Search, bound: MedianBound, least: float, best: Ints) -> Ints:
    """The bases that a better fleet might use."""
    worth = search.worth(bound.values)
    bonus, forced = 2 * search.size * worth.max() + 1, np.empty(worth.shape[1])
    for base in range(len(forced)):
        tempting = worth + bonus * (np.arange(len(forced)) == base)
        rows, columns = linear_sum_assignment(tempting, maximize=True)
        forced[base] = worth[rows, columns].sum() if base in columns else -np.inf
    return np.union1d(np.flatnonzero(bound.if_forced(forced) <= least * (1 + 1e-9)), best)


def prove(
    staging: Staging, parts: list[Part], best: Ints, bases: Ints, stop: TimeLimit, most_nodes: int | None
) -> tuple[Ints, float]:
    """On HiGHS, among these bases. A helicopter's base is in use, and a heliport that is in use has a helicopter."""
    counts, problems = (len(best), staging.helicopters), []
    for rotary, count in enumerate(counts):
        own = [part.costs for part in parts if staging.rotary[part.missions[0]] == rotary]
        table, weight = (own[0].table, own[0].weight) if own else (np.zeros((len(staging.bases), 1)), np.ones(1))
        problems.append(MedianProblem(table, weight, count, best[:0]))
    program, opened = Program(), [best[:count] for count in counts]
    least = sum(problem.total(sites) for problem, sites in zip(problems, opened, strict=True))
    used, rotary_wing = (Group(program, problem, bases, problem.free, least) for problem in problems)
    rows, columns = np.tile(np.arange(len(bases)), 2), np.r_[used.open, rotary_wing.open]
    program.add_rows(csr_array((np.repeat([1.0, -1.0], len(bases)), (rows, columns))), 0, staging.aerodrome[bases])
    (in_use, helicopters), bound = solve_by_cuts([used, rotary_wing], opened, stop, most_nodes)
    return np.r_[helicopters, np.setdiff1d(in_use, helicopters)], bound

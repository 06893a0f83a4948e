"""The default p-median solver, and the exact one that carries on from it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.problem import LocationProblem
from planner.location.solvers.median.bound import MedianBound
from planner.location.solvers.median.local_search import LocalSearch, core_size, fused, neighbours, rounded
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.proof import prove_median
from planner.location.solvers.placement import TOLERANCE, Placement, with_tolerance

_PATIENCE = 3
"""The search ends after so many rounds without a gain, once the bound has converged."""
_MOST_ROUNDS, _ROUND_WORK, _LEAST_STEPS, _ROUND_STEPS = 24, 3e8, 90, 300
_SMALL_GAP = 2e-5
"""Within this gap little is left to find."""
_FEW_SITES, _FEW_POINTS, _QUICK_NODES = 100, 5000, 300
"""Up to this size, a proof is quick."""


def solve_p_median(problem: MedianProblem, stop: TimeLimit, seed: int = 0, exact: bool = False) -> Placement:
    """Choose p sites that minimise the demand-weighted cost to the nearest one.

    Each round has two jobs, whatever the number of threads: a search from the rounded relaxation, and steps on the
    bound or, once that has converged, a search from the best placement. The better parts of all placements are kept.
    """
    if not problem.free:
        return problem.placement(problem.kept, problem.total(problem.kept))
    rng = np.random.default_rng(seed)
    best = first_placement(problem, problem.draw_medians(rng), rng, stop)
    least, work = problem.total(best), problem.costs.size / problem.free
    stop.note(least, None)
    if stop.interrupts(min(5e-8 * work, 1)):
        return problem.placement(best, problem.floor)
    bound, stalled = MedianBound(problem, best, rng), 0
    bound.smooth(best, stop)
    bound.improve(least, 60, stop)
    for turn in range(_MOST_ROUNDS):
        steps = int(np.clip(_ROUND_WORK / bound.step_work, _LEAST_STEPS, _ROUND_STEPS))
        ending = stop.seconds_left < 3 * bound.scan_seconds() or turn == _MOST_ROUNDS - 1
        if bound.partial and (turn % 4 == 3 or (ending and not bound.scans)) and stop.allows(bound.scan_seconds()):
            bound.scan(rng)
            bound.improve(least, 0, stop)
        stop.note(least, bound.value)
        is_slow = bound.partial or steps == _LEAST_STEPS
        settled = bound.ascent.converged or (is_slow and bound.value > 0.998 * least)
        close = bound.value >= least * (1 - _SMALL_GAP)
        if bound.value >= least * (1 - TOLERANCE) or (settled and (stalled >= _PATIENCE or close)) or stop.due():
            break
        start = np.sort(bound.sites[rounded(bound.ascent, problem.free, rng)])
        core = np.r_[bound.promising(core_size(problem)), neighbours(problem, best, 4, rng)]
        search = LocalSearch(problem, np.r_[core[bound.if_open[core] <= least], start], best)
        effort = 0 if close else min(steps * bound.step_work, _ROUND_WORK) * min(turn / 4, 1)
        jobs: list[Callable[[], Ints | None]] = [
            partial(search.improved, medians, int(rng.integers(2**62)), effort, stop) for medians in (start, best)
        ]
        if not bound.ascent.converged:
            jobs[1] = partial(bound.improve, least, steps, stop)
        stalled += 1
        for found in (own for own in on_threads(jobs) if own is not None):
            mixed = search.improved(fused(problem, best, found), 0, 0, stop)
            if (total := problem.total(mixed)) < least:
                stalled = 0 if total < least * (1 - 2e-6) else stalled
                best, least = mixed, total

    lowest = max(bound.value, problem.floor)
    small = problem.sites <= _FEW_SITES and problem.points <= _FEW_POINTS
    if lowest < least * (1 - TOLERANCE) and (exact or small) and not stop.due():
        best, proven = prove_median(bound, best, stop, None if exact else _QUICK_NODES)
        lowest = max(lowest, proven)
    return problem.placement(best, lowest)


def first_placement(problem: MedianProblem, medians: Ints, rng: np.random.Generator, stop: TimeLimit) -> Ints:
    """Return the medians after a few descents, each among other sites."""
    least, size = problem.total(medians), core_size(problem)
    for _ in range(1 if size >= problem.sites else 3):
        if stop.interrupts(3e-6 * problem.points):
            break
        core = np.arange(problem.sites)
        if size < problem.sites:
            core = np.r_[
                problem.draw_sites(rng, problem.paid(medians), size // 2), neighbours(problem, medians, 3, rng)
            ]
        found = LocalSearch(problem, core, medians).improved(medians, 0, 0, stop)
        if (total := problem.total(found)) < least:
            medians, least = found, total
    return medians


def with_lower_mean_cost(problem: LocationProblem, sites: Ints, radius: float, kept: Ints, stop: TimeLimit) -> Ints:
    """Swap sites to lower the mean cost while all points stay within the radius, as many placements tie on that."""
    free, radius = np.setdiff1d(sites, kept), with_tolerance(radius)
    if not len(free) or np.isinf(radius):
        return sites
    weight = np.maximum(problem.weight, 1e-6 * problem.weight.max())
    median = MedianProblem(problem.costs, weight, len(sites), kept, radius)
    swapped = median.with_kept(first_placement(median, free, np.random.default_rng(0), stop))
    return swapped if problem.costs.least(swapped).max() <= radius else sites

"""Backup coverage (Daskin and Stern, 1981): of the covers of one size, the one that has the most demand twice."""

from dataclasses import replace
from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.covering.backup_kernels import BEST, BackupSearch, anneal_backup
from planner.location.solvers.covering.problem import CoveringProblem, covering_problem
from planner.location.solvers.covering.search import bounded
from planner.location.solvers.median.kernels import OpenSites
from planner.location.solvers.placement import Placement

_WORK_AN_ENTRY, _MOST_WORK, _STAGES = 2500, 3e9, 100
_MOST_ROUNDS, _PATIENCE = 6, 2
_QUICK_ENTRIES = 2500


def with_most_backup(
    problem: LocationProblem, cover: Placement, radius: float, kept: Ints, stop: TimeLimit, seed: int, exact: bool
) -> Placement:
    """Return a cover of as many sites as this one. The model is the double standard with both radii alike."""
    options = ModelOptions(model="double-standard", r1=radius, r2=radius, alpha=0, max_per_site=1)
    covering, rng = covering_problem(problem, options, len(cover.sites), kept), np.random.default_rng(seed)
    best, stalled, share = np.bincount(cover.sites, minlength=len(problem.sites)), 0, stop.share(0.7)
    for _ in range(_MOST_ROUNDS * (len(kept) < covering.p)):
        stop.note(covering.score(best)[2], None)
        if stalled >= _PATIENCE or share.due():
            break
        found = on_threads(partial(_annealed, covering, best, heat, int(rng.integers(2**62)), share) for heat in (2, 4))
        winner = max(best, *found, key=covering.score)
        best, stalled = winner, stalled + 1 if winner is best else 0
    result = bounded(covering, best, stop, exact, len(covering.near.sites) <= _QUICK_ENTRIES)
    return replace(cover, sites=result.sites, backup_bound=result.bound)


def _annealed(covering: CoveringProblem, vehicles: Ints, heat: float, seed: int, stop: TimeLimit) -> Ints:
    reach, weight, sites = covering.near, covering.weight, np.flatnonzero(vehicles)
    no_costs, usual = np.zeros(len(reach.sites)), float(weight.mean())
    lists = Lists(reach.site_start, reach.points, no_costs), Lists(reach.point_start, reach.sites, no_costs)
    near, slots = OpenSites.of(*lists, weight, sites), np.flatnonzero(covering.least[sites] == 0)
    figures = np.zeros(3)
    figures[BEST] = covering.score(vehicles)[2]
    loss, extra = np.zeros((2, len(sites)))
    search = BackupSearch(weight, weight + 10 * usual, loss, extra, sites.copy(), figures, np.array([seed]))
    work, scale = min(_WORK_AN_ENTRY * len(reach.sites), _MOST_WORK), np.sqrt(len(weight) / len(sites) / 30)
    for share in np.geomspace(1, 0.2, _STAGES):
        anneal_backup(near, search, slots, usual, float(heat * share * scale), int(work / _STAGES))
        if stop.interrupts(2e-9 * work):
            break
    return np.bincount(search.best, minlength=len(vehicles))

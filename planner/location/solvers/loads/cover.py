"""Capacitated set covering (Current and Storbeck, 1988), in which each point goes whole to one post in reach."""

from functools import partial
from math import ceil

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.problem import LocationProblem
from planner.location.solvers.center.search import solve_lscp
from planner.location.solvers.diagnosis import cut_short_before
from planner.location.solvers.lagrangian import ANY_NUMBER, LagrangianBound
from planner.location.solvers.loads.annealing import Annealer, Districts
from planner.location.solvers.loads.integer_program import solve_loads
from planner.location.solvers.loads.limits import check_limits, fewest_posts, packing_error, room_of
from planner.location.solvers.median.local_search import rounded
from planner.location.solvers.median.search import with_lower_mean_cost
from planner.location.solvers.placement import Placement, with_tolerance

_WORK_A_POINT, _MOST_WORK, _TRIES = 3e5, 1e9, 3
_QUICK_PAIRS, _QUICK_NODES = 1000, 200


def solve_loaded_cover(
    problem: LocationProblem, radius: float, kept: Ints, stop: TimeLimit, seed: int, exact: bool
) -> Placement:
    """Choose the fewest sites that can each serve their points within the radius and within their limit."""
    check_limits(problem, None, kept, radius)
    every, weight, rng = np.arange(len(problem.sites)), problem.weight, np.random.default_rng(seed)
    plain = solve_lscp(problem.costs, radius, kept, stop.share(0.3), seed, effort=0.02)
    lists = problem.costs.within(every, with_tolerance(radius))
    lists = lists._replace(cost=lists.cost * np.maximum(weight, 1e-6 * weight.max())[lists.member])
    annealer = Annealer(lists, weight, room_of(problem), np.isin(every, kept))
    fewest, work = max(int(plain.bound or 1), fewest_posts(problem, kept)), min(_WORK_A_POINT * len(weight), _MOST_WORK)
    best = _first_districts(annealer, plain.sites, work / 20, stop)
    if best.cost < np.inf and len(best.sites) > fewest:
        best, fewest = _with_fewer_posts(annealer, best, fewest, work, rng, stop)
    most = len(best.sites) if best.cost < np.inf else len(every) + 1
    if fewest < most and (exact or len(lists.cost) <= _QUICK_PAIRS * (1 if best.cost < np.inf else 20)):
        nodes = None if exact else _QUICK_NODES
        found, proven = solve_loads(lists, weight, annealer.room, annealer.fixed, ANY_NUMBER, most - 0.5, stop, nodes)
        best, fewest = found if found and len(found.sites) < most else best, max(fewest, ceil(proven - 1e-6))
    if best.cost == np.inf:
        if stop.cut_short:
            raise cut_short_before("found a post for every point")
        raise packing_error(problem, None, kept, best.own, fewest > len(every))
    stop.note(len(best.sites), fewest)
    nearer = with_lower_mean_cost(problem, best.sites, radius, kept, stop)
    starts = (best.sites, best.own), (nearer, None)
    polished = on_threads(partial(annealer.run, sites, seed, work / 5, stop, 0.1, own) for sites, own in starts)
    best = min(polished, key=lambda own: own.cost)
    order = np.argsort(best.sites)
    return Placement(best.sites[order], len(order), min(fewest, len(order)), np.argsort(order)[best.own])


def _first_districts(annealer: Annealer, sites: Ints, work: float, stop: TimeLimit) -> Districts:
    """Add the sites that reach the most demand that is left out, until none is or all sites are open."""
    lists, load, count = annealer.lists, annealer.load, len(annealer.room)
    while (found := annealer.run(sites, 0, work * (20 if len(sites) == count else 1), stop)).cost == np.inf:
        if len(sites) == count:
            break
        sites, left = found.sites, np.where(found.own < 0, load + 1e-9 * load.max(), 0)
        enough = left.sum() / np.minimum(annealer.room, load.sum()).mean()
        for _ in range(min(ceil(enough + len(sites) / (2 if stop.due() else 30)), count - len(sites))):
            gains = np.minimum(np.bincount(lists.owner, left[lists.member], count), annealer.room)
            gains[sites] = -1
            sites = np.append(sites, site := int(gains.argmax()))
            points = lists.member[lists.start[site] : lists.start[site + 1]]
            left[points] *= max(1 - gains[site] / (left[points].sum() or 1), 0.01)
    return found


def _with_fewer_posts(
    annealer: Annealer, best: Districts, fewest: int, work: float, rng: np.random.Generator, stop: TimeLimit
) -> tuple[Districts, int]:
    """Return districts with fewer posts and a better bound, by searches from the best ones and from the relaxation."""
    lists, load = annealer.lists, annealer.load
    scale = load / min(annealer.room.max(), load.sum()) + 0.3 * len(best.sites) / len(load)
    bound = LagrangianBound(
        lists._replace(cost=np.zeros(len(lists.cost))), np.ones(len(load)), ANY_NUMBER, scale / 2, scale, load=load,
        room=annealer.room, forced=annealer.fixed,
    )  # fmt: skip
    failures, bounded = 0, False
    while len(best.sites) > fewest and failures <= _TRIES and not stop.due():
        stop.note(len(best.sites), fewest)
        if failures and not bounded:
            bound.improve(
                len(best.sites), int(np.clip(work / len(lists.cost), 150, 900)), stop, len(best.sites) - 0.999
            )
            fewest, bounded = max(fewest, ceil(max(bound.best, 0) - 1e-6)), True
            continue
        count = len(best.sites) - 1 - (0 if bounded else (len(best.sites) - fewest) // 10)
        loads = np.where(annealer.fixed[best.sites], np.inf, np.bincount(best.own, load, len(best.sites)) + 1e-9)
        starts = [best.sites[np.argsort(-loads * rng.uniform(0.5, 1, len(loads)))[:count]] for _ in range(2)]
        if bounded:
            starts[1] = rounded(bound, count, rng)
        effort = work * (1 if failures else 0.1)
        found = on_threads(partial(annealer.run, own, int(rng.integers(2**62)), effort, stop) for own in starts)
        better = min(found, key=lambda own: own.cost)
        best, failures = (better, 0) if better.cost < np.inf else (best, failures + 1)
    return best, fewest

"""The default search. Bases and splits are annealed together on the pair approximation, in many independent chains.

The chains' ends are spliced, and the best are finished by a descent, on the exact model if that is asked for.
"""

from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.highway.solvers.anneal_kernels import BEST, anneal
from planner.highway.solvers.descent import GAIN, Found, descend, wide_steps
from planner.highway.solvers.model.road import Road
from planner.highway.solvers.scoring import Goal, Judge, judge_for, measured, scores
from planner.highway.solvers.space import Space, drawn

_STAGES = 50
_HOT, _COLD = 0.2, 0.0005
"""Temperatures, in one ambulance's share of the score."""
_FINALISTS = 6
_MOST_WORK = 160_000_000
"""In evaluations times ambulances: about 20 s on two cores."""


def solve_by_annealing(
    road: Road, space: Space, goal: Goal, today: Ints, exact: bool, stop: TimeLimit, seed: int, effort: float = 1
) -> list[Ints]:
    """The best first."""
    fleet, genes = len(road.service), len(space.free)
    if not genes:
        return [today]
    # Each evaluation finds the way from every base to every port.
    cost = fleet * (1 + bool(len(road.port_km)) + len(road.port_km) / 5)
    moves = min(4000 * genes**2 * (2 if len(road.port_km) else 1), _MOST_WORK / cost) * effort
    chains = int(np.clip(moves / (100 * genes**2) // 2 * 2, 2 if fleet > 100 else 8, 48))
    part, scout, steps = stop.share(0.85), judge_for(road, space, False), wide_steps(space)
    jobs = (partial(_chain, road, space, goal, [seed, k], int(moves / chains), part, chains - k) for k in range(chains))
    results, hurried = zip(*on_threads(jobs), strict=True)
    ends = np.unique(np.array([*results, today]), axis=0)
    ends = ends[np.argsort(scores(measured(scout, ends), goal), kind="stable")]
    finalists = np.unique([_spliced(scout, goal, ends, stop), *ends[: _FINALISTS if fleet <= 20 else 1]], axis=0)

    def finish(genes: Ints) -> Found:
        cheap = judge_for(road, space, False) if exact else None
        return descend(judge_for(road, space, exact), goal, genes, steps, stop, cheap)

    found = on_threads(partial(finish, genes) for genes in finalists)
    stop.cut_short |= any(hurried)
    return [found[k][0] for k in np.argsort(scores(np.array([values for _, values in found]), goal), kind="stable")]


def _chain(
    road: Road, space: Space, goal: Goal, seed: list[int], moves: int, stop: TimeLimit, waiting: int
) -> tuple[Ints, bool]:
    """Its best genes, and whether time was short. Then it cools faster, as a chain that stops hot has found nothing."""
    rng, judge, own = np.random.default_rng(seed), judge_for(road, space, False), stop.share(min(2 / waiting, 1))
    genes, stage, seconds = drawn(space, rng), 0, own.seconds_left
    chain, random = np.tile(genes, (3, 1)), rng.integers(2**62, size=1)
    values = measured(judge, genes[None])
    totals = np.repeat(scores(values, goal), 3)
    heats = np.geomspace(_HOT, _COLD, _STAGES) * (values[0, goal.objective] + 1e-6) / len(road.service)
    hurried = False
    while stage < _STAGES and not stop.due():
        anneal(judge, goal, chain, totals, heats[stage], moves // _STAGES + 1, random)
        stage += 1
        if (
            np.isfinite(seconds)
            and seconds > 0
            and (due := int(_STAGES * (1 - own.seconds_left / seconds))) > stage + 5
        ):
            stage, hurried = due - 5, True
    return chain[BEST], hurried or stage < _STAGES


def _spliced(judge: Judge, goal: Goal, ends: Ints, stop: TimeLimit) -> Ints:
    """The best end takes over parts of the road from the others, while that gains."""
    best: Ints = ends[0]
    fleet = len(best) // 2
    for _ in range(fleet):
        trials = [best[None]]
        for other in ends:
            differs = (best != other).reshape(2, fleet).any(axis=0)
            part = np.tile((~differs).cumsum(), 2)
            trials.append(np.where(part == np.unique(part)[:, None], other, best))
        totals = scores(measured(judge, rows := np.vstack(trials)), goal)
        if not totals.min() < totals[0] - GAIN or stop.due():
            break
        best = rows[totals.argmin()]
    return best

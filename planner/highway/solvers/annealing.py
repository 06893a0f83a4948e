"""The default search. Bases and splits are annealed together on the pair approximation, in many independent chains.

The chains' ends are spliced, and the best are finished by a descent, on the exact model if that is asked for.
"""

from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.highway.solvers.anneal_kernels import BEST, anneal
from planner.highway.solvers.descent import MIN_GAIN, ScoredGenes, descend, wide_steps
from planner.highway.solvers.model.road import Road
from planner.highway.solvers.scoring import Evaluator, Objective, evaluate_rows, make_evaluator, scores
from planner.highway.solvers.space import SearchSpace, random_genes

_STAGES = 50
_HOT, _COLD = 0.2, 0.0005
"""The first and last temperatures, in units of one ambulance's share of the score."""
_FINALISTS = 6
_MOST_WORK = 160_000_000
"""The cap on evaluations times ambulances, which takes about 20 s on two cores."""


def solve_by_annealing(
    road: Road,
    space: SearchSpace,
    objective: Objective,
    today: Ints,
    exact: bool,
    stop: TimeLimit,
    seed: int,
    effort: float = 1,
) -> list[Ints]:
    """Return the genes of a few local optima, the best first. `effort` scales the number of moves."""
    fleet, genes = len(road.service), len(space.free)
    if not genes:
        return [today]
    # Each evaluation finds the way from every base to every port.
    cost = fleet * (1 + bool(len(road.port_km)) + len(road.port_km) / 5)
    moves = min(4000 * genes**2 * (2 if len(road.port_km) else 1), _MOST_WORK / cost) * effort
    chains = int(np.clip(moves / (100 * genes**2) // 2 * 2, 2 if fleet > 100 else 8, 48))
    part, surrogate, steps = stop.share(0.85), make_evaluator(road, space, False), wide_steps(space)
    jobs = (
        partial(_run_chain, road, space, objective, [seed, k], int(moves / chains), part, chains - k)
        for k in range(chains)
    )
    results, hurried = zip(*on_threads(jobs), strict=True)
    ends = np.unique(np.array([*results, today]), axis=0)
    ends = ends[np.argsort(scores(evaluate_rows(surrogate, ends), objective), kind="stable")]
    finalists = np.unique(
        [_splice(surrogate, objective, ends, stop), *ends[: _FINALISTS if fleet <= 20 else 1]], axis=0
    )

    def finish(genes: Ints) -> ScoredGenes:
        surrogate = make_evaluator(road, space, False) if exact else None
        return descend(make_evaluator(road, space, exact), objective, genes, steps, stop, surrogate)

    found = on_threads(partial(finish, genes) for genes in finalists)
    stop.cut_short |= any(hurried)
    return [
        found[k][0] for k in np.argsort(scores(np.array([values for _, values in found]), objective), kind="stable")
    ]


def _run_chain(
    road: Road, space: SearchSpace, objective: Objective, seed: list[int], moves: int, stop: TimeLimit, waiting: int
) -> tuple[Ints, bool]:
    """Anneal from a random setup. Return the best genes, and whether time was short.

    `waiting` counts the chains that must still share the time. A chain that falls behind cools faster, as one that
    stops while hot has found nothing.
    """
    rng, evaluator, own = (
        np.random.default_rng(seed),
        make_evaluator(road, space, False),
        stop.share(min(2 / waiting, 1)),
    )
    genes, stage, seconds = random_genes(space, rng), 0, own.seconds_left
    chain, random = np.tile(genes, (3, 1)), rng.integers(2**62, size=1)
    values = evaluate_rows(evaluator, genes[None])
    totals = np.repeat(scores(values, objective), 3)
    temperatures = np.geomspace(_HOT, _COLD, _STAGES) * (values[0, objective.measure] + 1e-6) / len(road.service)
    hurried = False
    while stage < _STAGES and not stop.due():
        anneal(evaluator, objective, chain, totals, temperatures[stage], moves // _STAGES + 1, random)
        stage += 1
        if (
            np.isfinite(seconds)
            and seconds > 0
            and (due := int(_STAGES * (1 - own.seconds_left / seconds))) > stage + 5
        ):
            stage, hurried = due - 5, True
    return chain[BEST], hurried or stage < _STAGES


def _splice(evaluator: Evaluator, objective: Objective, ends: Ints, stop: TimeLimit) -> Ints:
    """Return the best of the chains' ends, after copying in parts of the road from the others while that gains."""
    best: Ints = ends[0]
    fleet = len(best) // 2
    for _ in range(fleet):
        trials = [best[None]]
        for other in ends:
            differs = (best != other).reshape(2, fleet).any(axis=0)
            part = np.tile((~differs).cumsum(), 2)
            trials.append(np.where(part == np.unique(part)[:, None], other, best))
        totals = scores(evaluate_rows(evaluator, rows := np.vstack(trials)), objective)
        if not totals.min() < totals[0] - MIN_GAIN or stop.due():
            break
        best = rows[totals.argmin()]
    return best

"""The default search. Bases and splits are annealed together on the pair approximation, in many independent chains.

The chains' ends are spliced, and the best are finished by a descent, on the exact model if that is asked for.
"""

from functools import partial

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.highway.solvers.anneal_kernels import BEST, anneal
from planner.highway.solvers.descent import MIN_GAIN, ScoredGenes, best_first, descend, wide_steps
from planner.highway.solvers.scoring import Evaluator, Objective, SearchProblem, evaluate_rows, scores
from planner.highway.solvers.space import random_genes

_STAGES = 50
_HOT, _COLD = 0.2, 0.0005
"""The first and last temperatures, in units of one ambulance's share of the score."""
_FINALISTS = 6
_MOST_WORK = 160_000_000
"""The cap on evaluations times ambulances, which takes about 20 s on two cores."""


def solve_by_annealing(
    problem: SearchProblem, objective: Objective, today: Ints, stop: TimeLimit, seed: int, effort: float = 1
) -> list[Ints]:
    """Return the genes of a few local optima, the best first. `effort` scales the number of moves."""
    fleet, ports, genes = len(problem.road.service), len(problem.road.port_km), len(problem.space.free)
    if not genes:
        return [today]
    # Each evaluation finds the way from every base to every port.
    cost = fleet * (1 + bool(ports) + ports / 5)
    moves = min(4000 * genes**2 * (2 if ports else 1), _MOST_WORK / cost) * effort
    chains = int(np.clip(moves / (100 * genes**2) // 2 * 2, 2 if fleet > 100 else 8, 48))
    part, surrogate, steps = stop.share(0.85), problem.evaluator(approximate=True), wide_steps(problem.space)
    jobs = (
        partial(_run_chain, problem, objective, [seed, k], int(moves / chains), part, chains - k) for k in range(chains)
    )
    results, hurried = zip(*on_threads(jobs), strict=True)
    ends = np.unique(np.array([*results, today]), axis=0)
    ends = ends[np.argsort(scores(evaluate_rows(surrogate, ends), objective), kind="stable")]
    spliced = _splice(surrogate, objective, ends, stop)
    finalists = np.unique([spliced, *ends[: _FINALISTS if fleet <= 20 else 1]], axis=0)

    def finish(genes: Ints) -> ScoredGenes:
        return descend(problem.evaluator(), objective, genes, steps, stop, problem.surrogate())

    found = on_threads(partial(finish, genes) for genes in finalists)
    stop.cut_short |= any(hurried)
    return [genes for genes, _ in best_first(found, objective)]


def _run_chain(
    problem: SearchProblem, objective: Objective, seed: list[int], moves: int, stop: TimeLimit, waiting: int
) -> tuple[Ints, bool]:
    """Anneal from a random setup. Return the best genes, and whether time was short.

    `waiting` counts the chains that must still share the time. A chain that falls behind cools faster, as one that
    stops while hot has found nothing.
    """
    rng, evaluator = np.random.default_rng(seed), problem.evaluator(approximate=True)
    own, fleet = stop.share(min(2 / waiting, 1)), len(problem.road.service)
    genes, stage, seconds = random_genes(problem.space, rng), 0, own.seconds_left
    chain, random = np.tile(genes, (3, 1)), rng.integers(2**62, size=1)
    values = evaluate_rows(evaluator, genes[None])
    totals = np.repeat(scores(values, objective), 3)
    temperatures = np.geomspace(_HOT, _COLD, _STAGES) * (values[0, objective.measure] + 1e-6) / fleet
    hurried = False
    while stage < _STAGES and not stop.due():
        anneal(evaluator, objective, chain, totals, temperatures[stage], moves // _STAGES + 1, random)
        stage += 1
        if 0 < seconds < np.inf and (due := int(_STAGES * (1 - own.seconds_left / seconds))) > stage + 5:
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

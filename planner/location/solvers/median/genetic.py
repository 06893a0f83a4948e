"""The greedy start and the genetic algorithm of Vasic et al. for the p-median problem."""

from math import comb

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.swaps import savings
from planner.location.solvers.placement import Placement

_GENERATIONS = 200
_LEAST_POPULATION = 10
"""So that a tenth of it is somebody."""


def _greedy_medians(problem: MedianProblem) -> Ints:
    """Repeated 1-medians. After each, every point is charged its cost to the nearest median so far."""
    medians, weighed = np.empty(0, np.int64), problem.weight > 0
    alone = np.divide(problem.most, problem.weight, out=np.zeros(problem.points), where=weighed)
    table = problem.table if problem.complete else np.minimum(problem.table, alone)
    while len(medians) < problem.free:
        gains = savings(table, problem.weight, alone, medians)[1][:, -1]
        gains[medians] = -1
        medians = np.append(medians, gains.argmax())
    return medians


def solve_greedy(problem: MedianProblem) -> Placement:
    medians = _greedy_medians(problem)
    return Placement(problem.with_kept(medians), problem.total(medians))


def solve_genetic(problem: MedianProblem, stop: TimeLimit, seed: int = 0) -> Placement:
    """A chromosome lists p sites. Of a population of 3n/p, a tenth starts as the greedy one, and a tenth is elite."""
    rng, p = np.random.default_rng(seed), problem.free
    size = max(3 * problem.sites // p, _LEAST_POPULATION)
    tested: dict[frozenset[int], float] = {}

    def cost(genes: Ints) -> float:
        key = frozenset(genes.tolist())
        if len(key) < p:
            return np.inf  # a site twice is infeasible
        return tested[key] if key in tested else problem.total(genes)

    def is_new(genes: Ints) -> bool:
        key = frozenset(genes.tolist())
        if len(key) < p or key in tested:
            return False
        tested[key] = problem.total(genes)
        return True

    def offspring(parents: list[Ints]) -> Ints:
        mother, father = (parents[number] for number in rng.integers(len(parents), size=2))
        cut = round(p * rng.uniform(0.5, 0.6))
        child: Ints = min(np.r_[mother[:cut], father[cut:]], np.r_[father[:cut], mother[cut:]], key=cost)
        child[rng.integers(p)] = rng.integers(problem.sites)
        return child

    population = [_greedy_medians(problem)] * (size // 10)
    is_new(population[0])
    for generation in range(_GENERATIONS + 1):
        if len(tested) == comb(problem.sites, p):
            break
        parents, population = population, sorted(population, key=cost)[: size // 10]
        for _ in range(5 * size):  # a small problem runs out of untested chromosomes
            if len(population) == size or stop.due():
                break
            genes = offspring(parents) if generation else rng.choice(problem.sites, p, replace=False)
            if is_new(genes):
                population.append(genes)
    best = min(population, key=cost)
    return Placement(problem.with_kept(best), problem.total(best))

"""The greedy start and the genetic algorithm of Vasic et al. for the p-median problem."""

from math import comb

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.matrix import MatrixCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.swaps import swap_savings
from planner.location.solvers.placement import Placement

_GENERATIONS = 200
_LEAST_POPULATION = 10
"""With fewer chromosomes, the elite tenth would be empty."""


def _tabled(problem: LocationProblem, p: int, kept: Ints) -> MedianProblem:
    """Return the problem with a whole matrix of costs, which both of these methods go through again and again."""
    return MedianProblem(MatrixCosts(problem.costs.rows(np.arange(len(problem.sites)))), problem.weight, p, kept)


def _greedy_medians(problem: MedianProblem, stop: TimeLimit) -> Ints:
    """Return medians chosen one at a time, each the site that saves most. Once time is up, the rest are drawn."""
    medians, weighed = np.empty(0, np.int64), problem.weight > 0
    alone = np.divide(problem.most, problem.weight, out=np.zeros(problem.points), where=weighed)
    table = problem.costs.rows(np.arange(problem.sites))
    np.minimum(table, alone, out=table)
    alone = np.minimum(alone, table.max(axis=0))
    while len(medians) < problem.free:
        if stop.interrupts(2e-9 * table.size * problem.free):
            return problem.draw_medians(np.random.default_rng(0), medians)
        gains = swap_savings(table, problem.weight, alone, medians)[1][:, -1]
        gains[medians] = -1
        medians = np.append(medians, gains.argmax())
    return medians


def solve_greedy(problem: LocationProblem, options: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    """Solve the p-median problem by repeated 1-medians. This gives no bound."""
    median = _tabled(problem, p, kept)
    return median.placement(_greedy_medians(median, stop))


def solve_genetic(problem: LocationProblem, options: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    """Solve the p-median problem by the genetic algorithm, in which a chromosome lists p sites.

    Of a population of 3n/p, a tenth starts as the greedy solution, and the best tenth survives each generation.
    """
    median = _tabled(problem, p, kept)
    rng, p = np.random.default_rng(options.seed), median.free
    size = max(3 * median.sites // p, _LEAST_POPULATION)
    tested: dict[frozenset[int], float] = {}

    def cost(genes: Ints) -> float:
        key = frozenset(genes.tolist())
        if len(key) < p:
            return np.inf  # a site twice is infeasible
        return tested[key] if key in tested else median.total(genes)

    def is_new(genes: Ints) -> bool:
        key = frozenset(genes.tolist())
        if len(key) < p or key in tested:
            return False
        tested[key] = median.total(genes)
        return True

    def offspring(parents: list[Ints]) -> Ints:
        mother, father = (parents[number] for number in rng.integers(len(parents), size=2))
        cut = round(p * rng.uniform(0.5, 0.6))
        child: Ints = min(np.r_[mother[:cut], father[cut:]], np.r_[father[:cut], mother[cut:]], key=cost)
        child[rng.integers(p)] = rng.integers(median.sites)
        return child

    population = [_greedy_medians(median, stop)] * (size // 10)
    is_new(population[0])
    for generation in range(_GENERATIONS + 1):
        if len(tested) == comb(median.sites, p) or stop.due():
            break
        parents, population = population, sorted(population, key=cost)[: size // 10]
        for _ in range(5 * size):  # a small problem runs out of untested chromosomes
            if len(population) == size or stop.due():
                break
            genes = offspring(parents) if generation else rng.choice(median.sites, p, replace=False)
            if is_new(genes):
                population.append(genes)
    return median.placement(min(population, key=cost))

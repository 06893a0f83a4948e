"""The paper's hybrid genetic algorithm (sections 4 and 5): the bases, then the districts of the best nc of them."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.highway.solvers.descent import Found, descend, single_steps
from planner.highway.solvers.model.road import Road
from planner.highway.solvers.scoring import Goal, Judge, judge_for, measured, scores
from planner.highway.solvers.space import Space, drawn, nearest, only, setup_of


@dataclass(frozen=True)
class Breeding:
    crossover: float
    mutation: float
    generations: int = 10
    population: int = 10


LOCATION, DISTRICTING = Breeding(0.7, 0.1), Breeding(0.5, 0.06)


def solve_genetic(road: Road, space: Space, goal: Goal, nc: int, exact: bool, stop: TimeLimit, seed: int) -> Ints:
    rng, fleet = np.random.default_rng(seed), len(road.service)
    halved = np.concatenate([space.origin[:fleet], np.full(fleet, 0.5)])
    bases = only(space, slice(0, fleet), halved)
    located = _evolve(judge_for(road, bases, exact), goal, LOCATION, rng, stop)[:nc]
    best = []
    for genes, _ in located:
        splits = only(space, slice(fleet, None), setup_of(bases, genes))
        genes, values = _evolve(judge_for(road, splits, exact), goal, DISTRICTING, rng, stop)[0]
        best.append((scores(values[None], goal)[0], setup_of(splits, genes).tolist()))
    return nearest(space, np.array(min(best)[1]))


def _evolve(judge: Judge, goal: Goal, how: Breeding, rng: np.random.Generator, stop: TimeLimit) -> list[Found]:
    """All distinct local optima that came up, the best first."""
    space, moves, seen = judge.space, single_steps(judge.space), dict[bytes, Found]()

    def improved(genes: Ints) -> Found:
        found = seen.get(genes.tobytes()) or descend(judge, goal, genes, moves, stop)
        return seen.setdefault(found[0].tobytes(), found)

    population = [improved(drawn(space, rng)) for _ in range(how.population)]
    for _ in range(how.generations * (len(space.free) > 0)):
        fitness = 1 / scores(np.array([values for _, values in population]), goal)
        parents = [population[k] for k in rng.choice(how.population, how.population, p=fitness / fitness.sum())]
        children = np.array([genes for genes, _ in parents])
        for one in range(0, how.population - 1, 2):
            if rng.random() < how.crossover:
                cut = rng.choice(space.free[1:] if len(space.free) > 1 else space.free)
                children[[one, one + 1], cut:] = children[[one + 1, one], cut:]
        mutated = rng.random(children.shape) < how.mutation
        children = np.where(mutated, rng.integers(space.top + 1, size=children.shape), children)
        feasible = np.isfinite(measured(judge, children)[:, 0])
        population = [
            improved(child) if ok else parent for child, ok, parent in zip(children, feasible, parents, strict=True)
        ]
    return sorted(seen.values(), key=lambda found: scores(found[1][None], goal)[0])

"""The particle swarm planner (Baldassarre et al., section 3.1).

A particle gives each waiting patient a number. In the order of those numbers the patients are inserted where they
add the least distance, more severe ones ahead on each route; 2-opt then tidies the routes. Particles fly by

    velocity = inertia * velocity + local pull * (own best - position) + global pull * (swarm's best - position)
"""

from dataclasses import dataclass

import numpy as np

from planner.core.time_limit import Stop
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Situation
from planner.dispatch.solvers.coverage import Coverage
from planner.dispatch.solvers.legs import Legs
from planner.dispatch.solvers.pso import kernels as pso_kernels


@dataclass(frozen=True)
class Swarm:
    particles: int = 30
    inertia: float = 0.6
    local_pull: float = 0.3
    global_pull: float = 0.1
    iterations: int = 1000
    patience: int = 50
    """Iterations without a gain before the search ends."""


class PsoPlanner:
    replans_on_drop = False

    def __init__(
        self, paths: Paths, coverage: Coverage | None, stop: Stop, seed: int, swarm: Swarm | None = None
    ) -> None:
        self.paths, self.coverage, self.stop, self.swarm = paths, coverage, stop, swarm or Swarm()
        self.rng = np.random.default_rng(seed)

    def plan(self, situation: Situation) -> list[Route]:
        legs = Legs(situation, self.paths)
        orders = self._search(legs) if situation.waiting else [[] for _ in situation.ambulances]
        routes = [legs.route(ambulance, order) for ambulance, order in enumerate(orders)]
        return self.coverage.spread(situation.ambulances, routes) if self.coverage else routes

    def _search(self, legs: Legs) -> list[list[int]]:
        swarm, situation = self.swarm, legs.situation
        priority = np.array([patient.priority for patient in situation.waiting], np.int64)
        problem = legs.link, legs.end, np.ascontiguousarray(situation.allowed), priority
        position = self.rng.random((swarm.particles, len(priority)))
        velocity = self.rng.uniform(-1, 1, position.shape)
        own_best, own_cost = position.copy(), np.full(swarm.particles, np.inf)
        best, least, stalled = position[0].copy(), np.inf, 0
        for _ in range(swarm.iterations):
            cost = pso_kernels.costs(position.argsort(axis=1), *problem)
            gained = cost < own_cost
            own_best[gained], own_cost[gained] = position[gained], cost[gained]
            stalled += 1
            if cost.min() < least * (1 - 1e-12):
                best, least, stalled = position[cost.argmin()].copy(), cost.min(), 0
            if stalled >= swarm.patience or len(priority) == 1 or self.stop.due():
                break
            velocity *= swarm.inertia
            velocity += swarm.local_pull * (own_best - position) + swarm.global_pull * (best - position)
            position += velocity
        _, routes, sizes = pso_kernels.decode(best.argsort(), *problem)
        return [route[:size].tolist() for route, size in zip(routes, sizes, strict=True)]

"""The Hungarian planner (Baldassarre et al., section 3.1).

After each drop and arrival, every empty ambulance gets one task, at the least total cost:

    a patient:        (drive to the patient + drive on to the nearest hospital) * 3 / priority
    a coverage post:  3 * drive, with as many posts as there are ambulances to spare
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Floats, Ints
from planner.dispatch.problem import Route, Situation
from planner.dispatch.solvers.coverage import CoveringPlanner
from planner.dispatch.solvers.legs import Legs

_MOST_SEVERE = 3
_POST_FACTOR = 3


class HungarianPlanner(CoveringPlanner):
    """Gives each empty ambulance one patient or post by solving an assignment problem."""

    replans_on_drop = True

    def plan(self, situation: Situation) -> list[Route]:
        ambulances, hospitals, waiting = situation.ambulances, situation.hospitals, situation.waiting
        legs = Legs(situation, self.paths)
        nearest, onward = legs.last_hospitals(None, avoid_dead_ends=True)
        routes = [
            Route((hospitals[nearest[len(waiting) + a]],) if ambulance.aboard else ())
            for a, ambulance in enumerate(ambulances)
        ]
        free = [a for a, ambulance in enumerate(ambulances) if ambulance.available and not ambulance.aboard]
        nodes = [ambulances[a].node for a in free]
        priority = np.array([patient.priority for patient in waiting], np.int64)
        fetch = (self.paths.lengths(nodes, legs.patient_nodes) + onward[: len(waiting)]) * _MOST_SEVERE / priority
        fetch[~situation.allowed[free]] = np.inf

        posts = self._posts([ambulances[a].node for a in free if ambulances[a].may_cover], len(waiting))
        cover = _POST_FACTOR * self.paths.lengths(nodes, posts)
        cover[self.paths.zone[nodes][:, None] != self.paths.zone[posts]] = np.inf
        cover[[not ambulances[a].may_cover for a in free]] = np.inf

        urgency = priority if situation.strict else np.ones_like(priority)
        for row, task in _assign(np.hstack([fetch, cover]), np.pad(urgency, (0, len(posts)))):
            if task < len(waiting):
                routes[free[row]] = Route((waiting[task], hospitals[nearest[task]]))
            else:
                routes[free[row]] = Route(post=posts[task - len(waiting)])
        return routes

    def _posts(self, nodes: list[int], patients: int) -> list[int]:
        """Return posts for the ambulances at these nodes that no patient needs, in the zone with most of them."""
        if self.coverage is None or len(nodes) <= patients:
            return []
        in_zone = np.bincount(self.paths.zone[nodes])
        return self.coverage.posts(int(in_zone.argmax()), min(int(in_zone.max()), len(nodes) - patients))


def _assign(cost: Floats, urgency: Ints) -> list[tuple[int, int]]:
    """Return pairs (ambulance, task) that take on the most urgent tasks first and, after that, cost least."""
    possible = np.isfinite(cost)
    if not possible.any():
        return []
    outweighs_costs = 2 * (cost[possible].max() or 1.0) * len(cost)
    rows, tasks = linear_sum_assignment(np.where(possible, cost - outweighs_costs * (urgency + 1), 0))
    return [(int(row), int(task)) for row, task in zip(rows, tasks, strict=True) if possible[row, task]]

"""The k-means posts of Baldassarre et al.: k free ambulances wait by the roadside at k demand-weighted centres."""

from collections.abc import Iterable

import numpy as np

from planner.core.arrays import Ints
from planner.dispatch.solvers.coverage import k_means_posts
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.policies.compliance import from_rows
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import Rule
from planner.simulation.solvers.travel_times import minutes_between

_MOST_SPOTS = 1000


def prepare(context: PolicyContext) -> Policy:
    return Policy(context.scenario.homes, rule_for)


def roadside_posts(context: PolicyContext, counts: Iterable[int]) -> list[Ints]:
    """Return, for each of `counts`, the places of at most that many k-means posts."""
    travel, (zone, centres) = context.travel, context.zones(_MOST_SPOTS)
    spots = travel.first_roadside + travel.row[context.points[centres]]
    minutes, demand = minutes_between(travel, spots, spots), np.bincount(zone, context.demand).astype(float)
    return [spots[k_means_posts(minutes, demand, count, context.seed)] for count in counts]


def rule_for(context: PolicyContext, homes: Ints) -> Rule:
    """Build a compliance table whose row for k free ambulances has k-means posts."""
    rows = roadside_posts(context, range(1, len(homes) + 1))
    return from_rows([np.resize(posts, free).tolist() for free, posts in enumerate(rows, start=1)], homes)

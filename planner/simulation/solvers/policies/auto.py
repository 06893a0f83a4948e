"""The policies `auto` and `roadside`: builds the tables of lookahead.py, and tunes its parameters on trial runs."""

from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.simulation.problem import DAY_MIN
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.policies import coverage, lookahead, static
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import Rule
from planner.simulation.solvers.travel_times import TravelTimes, minutes_between, next_road

_COST_PER_LATE_SHARE = 1 / 40
"""The default relocation cost is today's late share times this."""
_MOST_ROADSIDE_POSTS = 60
_HORIZONS = np.array([0.2, 0.6, 1.2, 2.0, 3.4])
"""The times that the policy looks ahead to, in coverage radii."""
_ZONES_FOR_EACH_POST = 9
_COVER_RAMP_MIN = 1.0
"""Coverage falls from 1 to 0 over this span of driving time, centred on the radius."""
_TUNING_WORK = 10_000_000
"""The budget for each candidate that is tried, in calls times ambulances times stations."""


@dataclass(frozen=True)
class LookaheadParameters:
    """The parameters of the formula at the top of lookahead.py."""

    relocation_cost: float
    """K: the late calls that moving a parked ambulance must be expected to save."""
    discount_time: float = 0.4
    """T: the time constant with which future coverage is discounted, in mean service times."""
    busy_factor: float = 0.5
    """b: the chance that a call has taken a free ambulance by the last horizon, as a multiple of the busy share."""
    release_weight: float = 0.8
    """r: the weight of an ambulance that is about to be released at a hospital, where a free one has 1."""
    travel_cost: float = 0.01
    """c: the cost of a minute's drive to a post, as a multiple of `relocation_cost`."""


_JSON_KEYS = ("price", "patience", "doubt", "hope", "thrift")
"""What results call the fields of `LookaheadParameters`, in the same order."""
_CANDIDATES = {
    "discount_time": (0.2, 0.8, 1.6),
    "busy_factor": (0.25, 1.0),
    "travel_cost": (0.002, 0.05),
    "release_weight": (0.3,),
}
"""The values that tuning tries instead of the defaults."""


def prepare(context: PolicyContext, relocation_cost: float | None = None, roadside: bool = False) -> Policy:
    """Tune the parameters in one pass of coordinate search. Keep today's static posts if they are clearly better.

    A trial costs its late share, plus a quarter of the relocation cost for each idle relocation per call. A change must
    lower that cost by more than its standard error.
    """
    if relocation_cost is None:
        relocation_cost = round(max(context.late_share * _COST_PER_LATE_SHARE, 1e-4), 4)
    homes, parameters = context.scenario.homes, LookaheadParameters(relocation_cost)
    tables = _tables(context, homes, roadside)
    trials = context.trials_for(_TUNING_WORK / len(homes) / len(context.capacity))

    def costs(rule: Rule) -> Floats:
        late, relocations = context.run_trials([rule], trials)[0].T
        return np.asarray(late + relocation_cost / 4 * relocations)

    best = costs(_with_parameters(tables, context, parameters))
    for name, values in _CANDIDATES.items():
        for other in (replace(parameters, **{name: value}) for value in values if not context.stop.due()):
            if static.is_better(found := costs(_with_parameters(tables, context, other)), best):
                parameters, best = other, found
    if static.is_better(costs(static.rule_for(context, homes)), best):
        return Policy(homes, static.rule_for, {"stays_static": True})
    about = dict(zip(_JSON_KEYS, astuple(parameters), strict=True))
    return Policy(homes, partial(rule_for, parameters=parameters, roadside=roadside), about)


prepare_roadside = partial(prepare, roadside=True)


def rule_for(context: PolicyContext, homes: Ints, parameters: LookaheadParameters, roadside: bool) -> Rule:
    return _with_parameters(_tables(context, homes, roadside), context, parameters)


def _with_parameters(tables: Rule, context: PolicyContext, parameters: LookaheadParameters) -> Rule:
    """Return the rule with its horizons and parameters filled in, in the order that lookahead.py reads them."""
    service, minutes = context.scenario.service, _HORIZONS * context.radius_min
    rate, busy = service.calls_per_day / DAY_MIN, context.busy_share(len(tables.homes))
    discount_min, cost = parameters.discount_time * context.service_min + 1e-6, parameters.relocation_cost
    edges = np.array([0, *(minutes[1:] + minutes[:-1]) / 2, np.inf])
    calls = -np.diff(np.exp(-edges / discount_min)) * discount_min * rate
    available = 1 - (np.linspace(0.4, 1, len(minutes)) * parameters.busy_factor * busy).clip(0.01, 0.99)
    costs = cost, cost / 2, cost * parameters.travel_cost + 1e-9
    farthest_min = max(2.5 * context.radius_min, discount_min)
    values = np.array([*costs, parameters.release_weight, service.handover_min + 1e-6, farthest_min])
    return tables._replace(horizons=np.column_stack([minutes, calls, available]), parameters=values)


def _tables(context: PolicyContext, homes: Ints, roadside: bool) -> Rule:
    """Return the rule's tables for the stations and, with `roadside`, for k-means posts as well."""
    posts = np.arange(len(context.capacity))
    if roadside:
        most = min(len(homes), _MOST_ROADSIDE_POSTS)
        counts = {most, -(-most // 2), -(-most // 4)}
        posts = np.unique(np.concatenate([posts, *coverage.roadside_posts(context, counts)]))
    capacity = np.concatenate([context.capacity, np.full(len(posts) - len(context.capacity), len(homes))])
    if (key := posts.tobytes()) not in context.tables:
        context.tables[key] = _coverage(context, posts)
    return context.tables[key]._replace(homes=homes, capacity=capacity)


def _coverage(context: PolicyContext, posts: Ints) -> Rule:
    """Compute how well each post and node covers each zone.

    Where targets differ, each counts by its share of today's late calls.
    """
    travel, nodes = context.travel, context.travel.minutes.shape[1]
    zone, centres = context.zones(int(np.clip(_ZONES_FOR_EACH_POST * len(posts), 128, 512)))
    demand, cover = np.bincount(zone, context.demand), np.zeros((len(centres), len(posts) + nodes), np.float32)
    share, (limits, radius_weights) = (context.demand / demand[zone]).astype(np.float32), context.radius_weights
    for part in np.array_split(np.arange(len(zone)), len(zone) * nodes // 4_000_000 + 1):
        places = context.points[part]
        from_nodes = travel.minutes[travel.row[places]] + travel.off_min[places, None].astype(np.float32)
        minutes = np.hstack([minutes_between(travel, posts, places).T.astype(np.float32), from_nodes])
        members = csr_array((share[part], (zone[part], np.arange(len(part)))), (len(centres), len(part)))
        for limit, weight in zip(limits.tolist(), radius_weights.tolist(), strict=True):
            cover += weight * (members @ ((limit - minutes) / _COVER_RAMP_MIN + 0.5).clip(0, 1))
    ahead = np.empty((nodes, len(posts), len(_HORIZONS)), np.int32)
    _fill_positions(travel, posts, _HORIZONS * context.radius_min, ahead)
    return Rule(
        lookahead.redeploy,
        context.scenario.homes,
        posts=posts,
        post_number=np.searchsorted(posts, np.arange(len(travel.row))),
        demand=demand.astype(np.float32),
        cover=cover.T.clip(0, 1).copy(),
        ahead=ahead,
    )


@lean_kernel
def _fill_positions(travel: TravelTimes, posts: Ints, horizons: Floats, ahead: NDArray[np.int32]) -> None:
    """Fill `Rule.ahead` by following the route from each node to each post."""
    for start in range(len(ahead)):
        for post in range(ahead.shape[1]):
            row, node, minutes = travel.row[posts[post]], start, 0.0
            for h in range(len(horizons)):
                while node != travel.row_node[row] and minutes < horizons[h]:
                    road = next_road(travel, row, node)
                    node, minutes = travel.head[road], minutes + travel.road_min[road]
                ahead[start, post, h] = post if node == travel.row_node[row] else ahead.shape[1] + node

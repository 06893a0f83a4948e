"""`auto`: the look-ahead of lookahead.py, tuned on trial runs."""

from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.simulation.problem import DAY_MIN
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.policies import coverage, static
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import LOOKAHEAD, Rule
from planner.simulation.solvers.travel_times import TravelTimes, minutes_between, next_road

_COST_PER_LATE_SHARE = 1 / 40
"""The late calls that moving a parked ambulance must be expected to save, over the share that is late today."""
_MOST_ROADSIDE_POSTS = 60
_HORIZONS = np.array([0.2, 0.6, 1.2, 2.0, 3.4])
"""In radii, the longest drive that is in time."""
_ZONES_FOR_EACH_POST = 9
_COVER_RAMP_MIN = 1.0
_TUNING_WORK = 10_000_000
"""Calls times ambulances times stations, for each setting that is tried."""


@dataclass(frozen=True)
class LookaheadParameters:
    price: float
    patience: float = 0.4
    """How far ahead coverage still counts, in the time that a call keeps an ambulance."""
    doubt: float = 0.5
    """The chance that a call has taken an ambulance by the last horizon, over the busy share."""
    hope: float = 0.8
    """How far to count on an ambulance that is bound for a hospital."""
    thrift: float = 0.01
    """The price of a minute's drive, over `price`."""


_CANDIDATES = {"patience": (0.2, 0.8, 1.6), "doubt": (0.25, 1.0), "thrift": (0.002, 0.05), "hope": (0.3,)}


def prepare(context: PolicyContext, price: float | None = None, roadside: bool = False) -> Policy:
    """One pass over the knobs. A change must gain more than its standard error, after a part of its moves' price."""
    parameters = LookaheadParameters(
        round(max(context.late_share * _COST_PER_LATE_SHARE, 1e-4), 4) if price is None else price
    )
    homes = context.scenario.homes
    tables, trials = (
        _tables(context, homes, roadside),
        context.trials_for(_TUNING_WORK / len(homes) / len(context.capacity)),
    )

    def costs(rules: list[Rule]) -> Floats:
        found = context.run_trials(rules, trials)
        total: Floats = found[:, :, 0] + parameters.price / 4 * found[:, :, 1]
        return total

    best = costs([_with_parameters(tables, context, parameters)])[0]
    for name, values in _CANDIDATES.items():
        for other in (replace(parameters, **{name: value}) for value in values):
            if not context.stop.due() and static.is_better(
                found := costs([_with_parameters(tables, context, other)])[0], best
            ):
                parameters, best = other, found
    if static.is_better(costs([static.rule_for(context, homes)])[0], best):
        return Policy(homes, static.rule_for, {"stays_static": True})
    return Policy(homes, partial(rule_for, parameters=parameters, roadside=roadside), asdict(parameters))


def rule_for(context: PolicyContext, homes: Ints, parameters: LookaheadParameters, roadside: bool) -> Rule:
    return _with_parameters(_tables(context, homes, roadside), context, parameters)


def _with_parameters(tables: Rule, context: PolicyContext, parameters: LookaheadParameters) -> Rule:
    service, minutes = context.scenario.service, _HORIZONS * context.radius_min
    rate, busy = service.calls_per_day / DAY_MIN, context.busy_share(len(tables.homes))
    patience_min = parameters.patience * context.service_min + 1e-6
    calls = (
        -np.diff(np.exp(-np.array([0, *(minutes[1:] + minutes[:-1]) / 2, np.inf]) / patience_min)) * patience_min * rate
    )
    available = 1 - (np.linspace(0.4, 1, len(minutes)) * parameters.doubt * busy).clip(0.01, 0.99)
    prices = parameters.price, parameters.price / 2, parameters.price * parameters.thrift + 1e-9
    values = np.array(
        [*prices, parameters.hope, service.handover_min + 1e-6, max(2.5 * context.radius_min, patience_min)]
    )
    return tables._replace(horizons=np.column_stack([minutes, calls, available]), parameters=values)


def _tables(context: PolicyContext, homes: Ints, roadside: bool) -> Rule:
    posts = np.arange(len(context.capacity))
    if roadside:
        most = min(len(homes), _MOST_ROADSIDE_POSTS)
        posts = np.unique(
            np.concatenate([posts, *coverage.roadside_posts(context, {most, -(-most // 2), -(-most // 4)})])
        )
    capacity = np.concatenate([context.capacity, np.full(len(posts) - len(context.capacity), len(homes))])
    if (key := posts.tobytes()) not in context.tables:
        context.tables[key] = _coverage(context, posts)
    return context.tables[key]._replace(homes=homes, capacity=capacity)


def _coverage(context: PolicyContext, posts: Ints) -> Rule:
    """Where targets differ, each counts by its share of today's late calls."""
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
        LOOKAHEAD,
        context.scenario.homes,
        posts=posts,
        post_number=np.searchsorted(posts, np.arange(len(travel.row))),
        demand=demand.astype(np.float32),
        cover=cover.T.clip(0, 1).copy(),
        ahead=ahead,
    )


@lean_kernel
def _fill_positions(travel: TravelTimes, posts: Ints, horizons: Floats, ahead: NDArray[np.int32]) -> None:
    for start in range(len(ahead)):
        for post in range(ahead.shape[1]):
            row, node, minutes = travel.row[posts[post]], start, 0.0
            for h in range(len(horizons)):
                while node != travel.row_node[row] and minutes < horizons[h]:
                    road = next_road(travel, row, node)
                    node, minutes = travel.head[road], minutes + travel.road_min[road]
                ahead[start, post, h] = post if node == travel.row_node[row] else ahead.shape[1] + node

"""`auto`: the look-ahead of lookahead.py, tuned on trial runs."""

from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.simulation.problem import DAY_MIN
from planner.simulation.solvers.context import Setting
from planner.simulation.solvers.policies import coverage, static
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import LOOKAHEAD, Rule
from planner.simulation.solvers.travel_times import TravelTimes, between, next_road

_PRICE_BY_LATE_SHARE = 1 / 40
"""The late calls that moving a parked ambulance must be expected to save, over the share that is late today."""
_MOST_ROADSIDE_POSTS = 60
_HORIZONS = np.array([0.2, 0.6, 1.2, 2.0, 3.4])
"""In radii, the longest drive that is in time."""
_ZONES_FOR_EACH_POST = 9
_SOFT_EDGE_MIN = 1.0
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


_TRIED = {"patience": (0.2, 0.8, 1.6), "doubt": (0.25, 1.0), "thrift": (0.002, 0.05), "hope": (0.3,)}


def prepare(setting: Setting, price: float | None = None, roadside: bool = False) -> Policy:
    """One pass over the knobs. A change must gain more than its standard error, after a part of its moves' price."""
    knobs = LookaheadParameters(
        round(max(setting.late_share * _PRICE_BY_LATE_SHARE, 1e-4), 4) if price is None else price
    )
    homes = setting.scenario.homes
    tables, trials = (
        _tables(setting, homes, roadside),
        setting.trials_for(_TUNING_WORK / len(homes) / len(setting.capacity)),
    )

    def costs(rules: list[Rule]) -> Floats:
        found = setting.tried(rules, trials)
        total: Floats = found[:, :, 0] + knobs.price / 4 * found[:, :, 1]
        return total

    best = costs([_tuned(tables, setting, knobs)])[0]
    for name, values in _TRIED.items():
        for other in (replace(knobs, **{name: value}) for value in values):
            if not setting.stop.due() and static.is_better(found := costs([_tuned(tables, setting, other)])[0], best):
                knobs, best = other, found
    if static.is_better(costs([static.rule_for(setting, homes)])[0], best):
        return Policy(homes, static.rule_for, {"stays_static": True})
    return Policy(homes, partial(rule_for, knobs=knobs, roadside=roadside), asdict(knobs))


def rule_for(setting: Setting, homes: Ints, knobs: LookaheadParameters, roadside: bool) -> Rule:
    return _tuned(_tables(setting, homes, roadside), setting, knobs)


def _tuned(tables: Rule, setting: Setting, knobs: LookaheadParameters) -> Rule:
    service, minutes = setting.scenario.service, _HORIZONS * setting.radius_min
    rate, busy = service.calls_per_day / DAY_MIN, setting.busy_share(len(tables.homes))
    patience_min = knobs.patience * setting.call_min + 1e-6
    calls = (
        -np.diff(np.exp(-np.array([0, *(minutes[1:] + minutes[:-1]) / 2, np.inf]) / patience_min)) * patience_min * rate
    )
    available = 1 - (np.linspace(0.4, 1, len(minutes)) * knobs.doubt * busy).clip(0.01, 0.99)
    prices = knobs.price, knobs.price / 2, knobs.price * knobs.thrift + 1e-9
    values = np.array([*prices, knobs.hope, service.handover_min + 1e-6, max(2.5 * setting.radius_min, patience_min)])
    return tables._replace(horizons=np.column_stack([minutes, calls, available]), knobs=values)


def _tables(setting: Setting, homes: Ints, roadside: bool) -> Rule:
    posts = np.arange(len(setting.capacity))
    if roadside:
        most = min(len(homes), _MOST_ROADSIDE_POSTS)
        posts = np.unique(
            np.concatenate([posts, *coverage.roadside_posts(setting, {most, -(-most // 2), -(-most // 4)})])
        )
    capacity = np.concatenate([setting.capacity, np.full(len(posts) - len(setting.capacity), len(homes))])
    if (key := posts.tobytes()) not in setting.tables:
        setting.tables[key] = _coverage(setting, posts)
    return setting.tables[key]._replace(homes=homes, capacity=capacity)


def _coverage(setting: Setting, posts: Ints) -> Rule:
    """Where targets differ, each counts by its share of today's late calls."""
    terrain, nodes = setting.terrain, setting.terrain.minutes.shape[1]
    zone, centres = setting.zones(int(np.clip(_ZONES_FOR_EACH_POST * len(posts), 128, 512)))
    demand, cover = np.bincount(zone, setting.demand), np.zeros((len(centres), len(posts) + nodes), np.float32)
    share, (limits, stakes) = (setting.demand / demand[zone]).astype(np.float32), setting.stakes
    for part in np.array_split(np.arange(len(zone)), len(zone) * nodes // 4_000_000 + 1):
        places = setting.points[part]
        from_nodes = terrain.minutes[terrain.row[places]] + terrain.off_min[places, None].astype(np.float32)
        minutes = np.hstack([between(terrain, posts, places).T.astype(np.float32), from_nodes])
        members = csr_array((share[part], (zone[part], np.arange(len(part)))), (len(centres), len(part)))
        for limit, stake in zip(limits.tolist(), stakes.tolist(), strict=True):
            cover += stake * (members @ ((limit - minutes) / _SOFT_EDGE_MIN + 0.5).clip(0, 1))
    ahead = np.empty((nodes, len(posts), len(_HORIZONS)), np.int32)
    _look_ahead(terrain, posts, _HORIZONS * setting.radius_min, ahead)
    return Rule(
        LOOKAHEAD,
        setting.scenario.homes,
        posts=posts,
        post_number=np.searchsorted(posts, np.arange(len(terrain.row))),
        demand=demand.astype(np.float32),
        cover=cover.T.clip(0, 1).copy(),
        ahead=ahead,
    )


@lean_kernel
def _look_ahead(terrain: TravelTimes, posts: Ints, horizons: Floats, ahead: NDArray[np.int32]) -> None:
    for start in range(len(ahead)):
        for post in range(ahead.shape[1]):
            row, node, minutes = terrain.row[posts[post]], start, 0.0
            for h in range(len(horizons)):
                while node != terrain.row_node[row] and minutes < horizons[h]:
                    road = next_road(terrain, row, node)
                    node, minutes = terrain.head[road], minutes + terrain.road_min[road]
                ahead[start, post, h] = post if node == terrain.row_node[row] else ahead.shape[1] + node

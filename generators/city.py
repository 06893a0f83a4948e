"""Random cities (Baldassarre et al., section 3.1): a random tree, then random roads between unjoined nodes."""

from dataclasses import dataclass
from math import isfinite

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from planner.core.arrays import Ints
from planner.errors import InputError
from planner.pddl.writer import write_problem
from planner.world.city import PRIORITIES, Ambulance, City, Hospital, Patient
from planner.world.network import Network
from planner.world.to_pddl import city_problem

# These limits keep a generated file small enough to be read back.
_MOST = {"nodes": 100_000, "roads": 300_000, "ambulances": 50_000, "hospitals": 50_000, "patients": 50_000}


@dataclass(frozen=True, kw_only=True)
class CitySettings:
    """The size and the random recipe of a city. Impossible settings raise an InputError."""

    nodes: int = 20
    roads: int | None = None
    """The number of roads: by default twice the nodes, or as many as fit."""
    ambulances: int = 3
    hospitals: int = 2
    patients: int = 6
    noise: float = 1.0
    """A road is longer than the straight line by up to this much."""
    demand: int = 50
    """Each node's demand is a whole number up to this."""
    severity: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """The shares of priority 1, 2 and 3, in any unit."""
    one_way: float = 0.0
    """The share of roads to make one-way, so far as every node stays in reach of every other."""
    seed: int = 0

    def __post_init__(self) -> None:
        for name, most in (_MOST | {"noise": 10**9, "demand": 10**9, "one_way": 1, "seed": 2**63}).items():
            value, least = getattr(self, name), int(name == "nodes")
            if value is not None and not least <= value <= most:
                raise InputError(f"{name.replace('_', '-')} is {value}; use a number from {least} to {most:,}")
        if not self.nodes - 1 <= self.road_count <= self._pair_count:
            raise InputError(
                f"{self.nodes} nodes need at least {self.nodes - 1} roads to be connected, and have room for "
                f"{self._pair_count}; {self.road_count} are asked for"
            )
        if len(self.severity) != 3 or min(self.severity) < 0 or not (isfinite(s := sum(self.severity)) and s > 0):
            raise InputError(f"the severity shares are {self.severity}; give three of 0 or more, not all 0")
        if self.patients and not (self.ambulances and self.hospitals):
            raise InputError("patients need at least one ambulance and one hospital")

    @property
    def _pair_count(self) -> int:
        return self.nodes * (self.nodes - 1) // 2

    @property
    def road_count(self) -> int:
        return min(2 * self.nodes, self._pair_count) if self.roads is None else self.roads


def generate_city(settings: CitySettings) -> str:
    """Return a random city as a PDDL problem of the standard domain."""
    return write_problem(city_problem(random_city(settings)))


def random_city(settings: CitySettings) -> City:
    """Return a random city in which every node can reach every other."""
    rng, size = np.random.default_rng(settings.seed), settings.nodes
    side = size + 1
    xy = np.column_stack(np.divmod(rng.choice(side * side, size, replace=False), side)).astype(float)
    ends = _connected_pairs(size, settings.road_count, rng)
    straight = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    lengths = np.round(straight + rng.uniform(0, settings.noise, len(ends)), 3).tolist()
    roads = {}
    for (one, other), length in zip(ends.tolist(), lengths, strict=True):
        roads[one, other] = roads[other, one] = length
    demand = rng.integers(0, settings.demand, size, endpoint=True).astype(float)

    ambulances = rng.integers(size, size=settings.ambulances).tolist()
    hospitals = rng.choice(size, settings.hospitals, replace=settings.hospitals > size).tolist()
    places = rng.choice(size, settings.patients, p=demand / demand.sum() if demand.any() else None).tolist()
    priorities = rng.choice(PRIORITIES, settings.patients, p=np.divide(settings.severity, sum(settings.severity)))
    if settings.one_way:
        for road in _closable_directions(ends, size, rng)[: round(settings.one_way * len(ends))]:
            del roads[road]
    return City(
        name=f"city-{size}-{settings.seed}",
        network=Network(tuple(f"l{node}" for node in range(size)), roads, xy, demand),
        ambulances=tuple(Ambulance(f"a{number}", node) for number, node in enumerate(ambulances)),
        hospitals=tuple(Hospital(f"h{number}", node) for number, node in enumerate(hospitals)),
        patients=tuple(Patient(f"p{number}", node, int(priorities[number])) for number, node in enumerate(places)),
    )


def _connected_pairs(size: int, count: int, rng: np.random.Generator) -> Ints:
    """Draw `count` distinct pairs (lower node, higher node) that include a spanning tree.

    The pair (i, j) is drawn as the number j (j - 1) / 2 + i.
    """
    higher = np.arange(1, size)
    first = higher * (higher - 1) // 2
    tree = first + rng.integers(higher)
    drawn = rng.choice(size * (size - 1) // 2, count, replace=False)
    numbers = np.sort(np.r_[tree, drawn[~np.isin(drawn, tree)][: count - len(tree)]])
    row = np.searchsorted(first, numbers, side="right") - 1
    return np.column_stack([numbers - first[row], higher[row]])


def _closable_directions(ends: Ints, size: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return one direction of each road outside a spanning tree, in random order. The tree keeps all nodes in reach."""
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(size, size)).tocsr()
    parent = breadth_first_order(graph, int(rng.integers(size)), directed=False)[1]
    spare = ends[(parent[ends[:, 0]] != ends[:, 1]) & (parent[ends[:, 1]] != ends[:, 0])]
    return [(one, other) for one, other in rng.permuted(rng.permutation(spare), axis=1).tolist()]

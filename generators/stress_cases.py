"""Cities of many sizes and awkward shapes, for stress testing. Every one has a plan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from generators.city import CitySettings, random_city
from planner.world.city import City, Hospital

_MOST_NODES = 200


@dataclass(frozen=True)
class StressCase:
    """A city to plan for, with the name of its shape and the options to plan with."""

    shape: str
    city: City
    timed: bool
    """Whether to plan in the temporal domain."""
    options: dict[str, Any]
    """Keyword arguments for `planner.plan`."""

    @property
    def patient_count(self) -> int:
        """The number of patients that a plan must deliver: those waiting, aboard, and still to be spawned."""
        aboard = sum(len(ambulance.aboard) for ambulance in self.city.ambulances)
        return len(self.city.patients) + aboard + int(self.options.get("spawn_limit", 0))


def _move_all_to_one_node(city: City) -> City:
    node = city.hospitals[0].node
    return replace(
        city,
        ambulances=tuple(replace(ambulance, node=node) for ambulance in city.ambulances),
        hospitals=tuple(replace(hospital, node=node) for hospital in city.hospitals),
        patients=tuple(replace(patient, node=node) for patient in city.patients),
    )


def _zero_some_roads(city: City) -> City:
    roads = {ends: length * (sum(ends) % 2) for ends, length in city.network.roads.items()}
    return replace(city, network=replace(city.network, roads=roads))


def _add_dead_end_hospital(city: City) -> City:
    """Add a hospital right beside the first patient, with no road back."""
    network, trap = city.network, len(city.network)
    wider = replace(
        network,
        names=(*network.names, "trap"),
        roads=network.roads | {(city.patients[0].node, trap): 0.1},
        xy=np.vstack([network.xy, [np.nan, np.nan]]),
        demand=np.append(network.demand, 0),
    )
    return replace(city, network=wider, hospitals=(*city.hospitals, Hospital("h-trap", trap)))


def _start_under_way(city: City) -> City:
    """Put the first patient aboard, leave the last out of the goal, and make every second ambulance park."""
    fleet = [replace(a, park=a.node // 2 if number % 2 == 0 else None) for number, a in enumerate(city.ambulances)]
    fleet[-1] = replace(fleet[-1], aboard=city.patients[:1])
    return replace(city, ambulances=tuple(fleet), patients=city.patients[1:-1], bystanders=city.patients[1:][-1:])


# For each shape: the settings that it changes, given the number of nodes, and what it does to the city afterwards.
_SHAPES: dict[str, tuple[Callable[[int], dict[str, Any]], Callable[[City], City] | None]] = {
    "random": (lambda nodes: {}, None),
    "tree": (lambda nodes: {"roads": nodes - 1}, None),
    "dense": (lambda nodes: {"roads": min(8 * nodes, nodes * (nodes - 1) // 2), "noise": nodes}, None),
    "one-way": (lambda nodes: {"one_way": 1.0}, None),
    "one-ambulance": (lambda nodes: {"ambulances": 1}, None),
    "one-node": (lambda nodes: {}, _move_all_to_one_node),
    "free-roads": (lambda nodes: {"demand": 0}, _zero_some_roads),
    "dead-end": (lambda nodes: {"one_way": 0.5}, _add_dead_end_hospital),
    "under-way": (lambda nodes: {}, _start_under_way),
}


def stress_case(seed: int, number: int) -> StressCase:
    """Return one case of a sweep. It depends only on the seed and its number, not on how many cases there are."""
    rng = np.random.default_rng([seed, number])
    shape = list(_SHAPES)[number % len(_SHAPES)]
    nodes = round(3 * (_MOST_NODES / 3) ** rng.random())
    settings = CitySettings(
        nodes=nodes,
        roads=min(round(nodes * rng.uniform(1.1, 2.5)), nodes * (nodes - 1) // 2),
        ambulances=int(rng.integers(1, 3 + nodes // 15)),
        hospitals=int(rng.integers(1, 3 + nodes // 25)),
        patients=int(rng.integers(1, 5 + nodes // 4)),
        severity=tuple(rng.dirichlet([2, 2, 2]).tolist()),
        seed=int(rng.integers(2**31)),
    )
    changes, reshape = _SHAPES[shape]
    city = replace(random_city(replace(settings, **changes(nodes))), name=f"case-{number}")
    options: dict[str, Any] = {"strict_priority": bool(rng.random() < 0.25), "reposition": bool(rng.random() < 0.75)}
    if rng.random() < 0.4:
        options |= {"spawn": round(rng.uniform(0.1, 1), 2), "spawn_limit": int(rng.integers(1, 15))}
    return StressCase(shape, reshape(city) if reshape else city, bool(rng.random() < 0.15), options | {"seed": seed})

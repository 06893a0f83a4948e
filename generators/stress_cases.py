"""Cities of many sizes and awkward shapes, for stress testing. Every one has a plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from generators.city import CitySettings, random_city
from generators.rules.options import CONFLICTS, RULES, is_durative, read_rule, read_rules
from generators.rules.task import GeneratedTask, task_with_rules
from planner.errors import InputError
from planner.world.city import City, Hospital

_MOST_NODES, _MOST_NODES_WITH_RULES = 200, 40
_SHAPES_WITHOUT_RULES = ("dead-end", "under-way")
"""The witness plan cannot be made in these, so a case with rules has random roads instead."""
_SET_BY_WITNESS = frozenset(("beds", "fuel", "refuel", "releases", "deadlines"))
"""These rules suit the patients of the problem, so a later arrival might have no plan."""


@dataclass(frozen=True)
class Sweep:
    """The settings that decide the cases of a sweep. Impossible settings raise an InputError."""

    seed: int = 0
    rule_share: float = 0.0
    """The share of cases that have scrambled names and further rules."""
    rules: Sequence[str] = ()
    """The rules to draw from, as NAME or NAME=VALUE. Without any, all are drawn from."""

    def __post_init__(self) -> None:
        if not 0 <= self.rule_share <= 1:
            raise InputError(f"the rule share is {self.rule_share}; use a number from 0 to 1")
        for rule in self.rules:
            read_rule(rule)


@dataclass(frozen=True)
class StressCase:
    """A city to plan for, with the name of its shape and the options to plan with."""

    shape: str
    city: City
    timed: bool
    """Whether to plan in the temporal domain."""
    options: dict[str, Any]
    """Keyword arguments for `planner.plan`."""
    rules: tuple[str, ...] = ()
    task: GeneratedTask | None = None
    """The scrambled files of the city with its rules. Without them, the case is one of the standard domain."""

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


def stress_case(sweep: Sweep, number: int) -> StressCase:
    """Return one case of a sweep. It does not depend on how many cases there are."""
    rng, rule_rng = np.random.default_rng([sweep.seed, number]), np.random.default_rng([sweep.seed, number, 1])
    has_rules = rule_rng.random() < sweep.rule_share
    shape = list(_SHAPES)[number % len(_SHAPES)]
    if has_rules and shape in _SHAPES_WITHOUT_RULES:
        shape = "random"
    nodes = round(3 * ((_MOST_NODES_WITH_RULES if has_rules else _MOST_NODES) / 3) ** rng.random())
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
    case = StressCase(
        shape, reshape(city) if reshape else city, bool(rng.random() < 0.15), options | {"seed": sweep.seed}
    )
    return _with_rules(case, _draw_rules(sweep, rule_rng), settings.seed) if has_rules else case


def _draw_rules(sweep: Sweep, rng: np.random.Generator) -> tuple[str, ...]:
    """Draw rules that go together: often one, sometimes all that can, and sometimes none if none were asked for."""
    offered = list(sweep.rules or RULES)
    count = rng.choice([0 if not sweep.rules else 1, 1, 2, 4, 8, len(offered)], p=[0.1, 0.3, 0.2, 0.2, 0.1, 0.1])
    drawn: dict[str, str] = {}
    for index in rng.permutation(len(offered))[:count]:
        name = read_rule(offered[index])[0]
        if not any({name, other} == set(pair) for other in drawn for pair in CONFLICTS):
            drawn[name] = offered[index]
    return tuple(drawn[name] for name in RULES if name in drawn)


def _with_rules(case: StressCase, rules: tuple[str, ...], seed: int) -> StressCase:
    """Give a case rules and scrambled names, and keep only the options under which it is sure to have a plan."""
    chosen = read_rules(rules)
    options = case.options | {"strict_priority": False}
    if not _SET_BY_WITNESS.isdisjoint(chosen):
        options = {key: value for key, value in options.items() if not key.startswith("spawn")}
    task = task_with_rules(case.city, chosen, seed, scramble=True)
    return replace(case, timed=is_durative(chosen), options=options, rules=rules, task=task)

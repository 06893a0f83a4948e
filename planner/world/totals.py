"""What a step plan costs, counted from the plan alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import fsum

from planner.world.city import PRIORITIES, City, Patient
from planner.world.steps import Action


@dataclass(frozen=True)
class Trip:
    """One ambulance's share of a plan."""

    stops: tuple[str, ...]
    """Patients and hospitals, in the order of their visits."""
    distance: float


@dataclass(frozen=True)
class Totals:
    steps: int
    distance: float
    wait: int
    wait_by_priority: dict[int, int]
    delivered: int
    routes: dict[str, Trip]


def add_up(city: City, arrivals: Iterable[Patient], actions: Sequence[Action]) -> Totals:
    patients = {patient.name: patient for patient in (*city.patients, *city.bystanders, *arrivals)}
    node = city.network.index
    lengths: dict[str, list[float]] = {ambulance.name: [] for ambulance in city.ambulances}
    stops: dict[str, list[str]] = {ambulance.name: [] for ambulance in city.ambulances}
    waits = dict.fromkeys(PRIORITIES, 0)
    for step, name, args in actions:
        if name == "move":
            lengths[args[0]].append(city.network.roads[node[args[1]], node[args[2]]])
        elif name == "pick":
            patient = patients[args[0]]
            waits[patient.priority] += step - patient.arrival
            stops[args[1]].append(patient.name)
        elif name == "drop":
            stops[args[1]].append(args[2])
    return Totals(
        steps=actions[-1].step + 1 if actions else 0,
        distance=fsum(length for driven in lengths.values() for length in driven),
        wait=sum(waits.values()),
        wait_by_priority=waits,
        delivered=sum(action.name == "drop" for action in actions),
        routes={name: Trip(tuple(stops[name]), fsum(lengths[name])) for name in stops},
    )

"""Adds up the distance, waiting and deliveries of a plan from its events."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import fsum

from planner.world.city import PRIORITIES, City, Patient
from planner.world.events import Event, Time


@dataclass(frozen=True)
class Trip:
    """The stops that one ambulance makes in a plan, and the distance that it drives."""

    stops: tuple[str, ...]
    """These are the names of patients and hospitals, in the order of their visits."""
    distance: float


@dataclass(frozen=True)
class Totals:
    """The figures of a whole plan. Waits run from arrival to pick, in steps or in a timed plan's unit of time."""

    steps: int
    makespan: Time
    distance: float
    wait: Time
    wait_by_priority: dict[int, Time]
    delivered: int
    routes: dict[str, Trip]


def plan_totals(city: City, arrivals: Iterable[Patient], events: Sequence[Event], timed: bool = False) -> Totals:
    """Return the figures of a plan. A timed plan has as many steps as it has distinct starting times."""
    patients = {patient.name: patient for patient in (*city.patients, *city.bystanders, *arrivals)}
    lengths: dict[str | None, list[float]] = defaultdict(list)
    stops: dict[str | None, list[str]] = defaultdict(list)
    waits: dict[int, Time] = dict.fromkeys(PRIORITIES, 0)
    for event in events:
        if event.kind == "move":
            lengths[event.ambulance].append(event.length)
        elif event.kind == "pick" and event.patient in patients:
            patient = patients.pop(event.patient)
            waits[patient.priority] += event.start - patient.arrival
            stops[event.ambulance].append(patient.name)
        elif event.hospital:
            stops[event.ambulance].append(event.hospital)
    makespan = round(max((event.start + event.duration for event in events), default=0), 9)
    return Totals(
        steps=len({event.start for event in events}) if timed else int(makespan),
        makespan=makespan,
        distance=fsum(length for driven in lengths.values() for length in driven),
        wait=round(sum(waits.values()), 9),
        wait_by_priority={priority: round(wait, 9) for priority, wait in waits.items()},
        delivered=sum(event.hospital is not None for event in events),
        routes={a.name: Trip(tuple(stops[a.name]), fsum(lengths[a.name])) for a in city.ambulances},
    )

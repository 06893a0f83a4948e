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
    distance: float | None


@dataclass(frozen=True)
class Totals:
    """The figures of a whole plan. One that cannot be known in the task's domain is None.

    Waits run from arrival to the first pick, in steps or in a timed plan's unit of time.
    """

    steps: int
    makespan: Time
    distance: float | None
    wait: Time | None
    wait_by_priority: dict[int, Time] | None
    delivered: int | None
    routes: dict[str, Trip]


def plan_totals(city: City, arrivals: Iterable[Patient], events: Sequence[Event], timed: bool = False) -> Totals:
    """Return the figures of a plan. A timed plan has as many steps as it has distinct starting times."""
    patients = {patient.name: patient for patient in (*city.patients, *city.bystanders, *arrivals)}
    lengths: dict[str | None, list[float | None]] = defaultdict(list)
    stops: dict[str | None, list[str]] = defaultdict(list)
    waits: dict[int, Time] = dict.fromkeys(PRIORITIES, 0)
    delivered: dict[str | None, bool] = {}
    for event in events:
        if event.kind == "move":
            lengths[event.ambulance].append(event.length)
        elif event.kind in ("pick", "drop"):
            if event.kind == "pick" and (patient := patients.pop(event.patient or "", None)):
                waits[patient.priority] += event.start - patient.arrival
            delivered[event.patient] = event.hospital is not None
            place = event.patient if event.node is None else event.hospital or city.network.names[event.node]
            stops[event.ambulance].append(place or "")

    def total(driven: list[float | None]) -> float | None:
        return fsum(filter(None, driven)) if city.has_lengths and None not in driven else None

    makespan = round(max((event.start + event.duration for event in events), default=0), 9)
    recognised = city.rules is not None or city.has_lengths
    return Totals(
        steps=len({event.start for event in events}) if timed else int(makespan),
        makespan=makespan,
        distance=total([length for driven in lengths.values() for length in driven]),
        wait=round(sum(waits.values()), 9) if recognised else None,
        wait_by_priority={priority: round(wait, 9) for priority, wait in waits.items()}
        if city.has_priorities
        else None,
        delivered=sum(delivered.values()) if recognised else None,
        routes={a.name: Trip(tuple(stops[a.name]), total(lengths[a.name])) for a in city.ambulances},
    )

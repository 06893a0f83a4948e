"""Converts between the solutions of the stop search and what the rest of the planner works with."""

from collections.abc import Iterator, Sequence

from planner.dispatch.problem import Route, Visit
from planner.dispatch.solvers.auto.stops import layout
from planner.dispatch.solvers.auto.stops.layout import IMPOSSIBLE, NONE, PICK, Solution
from planner.dispatch.solvers.auto.stops.tables import StopTables
from planner.world.rules import Service

Itinerary = Sequence[tuple[str, Service | None]]
"""The stops of one vehicle: a patient's name, with None for their pick and the service for their drop."""


def solution_of(tables: StopTables, itineraries: Sequence[Itinerary]) -> Solution:
    """Return a solution with those stops of the itineraries that are still to be made, and may still be made."""
    problem, solution = tables.problem, layout.empty_solution(tables.problem, tables.ends)
    stops = solution.stops
    for vehicle, itinerary in enumerate(itineraries):
        last = start = layout.start_stop(solution, vehicle)
        for stop, number in _stops_to_keep(tables, vehicle, itinerary):
            patient, service = stop // (2 * tables.legs), problem.services[number]
            stops.vehicle[stop], stops.service[stop], solution.legs[patient] = vehicle, number, 1
            stops.point[stop] = service.point if stop % 2 else problem.patients[patient].point
            stops.next[last], stops.previous[stop], last = stop, last, stop
            for stock, amount in problem.spans[service.first_bed : service.end_bed]:
                solution.beds[int(stock)] += amount
        stops.next[last], stops.previous[start + 1] = start + 1, last
    return solution


def _stops_to_keep(tables: StopTables, vehicle: int, itinerary: Itinerary) -> Iterator[tuple[int, int]]:
    """Yield each stop with its service. Patients who are aboard by now come first, as picks that take no time."""
    picks = tables.problem.offers[:, tables.problem.vehicles[vehicle].crew, PICK]
    number = {patient.name: p for p, patient in enumerate(tables.patients) if picks[p] != NONE}
    kept = {name: number[name] for name, drop in itinerary if name in number and drop in tables.numbers}
    aboard = [p for p in kept.values() if tables.problem.patients[p].carrier == vehicle]
    yield from ((2 * p * tables.legs, picks[p]) for p in aboard)
    for name, drop in itinerary:
        if name in kept and drop:
            yield 2 * kept[name] * tables.legs + 1, tables.numbers[drop]
        elif name in kept and kept[name] not in aboard:
            yield 2 * kept[name] * tables.legs, picks[kept[name]]


def _stops_of(solution: Solution, vehicle: int) -> Iterator[int]:
    """Yield the stops of a route after its start, its end included."""
    stop = layout.start_stop(solution, vehicle)
    while (stop := int(solution.stops.next[stop])) != NONE:
        yield stop


def route_of(tables: StopTables, solution: Solution, vehicle: int) -> Route:
    """Return a vehicle's route, with the visits to pumps that its ways make."""
    visits = []
    for number in _stops_of(solution, vehicle):
        stop, p = solution.stops[number], number // (2 * tables.legs)
        is_past = stop.next != NONE and number % 2 == 0 and tables.problem.patients[p].carrier != NONE
        if is_past or stop.point == len(tables.nodes):
            continue
        *refuellings, last = tables.stretches(stop.table, solution.stops[stop.previous].point, stop.point, stop.way)
        turn = int(stop.turn) if tables.rules.one_at_a_time else 0
        visits += [Visit("refuel", node, None, pump, paths, turn) for paths, node, pump in refuellings]
        visit = Visit("park", last.node, None, None, last.paths, turn)
        if stop.next != NONE:
            patient, service = tables.patients[p].name, tables.services[stop.service]
            visit = visit._replace(kind="drop" if number % 2 else "pick", patient=patient, service=service)
        visits.append(visit)
    return Route(tuple(visits))


def itinerary_of(route: Route) -> Itinerary:
    visits = (stop for stop in route.stops if isinstance(stop, Visit))
    return [(visit.patient, visit.service if visit.kind == "drop" else None) for visit in visits if visit.patient]


def faults_of(tables: StopTables, solution: Solution) -> list[str]:
    """Say, for each rule that a solution breaks, whom it concerns."""
    stops, patients = solution.stops, [patient.name for patient in tables.patients]
    faults = [f"{name} is not served" for name, legs in zip(patients, solution.legs, strict=True) if legs <= 0]
    for vehicle, (ambulance, route) in enumerate(zip(tables.situation.ambulances, solution.routes, strict=True)):
        late = [s for s in _stops_of(solution, vehicle) if stops[s].next != NONE and stops[s].arrival > stops[s].closes]
        faults += dict.fromkeys(f"{patients[stop // (2 * tables.legs)]} is served too late" for stop in late)
        faults += [f"{ambulance.name} cannot keep to its times"] * bool(route.late and not late)
        faults += [f"{ambulance.name} runs out of fuel"] * bool(route.fuel_lacking)
        faults += [f"{ambulance.name} has no road to drive on"] * bool(route.cost > IMPOSSIBLE / 2)
    return faults

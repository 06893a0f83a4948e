"""Writes a City as a problem of the standard domain."""

from math import isnan

from planner.pddl import syntax as s
from planner.world.city import City


def initial_value(function: str, args: tuple[str, ...], value: float) -> s.Assignment:
    return s.Assignment("=", s.Fluent(function, args), float(value))


def city_problem(city: City) -> s.Problem:
    """Return a city as a problem of the standard domain."""
    network, names = city.network, city.network.names
    waiting = (*city.patients, *city.bystanders)
    carried = [patient for ambulance in city.ambulances for patient in ambulance.aboard]
    objects = [s.Typed(name, ("location",)) for name in names]
    kinds = {"ambulance": city.ambulances, "patient": (*waiting, *carried), "hospital": city.hospitals}
    objects += [s.Typed(thing.name, (kind,)) for kind, things in kinds.items() for thing in things]  # type: ignore[attr-defined]

    init: list[s.Atom | s.Assignment] = [initial_value("total-cost", (), 0)]
    for name, (x, y), demand in zip(names, network.xy.tolist(), network.demand.tolist(), strict=True):
        if not isnan(x):
            init += [initial_value("location-x", (name,), x), initial_value("location-y", (name,), y)]
        init.append(initial_value("location-demand", (name,), demand))
    for (tail, head), length in network.roads.items():
        ends = names[tail], names[head]
        init += [s.Atom("road", ends), initial_value("distance", ends, length)]
    for ambulance in city.ambulances:
        init.append(s.Atom("at", (ambulance.name, names[ambulance.node])))
        init += [s.Atom("in", (patient.name, ambulance.name)) for patient in ambulance.aboard]
        if ambulance.available and not ambulance.aboard:
            init.append(s.Atom("available", (ambulance.name,)))
    init += [s.Atom("at", (hospital.name, names[hospital.node])) for hospital in city.hospitals]
    for patient in waiting:
        init += [s.Atom("at", (patient.name, names[patient.node])), s.Atom("waiting", (patient.name,))]
    init += [initial_value("priority", (patient.name,), patient.priority) for patient in (*waiting, *carried)]

    goal = [s.Atom("in-hospital", (patient.name,)) for patient in (*city.patients, *carried)]
    goal += [s.Atom("at", (a.name, names[a.park])) for a in city.ambulances if a.park is not None]
    metric = s.Metric("minimize", s.Fluent("total-cost"))
    return s.Problem(city.name, "ambulance", tuple(objects), tuple(init), s.And(tuple(goal)), metric)

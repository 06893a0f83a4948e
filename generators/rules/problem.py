"""Writes a city's traits into its problem, with limits on beds, fuel and time that the witness plan keeps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from generators.rules.domain import domain_name, seat_symbol, specialty_symbol
from generators.rules.options import FUEL, SEVERAL_SEATS, ChosenRules
from generators.rules.traits import Traits
from generators.rules.witness import Witness
from planner.core.arrays import Floats
from planner.pddl import syntax as s
from planner.world.city import City
from planner.world.to_pddl import city_problem, initial_value

_MARGIN = 0.1
"""Fuel and times leave at least this much room, so that rounding cannot break the witness plan."""

_Fact = s.Atom | s.Assignment | s.TimedLiteral


def rule_problem(city: City, rules: ChosenRules, traits: Traits, witness: Witness) -> s.Problem:
    """Return a city as a problem of the domain that has these rules."""
    problem = city_problem(city)
    one_seat = SEVERAL_SEATS.isdisjoint(rules)
    init = [fact for fact in problem.init if one_seat or not (isinstance(fact, s.Atom) and fact.name == "available")]
    facts = [
        *_vehicle_facts(city, rules, traits, witness),
        *_care_facts(city, rules, traits, witness),
        *_time_facts(city, rules, traits, witness),
    ]
    objects = list(problem.objects)
    if "seat-chain" in rules:
        objects += (s.Typed(seat_symbol(count), ("count",)) for count in range(int(rules["seat-chain"]) + 1))
    if "specialties" in rules:
        objects += (s.Typed(specialty_symbol(kind), ("specialty",)) for kind in range(int(rules["specialties"])))
    goals = (
        s.Atom("in-hospital", (p.name,)) if named < 0 else s.Atom("admitted", (p.name, city.hospitals[named].name))
        for p, named in zip(city.patients, traits.destination, strict=True)
    )
    return replace(
        problem,
        domain=domain_name(rules),
        objects=tuple(objects),
        init=(*init, *(fact for fact in facts if not isinstance(fact, s.TimedLiteral))),
        timed_literals=tuple(fact for fact in facts if isinstance(fact, s.TimedLiteral)),
        goal=s.And(tuple(goals)),
        metric=s.Metric("minimize", _metric(rules)),
    )


def _metric(rules: ChosenRules) -> s.Expression:
    cost, time = s.Fluent("total-cost"), s.Fluent("total-delay" if "clock" in rules else "total-time")
    if "weighted" in rules:
        return s.Arithmetic("+", (cost, s.Arithmetic("*", (float(rules["weighted"]), time))))
    return time if "makespan" in rules else cost


def _values(function: str, names: Sequence[str], values: Iterable[float]) -> list[s.Assignment]:
    return [initial_value(function, (name,), value) for name, value in zip(names, values, strict=True)]


def _atoms(predicate: str, names: Iterable[str]) -> list[s.Atom]:
    return [s.Atom(predicate, (name,)) for name in names]


def _with_slack(used: Floats, slack: float) -> Floats:
    return np.ceil(used * (1 + slack) + _MARGIN)


def _vehicle_facts(city: City, rules: ChosenRules, traits: Traits, witness: Witness) -> Iterator[_Fact]:
    fleet, places = [ambulance.name for ambulance in city.ambulances], city.network.names
    numbers = {"seats": ("seats", traits.seats), "sizes": ("space", traits.space)}
    for rule, (function, values) in (
        numbers | {"speeds": ("speed", traits.speed), "costs": ("rate", traits.rate)}
    ).items():
        if rule in rules:
            yield from _values(function, fleet, values)
    if "seat-chain" in rules:
        yield from (s.Atom("one-less", (seat_symbol(n + 1), seat_symbol(n))) for n in range(int(rules["seat-chain"])))
        yield from (s.Atom("free-seats", (a, seat_symbol(n))) for a, n in zip(fleet, traits.seats, strict=True))
    if "crews" in rules:
        yield from _atoms("advanced", compress(fleet, traits.advanced))
    if "roads" in rules:
        yield from _atoms("wide", compress(fleet, traits.wide))
        yield from (s.Atom("narrow", (places[tail], places[head])) for tail, head in sorted(traits.narrow))
    for rule in FUEL.intersection(rules):
        yield from _values("fuel", fleet, _with_slack(witness.fuel, rules[rule]))
    if "refuel" in rules:
        yield from _values("tank", fleet, _with_slack(witness.fuel, rules["refuel"]))
        yield from _atoms("pump", (places[node] for node in sorted(witness.pumps)))


def _care_facts(city: City, rules: ChosenRules, traits: Traits, witness: Witness) -> Iterator[_Fact]:
    patients, hospitals = [p.name for p in city.patients], [h.name for h in city.hospitals]
    if "sizes" in rules:
        yield from _values("size", patients, traits.size)
    yield from _atoms("critical", compress(patients, traits.critical))
    if "specialties" in rules:
        needs = zip(patients, traits.specialty, strict=True)
        yield from (s.Atom("needs", (patient, specialty_symbol(kind))) for patient, kind in needs)
        yield from (s.Atom("offers", (hospitals[h], specialty_symbol(kind))) for h, kind in np.argwhere(traits.offers))
    if "beds" in rules:
        yield from _values("beds", hospitals, np.round(witness.beds * (1 + rules["beds"])))


def _time_facts(city: City, rules: ChosenRules, traits: Traits, witness: Witness) -> Iterator[_Fact]:
    patients = [patient.name for patient in city.patients]
    releases = np.floor(witness.picked * traits.release_share - _MARGIN).clip(0)
    deadlines = _with_slack(witness.delivered, rules.get("deadlines", 0))
    if "clock" in rules:
        yield from (initial_value("clock", (ambulance.name,), 0) for ambulance in city.ambulances)
        if "releases" in rules:
            lengths = list(city.network.roads.values())
            yield initial_value("pause", (), max(round(float(np.mean(lengths or [0])) / 4), 1))
            yield from _values("release", patients, releases)
        if "deadlines" in rules:
            yield from _values("deadline", patients, deadlines)
        if "weighted" in rules:
            yield initial_value("total-delay", (), 0)
        return
    if "releases" in rules:
        for ready, time in zip(_atoms("ready", patients), releases.tolist(), strict=True):
            yield s.TimedLiteral(time, ready) if time else ready
    if "deadlines" in rules:
        for stable, time in zip(_atoms("stable", patients), deadlines.tolist(), strict=True):
            yield from (stable, s.TimedLiteral(time, s.Not(stable)))

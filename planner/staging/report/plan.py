"""Writes a staging solution as a problem of domains/air-ambulance.pddl, with its plan."""

from fractions import Fraction

import numpy as np

from planner.core.geometry import distances_km
from planner.pddl import syntax as s
from planner.pddl.names import pddl_name
from planner.pddl.plan_file import Entry
from planner.staging.problem import StagingProblem, StagingSolution
from planner.world.to_pddl import initial_value

_MOST_TRIPS = 100_000
"""Up to this many, each mission has a cost from each base in use, so that other assignments can be validated too."""


def staging_plan(staging: StagingProblem, solution: StagingSolution) -> tuple[s.Problem, list[Entry]]:
    """Return the PDDL problem and its plan. Step 0 ferries each aircraft, which then flies one mission a step."""
    # VAL cannot read an object that is named like a function.
    used = dict.fromkeys(("distance", "round-trip", "ferry-distance", "total-cost"), 1)

    def unique_name(text: str, prefix: str) -> str:
        name = plain = pddl_name(text, prefix)
        while name in used:
            used[plain] += 1
            name = f"{plain}-{used[plain]}"
        used[name] = 1
        return name

    bases = [unique_name(name, "base-") for name in staging.base_ids]
    fleet = [unique_name(aircraft.name, "aircraft-") for aircraft in solution.aircraft]
    missions = [unique_name(name, "mission-") for name in staging.mission_ids]
    places = {tuple(xy): name for xy, name in zip(staging.bases.tolist()[::-1], bases[::-1], strict=True)}
    homes, extra = [bases[base] for base in solution.sites], list[str]()
    init: list[s.Atom | s.Assignment] = [initial_value(name, (), 0) for name in ("total-cost", "ferry-distance")]
    init += [s.Atom("free-base", (base,)) for base in bases]
    init += [s.Atom("aerodrome", (bases[base],)) for base in np.flatnonzero(staging.aerodrome)]

    plan, starts = [], {}
    for name, aircraft, home in zip(fleet, solution.aircraft, homes, strict=True):
        if aircraft.xy not in places:
            extra.append(places.setdefault(aircraft.xy, unique_name(f"start-of-{name}", "")))
        start = places[aircraft.xy]
        init += [s.Atom("at", (name, start)), *[s.Atom("helicopter", (name,))] * aircraft.helicopter]
        starts[start] = distances_km(np.array([aircraft.xy]), staging.bases[solution.sites], True)[0].tolist()
        plan.append(Entry(Fraction(0), "ferry", (name, start, home)))
    for start, distances in starts.items():
        init += [initial_value("distance", (start, home), km) for home, km in zip(homes, distances, strict=True)]

    init += [s.Atom("helicopter-only", (missions[m],)) for m in np.flatnonzero(staging.rotary)]
    for a, (name, home) in enumerate(zip(fleet, homes, strict=True)):
        own = np.flatnonzero(solution.flown_by == a)
        plan += [
            Entry(Fraction(step), "fly", (name, missions[m], home)) for step, m in enumerate(own.tolist(), start=1)
        ]
        priced = np.arange(len(missions)) if len(missions) * len(fleet) <= _MOST_TRIPS else own
        base = staging.bases[solution.sites[[a]]]
        km = sum(distances_km(base, end[priced], True)[0] for end in (staging.pickup, staging.delivery))
        costs = (km * staging.weight[priced]).tolist()
        init += [initial_value("round-trip", (missions[m], home), cost) for m, cost in zip(priced, costs, strict=True)]

    kinds = {"place": bases + extra, "aircraft": fleet, "mission": missions}
    objects = tuple(s.Typed(name, (kind,)) for kind, names in kinds.items() for name in names)
    all_flown = s.Forall((s.Typed("?m", ("mission",)),), s.Atom("flown", ("?m",)))
    goal = s.And((*(s.Atom("based", (name,)) for name in fleet), all_flown))
    metric = s.Metric("minimize", s.Fluent("total-cost"))
    problem = s.Problem("staging", "air-ambulance", objects, tuple(init), goal, metric)
    return problem, sorted(plan, key=lambda entry: int(entry.time))

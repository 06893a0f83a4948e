"""The arcs of the flow model: for the rules of the standard domain, and for any other rules with one seat."""

from collections.abc import Hashable, Iterator
from itertools import pairwise

import numpy as np

from planner.dispatch.solvers.auto.stops.layout import COST, FUEL, IMPOSSIBLE, LEFT, NONE
from planner.dispatch.solvers.auto.stops.tables import StopTables
from planner.dispatch.solvers.exact.flow_model import END, Arc, Node
from planner.dispatch.solvers.legs import Legs


def standard_arcs(legs: Legs) -> Iterator[Arc]:
    """Yield the arcs of a situation of the standard domain, each with its length."""
    situation, count = legs.situation, len(legs.patient_nodes)
    ranks = [patient.priority * situation.strict for patient in situation.waiting]
    levels = sorted(set(ranks), reverse=True)
    kinds: dict[Hashable, int] = {}
    for a, ambulance in enumerate(situation.ambulances):
        kind = kinds.setdefault((ambulance.park, situation.allowed[a].tobytes()), a)
        patients = [Node("patient", p, kind, ranks[p]) for p in np.flatnonzero(situation.allowed[a]).tolist()]
        start = Node("ambulance", a)
        if not ambulance.aboard:
            yield Arc(start, END, legs.end[count + a, a])
            yield from (Arc(start, patient, legs.link[count + a, patient.number]) for patient in patients)
        for h, node in enumerate(legs.hospital_nodes):
            hubs = {level: Node("hub", h, kind, level) for level in levels}
            if ambulance.aboard:
                yield Arc(start, hubs[levels[0]], legs.to_hospital[count + a, h])
            if kind == a:
                yield from (Arc(*pair, 0.0) for pair in pairwise(hubs.values()))
                to_park = 0.0 if ambulance.park is None else legs.paths.lengths([node], [ambulance.park])[0, 0]
                yield Arc(hubs[levels[-1]], END, to_park)
                for patient in patients:
                    yield Arc(patient, hubs[patient.level], legs.to_hospital[patient.number, h])
                    yield Arc(hubs[patient.level], patient, legs.from_hospital[h, patient.number])


def rule_arcs(tables: StopTables) -> Iterator[Arc]:
    """Yield the arcs of a situation with rules. Each takes the least cost and the least fuel of any of its ways.

    Times and refuelling are left out, so the model is a relaxation where the task has them.
    """
    problem, anywhere = tables.problem, len(tables.nodes)
    costs = np.where(problem.ways[..., 0, COST] < IMPOSSIBLE / 2, problem.ways[..., COST].min(axis=3), np.inf)
    fuels = np.where(problem.ways[..., LEFT] < 0, problem.ways[..., FUEL], np.inf).min(axis=3)
    levels = sorted(set(problem.patients.rank.tolist()), reverse=True) or [0]
    kinds: dict[Hashable, int] = {}
    for a, (vehicle, (start, park)) in enumerate(zip(problem.vehicles, tables.ends.tolist(), strict=True)):
        own, carried = tables.rules.vehicles[a], np.flatnonzero(problem.patients.carrier == a).tolist()
        tank = ("fuel", a) if own.fuel < np.inf and not own.empty.pumps and not own.loaded.pumps else None
        kind = kinds.setdefault((vehicle.crew, vehicle.empty_table, vehicle.loaded_table, park, tank, *carried), a)

        def drive(tail: Node, head: Node, ends: tuple[int, int], service: int = NONE) -> Arc:
            """Return the arc for a drive between two points, with the service at its end."""
            table = vehicle.loaded_table if tail.role == "patient" else vehicle.empty_table  # noqa: B023
            uses = [(tank, fuels[table][ends])] if tank else []  # noqa: B023
            if service == NONE:
                return Arc(tail, head, costs[table][ends], tuple(uses))
            done = tables.services[service]
            return Arc(tail, head, costs[table][ends] + problem.services[service].cost, (*uses, *done.beds), done)

        offers, origin = problem.offers[:, vehicle.crew], Node("ambulance", a)
        served = [
            p for p, patient in enumerate(problem.patients) if offers[p, 0] != NONE and patient.carrier in (NONE, a)
        ]
        nodes = {p: Node("patient", p, kind, levels[0] if p in carried else problem.patients[p].rank) for p in served}
        for p in carried or served:
            yield drive(origin, nodes[p], (start, problem.patients[p].point), offers[p, 0])
        if not carried:
            yield drive(origin, END, (start, park))
        if kind != a:
            continue
        drops = {p: problem.drops[offers[p, 2] : offers[p, 3]].tolist() for p in served}
        for point in sorted({problem.services[drop].point for own_drops in drops.values() for drop in own_drops}):
            hubs = {level: Node("hub", point, kind, level) for level in levels}
            yield from (Arc(*pair, 0.0) for pair in pairwise(hubs.values()))
            yield drive(hubs[levels[-1]], END, (point, park if park != anywhere else point))
            for p, node in nodes.items():
                at = problem.patients[p].point
                yield from (
                    drive(node, hubs[node.level], (at, point), d)
                    for d in drops[p]
                    if problem.services[d].point == point
                )
                if p not in carried:
                    yield drive(hubs[node.level], node, (point, at), offers[p, 0])

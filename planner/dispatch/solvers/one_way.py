"""Keeps planners from stranding patients on one-way roads.

An ambulance that leaves a zone (a strongly connected component) never comes back, so a sensible trip now can strand a
patient for good. Routes are accepted only if everybody can still be served after them. If not, routes come from a flow
model that ignores distance: ambulances flow through groups of like patients, and a group needs one visit if its zone
has a hospital, or else one for each patient.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Situation
from planner.dispatch.solvers.legs import Legs
from planner.dispatch.solvers.reach import no_solution
from planner.errors import listing

_END = -1


def safe_routes(situation: Situation, routes: list[Route], paths: Paths) -> list[Route]:
    """Return the planner's routes if everybody can still be served after them, or else routes that serve all."""
    if not paths.zone.any():
        return routes
    makes_progress = any(route.stops for route in routes) or not situation.waiting
    if makes_progress and _solvable(_situation_after(situation, routes), paths):
        return routes
    legs = Legs(situation, paths)
    orders = _feasible_orders(legs)
    served = {patient for order in orders for patient in order}
    if left := [patient.name for index, patient in enumerate(situation.waiting) if index not in served]:
        rule = ", most severe first" if situation.strict else ""
        reason = f"one-way roads keep the ambulances from serving everybody{rule}"
        raise no_solution(situation, f"{reason}; at best, {listing(left)} would be left")
    return [legs.route(ambulance, order) for ambulance, order in enumerate(orders)]


def _situation_after(situation: Situation, routes: Sequence[Route]) -> Situation:
    """Return the situation once the routes have been driven."""
    served = {patient.name for route in routes for patient in route.patients}
    left = [index for index, patient in enumerate(situation.waiting) if patient.name not in served]
    waiting = tuple(situation.waiting[index] for index in left)
    allowed, ambulances = situation.allowed[:, left], list(situation.ambulances)
    for a, route in enumerate(routes):
        if route.stops:
            ambulances[a] = replace(ambulances[a], node=route.stops[-1].node, aboard=())
        if situation.strict and route.patients:
            allowed[a] &= np.array([patient.priority <= route.patients[-1].priority for patient in waiting], bool)
    return replace(situation, ambulances=tuple(ambulances), waiting=waiting, allowed=allowed)


def _solvable(situation: Situation, paths: Paths) -> bool:
    """Return whether every waiting patient can be served, and every ambulance can finish."""
    legs, count, zone = Legs(situation, paths), len(situation.waiting), paths.zone
    if np.isinf(legs.end[count:].diagonal()).any():
        return False
    zones = zone[legs.patient_nodes]
    at_hand = (situation.allowed & (zone[legs.origins[count:]][:, None] == zones)).any(axis=0)
    if (at_hand & np.isin(zones, zone[legs.hospital_nodes])).all():
        return True
    return sum(map(len, _feasible_orders(legs))) == count


def _feasible_orders(legs: Legs) -> list[list[int]]:
    """Return each ambulance's patients in order, serving as many as can be served."""
    situation, zone = legs.situation, legs.paths.zone
    count, fleet = len(situation.waiting), range(len(situation.ambulances))
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for index, patient in enumerate(situation.waiting):
        level = patient.priority if situation.strict else 0
        alike[zone[patient.node], level, situation.allowed[:, index].tobytes()].append(index)
    groups = {members[0]: members for members in alike.values()}  # a group goes by its first patient
    has_hospital = {g: zone[legs.origins[g]] in zone[legs.hospital_nodes] for g in groups}

    def may_follow(first: int, second: int) -> bool:
        one, other = situation.waiting[first], situation.waiting[second]
        drop = one.priority - other.priority if situation.strict else 0
        in_order = drop > 0 or (drop == 0 and (zone[one.node] != zone[other.node] or first < second))
        return in_order and bool(np.isfinite(legs.link[first, second]))

    # Ambulances that may do the same things share a flow, which goes by the first of them.
    kinds: dict[Hashable, int] = {}
    kind = [
        kinds.setdefault((ambulance.park, situation.allowed[a].tobytes()), a)
        for a, ambulance in enumerate(situation.ambulances)
    ]
    arcs = []
    for k in kinds.values():
        mine = [g for g in groups if situation.allowed[k, g]]
        for a in (a for a in fleet if kind[a] == k):
            arcs += [(k, count + a, g) for g in mine if np.isfinite(legs.link[count + a, g])]
            arcs.append((k, count + a, _END))
        arcs += [(k, g, h) for g in mine for h in mine if may_follow(g, h)]
        arcs += [(k, g, _END) for g in mine if np.isfinite(legs.end[g, k])]

    flows = _solve_flow(arcs, {g: (len(groups[g]), has_hospital[g]) for g in groups}, count)
    onward: dict[tuple[int, int], list[int]] = defaultdict(list)
    for (k, tail, head), flow in zip(arcs, flows, strict=True):
        onward[k, tail] += [head] * flow
    visits: list[list[int]] = [[] for _ in fleet]
    visitors: dict[int, list[int]] = defaultdict(list)
    for a in fleet:
        at = count + a
        while (at := onward[kind[a], at].pop()) != _END:
            visits[a].append(at)
            visitors[at].append(a)

    def share(g: int, a: int) -> list[int]:
        turn = visitors[g].index(a)
        return groups[g][turn :: len(visitors[g])] if has_hospital[g] else groups[g][turn : turn + 1]

    return [[patient for g in visits[a] for patient in share(g, a)] for a in fleet]


def _solve_flow(arcs: list[tuple[int, int, int]], groups: dict[int, tuple[int, bool]], count: int) -> list[int]:
    """Return integer flows on the arcs (kind, from, to) that serve the most patients.

    `groups` gives each group's size, and whether one visit serves all of it.
    """
    rows: dict[Hashable, int] = {}
    entries: list[tuple[int, int, float]] = []
    for column, (k, tail, head) in enumerate(arcs):
        entries.append((rows.setdefault((k, tail), len(rows)), column, 1))
        if head != _END:
            size, one_visit = groups[head]
            entries.append((rows.setdefault((k, head), len(rows)), column, -1))
            entries.append((rows.setdefault(head, len(rows)), column, -size if one_visit else -1))
    entries += [(rows.setdefault(g, len(rows)), len(arcs) + place, 1) for place, g in enumerate(groups)]
    upper = np.array([isinstance(row, tuple) and row[1] >= count for row in rows], float)
    lower = np.where([isinstance(row, tuple) for row in rows], upper, -np.inf)
    row_of, column_of, value = zip(*entries, strict=True)
    result = milp(
        c=np.r_[np.zeros(len(arcs)), -np.ones(len(groups))],
        constraints=LinearConstraint(coo_array((value, (row_of, column_of))).tocsr(), lower, upper),
        bounds=Bounds(0, np.r_[np.full(len(arcs), np.inf), [size for size, _ in groups.values()]]),
        integrality=np.ones(len(arcs) + len(groups), np.int64),
    )
    assert result.x is not None, "staying put is always a solution"
    return [round(flow) for flow in result.x[: len(arcs)]]

"""Dynamic MEXCLP (Jagtenberg, Bhulai and van der Mei, 2015).

A freed ambulance goes to the station where it adds most expected coverage: the sum, over the demand in reach, of
d (1 - q) q^k, where k other free ambulances cover it from the stations they are bound for. No other ambulance moves.
"""

from typing import TYPE_CHECKING

import numpy as np

from planner.core.arrays import Ints
from planner.core.compiled import inner_kernel
from planner.simulation.solvers.fleet import NONE, Fleet
from planner.simulation.solvers.rule import DMEXCLP, Rule, Scratch

if TYPE_CHECKING:
    from planner.simulation.solvers.context import PolicyContext


def rule_for(context: "PolicyContext", homes: Ints, busy: float | None = None) -> Rule:
    """Points that the same stations cover are one zone, which changes nothing but the speed."""
    patterns, zone = np.unique(context.in_reach, axis=1, return_inverse=True)
    demand = np.bincount(zone.ravel(), context.demand).astype(np.float32)
    parameters = np.array([context.busy_share(len(homes)) if busy is None else busy])
    return Rule(
        DMEXCLP,
        homes,
        context.capacity,
        demand=demand,
        cover=patterns.astype(np.float32, order="C"),
        parameters=parameters,
    )


@inner_kernel
def station_for(rule: Rule, scratch: Scratch, fleet: Fleet, freed: int) -> int:
    missed, count, available = scratch.zones[0], scratch.counts, np.float32(1 - rule.parameters[0])
    for station in range(len(rule.capacity)):
        count[station] = 0
    for zone in range(len(missed)):
        missed[zone] = rule.demand[zone]
    for a in range(len(fleet.call)):
        if a != freed and fleet.call[a] == NONE:
            count[fleet.post[a]] += 1
            for zone in range(len(missed)):
                missed[zone] -= missed[zone] * available * rule.cover[fleet.post[a], zone]
    best, most = fleet.post[freed], -1.0
    for station in range(len(rule.capacity)):
        gain = 0.0
        for zone in range(len(missed)):
            gain += missed[zone] * rule.cover[station, zone]
        if count[station] < rule.capacity[station] and (gain > most or (gain == most and station == fleet.post[freed])):
            best, most = station, gain
    return int(best)

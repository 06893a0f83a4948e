"""Tells in which ways the rules of a task go beyond those of the standard domain."""

from math import inf

import numpy as np

from planner.world.city import City
from planner.world.rules import ALWAYS, Rules, Service

SEATS, SPEEDS = "several seats", "a speed for each vehicle"
CREWS, BEDS = "vehicles that may not take every patient", "beds"
HOSPITALS, ROADS = "hospitals that may not take every patient", "roads that not every vehicle may drive"


def extra_rules(city: City) -> list[str]:
    """Name the rules beyond one seat, the same roads for all vehicles, and any hospital for any patient."""
    rules = city.rules
    if rules is None:
        return []
    crews = {own.crew for own, ambulance in zip(rules.vehicles, city.ambulances, strict=True) if ambulance.available}
    waiting = [need for need in rules.needs.values() if all(pick is None or pick.node >= 0 for pick in need.pick)]
    choices = _choices(rules)
    hospitals = {hospital.name for hospital in city.hospitals}
    tables = list(dict.fromkeys(table for own in rules.vehicles for table in (own.empty, own.loaded)))
    found = {
        SEATS: any(seats_of(rules, crew) > 1 for crew in crews),
        CREWS: any(not need.serves(crew) for need in waiting for crew in crews if hospitals),
        HOSPITALS: any({drop.hospital for drop in drops} != hospitals for drops in choices),
        BEDS: bool(rules.beds) or any(drop.locks for drops in choices for drop in drops),
        ROADS: any(np.isinf(table.cost).any() for table in tables),
        SPEEDS: any(not np.array_equal(table.ticks, tables[0].ticks) for table in tables),
        "fuel": any(own.fuel < inf for own in rules.vehicles),
        "time limits": rules.has_clock or has_windows(rules),
    }
    return [name for name, applies in found.items() if applies]


def seats_of(rules: Rules, crew: int) -> float:
    """Return the most patients that a kind of crew could carry at a time, which is 0 if it may carry none."""
    picks = [pick for need in rules.needs.values() if (pick := need.pick[crew]) and pick.node >= 0]
    if not picks:
        return 0
    smallest, most = np.min([pick.size for pick in picks], axis=0), np.max([pick.room for pick in picks], axis=0)
    return float(min(1 + np.floor(room / size) for size, room in zip(smallest, most, strict=True) if size))


def has_windows(rules: Rules) -> bool:
    """Return whether anything must happen before or after some time."""
    services = (*_picks(rules), *(drop for drops in _choices(rules) for drop in drops))
    limited = any(own.end < inf or (own.start > 0 and not rules.has_clock) for own in rules.vehicles)
    return limited or any(service.windows != ALWAYS for service in services)


def cost_per_length(city: City) -> float | None:
    """Return the cost of a unit of length, if only the distance decides what a plan costs, and else None."""
    rules, lengths = city.rules, np.array(list(city.network.roads.values()))
    assert rules is not None
    costs = [table.cost for table in dict.fromkeys(t for own in rules.vehicles for t in (own.empty, own.loaded))]
    rate = float(costs[0].sum() / lengths.sum()) if costs and lengths.any() else 1.0
    if (
        rules.makespan_cost
        or not 0 < rate < inf
        or not all(np.allclose(cost, rate * lengths, 1e-12, 0) for cost in costs)
    ):
        return None
    for need in rules.needs.values():
        picks, drops = [pick for pick in need.pick if pick], [drop for drops in need.drops for drop in drops]
        if any(
            len({(s.cost, s.cost_per_time) for s in group} | {(group[0].cost, 0.0)}) > 1
            for group in (picks, drops)
            if group
        ):
            return None
    return rate


def _picks(rules: Rules) -> list[Service]:
    return [pick for need in rules.needs.values() for pick in need.pick if pick]


def _choices(rules: Rules) -> list[tuple[Service, ...]]:
    """Return each distinct choice of drops. Patients who are alike share one."""
    return list({id(drops): drops for need in rules.needs.values() for drops in need.drops if drops}.values())

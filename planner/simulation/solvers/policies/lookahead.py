"""The decisions of `auto`: expected coverage, summed along the ways that the ambulances will drive.

Calls come more often than a drive to a post ends, so where an ambulance is on its way matters as much as where it is
bound. At each of a few horizons, every free ambulance covers from where it will then be, unless a call has taken it.
One that is bound for a hospital covers from there if it is free by then. After each event, the one change of post that
adds most is made, if it adds more than its price. Of the future it knows only how long drives take.
"""

from math import exp, inf

import numpy as np
from numpy.typing import NDArray

from planner.core.compiled import inner_kernel, vector_kernel
from planner.simulation.solvers.fleet import NONE, Fleet, drive_until, send_to_post
from planner.simulation.solvers.rule import Rule, Scratch, StatePointer
from planner.simulation.solvers.travel_times import TravelTimes

MINUTES, CALLS, AVAILABLE = range(3)
"""The columns of `Rule.horizons`: how far ahead, the calls that it stands for, and the chance to be still free."""
RELOCATION_COST, DIVERSION_COST, MINUTE_COST, RELEASE_WEIGHT, HANDOVER_MIN, FARTHEST_MIN = range(6)
"""The knobs. The first three are prices in late calls: of moving a parked ambulance, of turning one that is under way,
and of a minute's drive to a post."""

Zones = NDArray[np.float32]


@inner_kernel
def redeploy(state: StatePointer, freed: int, cause: int, now: float) -> None:
    travel, rule, scratch, fleet, records = state[0]
    for a in range(len(fleet.call)):
        if fleet.call[a] == NONE:
            drive_until(travel, fleet, records, a, now)
    _find_uncovered(travel, rule, scratch, fleet, freed, now)
    if freed != NONE:
        post = _best_post(travel, rule, scratch, fleet, freed, freed)[0]
        send_to_post(travel, fleet, records, freed, post, freed, cause, now)
        _add_ambulance(rule, scratch, fleet, freed)
    mover, target, most = NONE, NONE, 0.0
    for a in range(len(fleet.call)):
        if fleet.call[a] == NONE and a != freed:
            post, gain = _best_post(travel, rule, scratch, fleet, a, freed)
            gain -= rule.parameters[RELOCATION_COST if fleet.at_node_min[a] < now else DIVERSION_COST]
            if gain > most:
                mover, target, most = a, post, gain
    if mover != NONE:
        send_to_post(travel, fleet, records, mover, target, freed, cause, now)


@inner_kernel
def _find_uncovered(travel: TravelTimes, rule: Rule, scratch: Scratch, fleet: Fleet, freed: int, now: float) -> None:
    """For each horizon, the demand of each zone that nobody but `freed` would reach; and each post's count."""
    for post in range(len(rule.capacity)):
        scratch.counts[post] = 0
    for h in range(len(rule.horizons)):
        for zone in range(len(rule.demand)):
            scratch.zones[h, zone] = rule.demand[zone]
    for a in range(len(fleet.call)):
        if fleet.call[a] == NONE:
            if a != freed:
                _add_ambulance(rule, scratch, fleet, a)
        elif fleet.leave_min[a] <= now:
            there = len(rule.capacity) + travel.row_node[travel.row[travel.hospital[travel.row[fleet.goal[a]]]]]
            for h in range(len(rule.horizons)):
                minutes = rule.horizons[h, MINUTES] - max(fleet.deliver_min[a] - now, 0.0)
                if minutes > 0:
                    chance = rule.parameters[RELEASE_WEIGHT] * (1 - exp(-minutes / rule.parameters[HANDOVER_MIN]))
                    _add_cover(scratch.zones[h], rule.cover[there], np.float32(chance * rule.horizons[h, AVAILABLE]))


@inner_kernel
def _add_ambulance(rule: Rule, scratch: Scratch, fleet: Fleet, a: int) -> None:
    post = rule.post_number[fleet.post[a]]
    scratch.counts[post] += 1
    for h in range(len(rule.horizons)):
        cover = rule.cover[rule.ahead[fleet.node[a], post, h]]
        _add_cover(scratch.zones[h], cover, np.float32(rule.horizons[h, AVAILABLE]))


@inner_kernel
def _best_post(
    travel: TravelTimes, rule: Rule, scratch: Scratch, fleet: Fleet, a: int, freed: int
) -> tuple[int, float]:
    """And its gain over the one that the ambulance is bound for."""
    node, post, horizons = fleet.node[a], rule.post_number[fleet.post[a]], rule.horizons
    without = scratch.zones[len(horizons) :]
    for h in range(len(horizons)):
        counted = np.float32(horizons[h, AVAILABLE] * (a != freed))
        _remove_cover(scratch.zones[h], rule.cover[rule.ahead[node, post, h]], counted, without[h])
    best, most, present = post, -inf, 0.0
    for other in range(len(rule.capacity)):
        minutes, stays = travel.minutes[travel.row[rule.posts[other]], node], other == post and a != freed
        allowed = a == freed or minutes < rule.parameters[FARTHEST_MIN]
        if stays or (allowed and scratch.counts[other] < rule.capacity[other]):
            value = -rule.parameters[MINUTE_COST] * minutes
            for h in range(len(horizons)):
                saved = _dot(without[h], rule.cover[rule.ahead[node, other, h]])
                value += horizons[h, CALLS] * horizons[h, AVAILABLE] * saved
            present = value if stays else present
            if value > most:
                best, most = other, value
    return int(rule.posts[best]), most - present


@vector_kernel
def _add_cover(uncovered: Zones, cover: Zones, chance: np.float32) -> None:
    for zone in range(len(uncovered)):
        uncovered[zone] *= np.float32(1) - chance * cover[zone]


@vector_kernel
def _remove_cover(uncovered: Zones, cover: Zones, chance: np.float32, out: Zones) -> None:
    for zone in range(len(uncovered)):
        out[zone] = uncovered[zone] / (np.float32(1) - chance * cover[zone])


@vector_kernel
def _dot(one: Zones, other: Zones) -> float:
    total = np.float32(0)
    for zone in range(len(one)):
        total += one[zone] * other[zone]
    return float(total)

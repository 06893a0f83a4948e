"""The look-ahead policy behind `auto` and `roadside`: expected coverage, summed along the routes that will be driven.

Calls come more often than a drive to a post ends, so where an ambulance is on its way matters as much as where it is
bound. The policy values the fleet by the discounted number of calls that it expects to reach in time:

    V = sum over horizons h of  n[h] * sum over zones z of  d[z] * (1 - prod over ambulances a of (1 - p[a,h] C[a,h,z]))

    t[h]      how many minutes ahead horizon h lies
    n[h]      the rate of calls times the integral of exp(-t / (T S)) over the times t that are nearest to t[h],
              where S is the mean service time
    d[z]      the zone's share of the calls
    C[a,h,z]  the share of the zone that is reached in time from where the ambulance will be at t[h]
    p[a,h]    the chance that it is then available. For a free ambulance this is f[h] = 1 - b q s[h], kept within 0.01
              to 0.99, where q is the busy share and s rises evenly from 0.4 to 1. For one that reaches a hospital in m
              minutes it is r f[h] (1 - exp(-(t[h] - m) / mean handover)) if t[h] > m. Otherwise it is 0.

A freed ambulance takes the post with room that maximises V - c K * (minutes to the post). After each event, the one
other change of post that raises this most is made, if it gains more than K, or K / 2 for an ambulance that is already
driving. Of the future the policy knows only how long drives take.

The parameters are those of `auto.LookaheadParameters`: K is `relocation_cost`, T `discount_time`, b `busy_factor`,
r `release_weight` and c `travel_cost`.
"""

from math import exp, inf

import numpy as np
from numpy.typing import NDArray

from planner.core.compiled import inner_kernel, vector_kernel
from planner.simulation.solvers.fleet import NONE, Fleet, drive_until, send_to_post
from planner.simulation.solvers.rule import Rule, Scratch, StatePointer
from planner.simulation.solvers.travel_times import TravelTimes

MINUTES, CALLS, AVAILABLE = range(3)
"""The columns of `Rule.horizons`, which hold t[h], n[h] and f[h]."""
RELOCATION_COST, DIVERSION_COST, MINUTE_COST, RELEASE_WEIGHT, HANDOVER_MIN, FARTHEST_MIN = range(6)
"""The entries of `Rule.parameters`: K, K / 2, c K, r, the mean handover, and the longest idle relocation."""

Zones = NDArray[np.float32]


@inner_kernel
def redeploy(state: StatePointer, freed: int, cause: int, now: float) -> None:
    """Send the freed ambulance to its best post, and then relocate at most one other."""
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
    """Fill `scratch.zones` with each horizon's expected uncovered demand, leaving out the `freed` ambulance.

    Also count in `scratch.counts` the ambulances that are bound for each post.
    """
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
    """Count free ambulance `a` at its post, and take what it covers off the uncovered demand."""
    post = rule.post_number[fleet.post[a]]
    scratch.counts[post] += 1
    for h in range(len(rule.horizons)):
        cover = rule.cover[rule.ahead[fleet.node[a], post, h]]
        _add_cover(scratch.zones[h], cover, np.float32(rule.horizons[h, AVAILABLE]))


@inner_kernel
def _best_post(
    travel: TravelTimes, rule: Rule, scratch: Scratch, fleet: Fleet, a: int, freed: int
) -> tuple[int, float]:
    """Return the best post for ambulance `a`, and its gain over the post that the ambulance is bound for."""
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
    """Reduce the uncovered demand by what an ambulance covers that is available with this chance."""
    for zone in range(len(uncovered)):
        uncovered[zone] *= np.float32(1) - chance * cover[zone]


@vector_kernel
def _remove_cover(uncovered: Zones, cover: Zones, chance: np.float32, out: Zones) -> None:
    """Undo `_add_cover`, and write the result to `out`."""
    for zone in range(len(uncovered)):
        out[zone] = uncovered[zone] / (np.float32(1) - chance * cover[zone])


@vector_kernel
def _dot(one: Zones, other: Zones) -> float:
    total = np.float32(0)
    for zone in range(len(one)):
        total += one[zone] * other[zone]
    return float(total)

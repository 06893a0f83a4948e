"""The event loop. A call has two events: it is ready for dispatch, and its ambulance is free again.

The nearest free ambulance goes, wherever it is. One on its way to a less severe call goes instead if it is nearer, and
that call is dispatched anew. With nobody to send a call waits; the most severe and then the oldest is taken first.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Ints
from planner.core.compiled import inner_kernel, lean_kernel
from planner.simulation.problem import Service
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import NONE, CallRecords, Fleet, drive, new_run, send_to_post, set_out, way_min
from planner.simulation.solvers.policies import compliance, dmexclp, lookahead
from planner.simulation.solvers.rule import CUSTOM, DMEXCLP, LOOKAHEAD, TABLE, Rule, Scratch, scratch_for
from planner.simulation.solvers.travel_times import TravelTimes

Decide = Callable[[Fleet, CallRecords, int, int, float], None]
"""A policy in Python. It is given the freed ambulance or NONE, the call that caused the event, and the time."""

_DONE, _PAUSED = -3, -2
_EVENTS_AT_A_GO = 50_000
"""Then Python gets a turn, so that Ctrl-C is heard."""


class CallQueue(NamedTuple):
    """What the dispatcher keeps track of."""

    delay_min: float
    reassign: bool
    taken: Ints
    """How many calls have come in."""
    waiting: Bools
    queued: Ints
    """For each rank, how many wait; likewise a call at or before the oldest of them."""
    oldest: Ints


def run(
    terrain: TravelTimes, service: Service, rule: Rule, calls: Calls, decide: Decide | None = None, orders: int = 0
) -> CallRecords:
    """Until every call is served."""
    (fleet, tally), scratch = new_run(terrain, rule.homes, len(calls.time_min), orders), scratch_for(rule)
    taken, queued, oldest = (np.zeros(size, np.int64) for size in (1, len(service.priorities), len(service.priorities)))
    desk = CallQueue(
        float(service.dispatch_delay_min), service.reassign, taken, np.zeros(len(calls.time_min), bool), queued, oldest
    )
    while (event := _advance(terrain, calls, desk, rule, scratch, fleet, tally))[0] != _DONE:
        if decide and event[0] != _PAUSED:
            decide(fleet, tally, *event)
    return tally


@lean_kernel
def _advance(
    terrain: TravelTimes, calls: Calls, desk: CallQueue, rule: Rule, scratch: Scratch, fleet: Fleet, tally: CallRecords
) -> tuple[int, int, float]:
    for _ in range(_EVENTS_AT_A_GO):
        call, freed = desk.taken[0], NONE
        now = calls.time_min[call] + desk.delay_min if call < len(calls.time_min) else inf
        for a in range(len(fleet.node)):
            if fleet.free_min[a] <= now:
                freed, now = a, fleet.free_min[a]
        if now == inf:
            for a in range(len(fleet.node)):
                drive(terrain, fleet, tally, a, inf)
                tally.km[fleet.cause[a]] += terrain.off_min[fleet.goal[a]] * terrain.off_km_per_min
            return _DONE, NONE, now
        if freed == NONE:
            desk.taken[0] += 1
            left = call
            while left != NONE:
                left = _dispatch(terrain, calls, desk, fleet, tally, left, now)
        else:
            call = fleet.call[freed]
            _finish(terrain, calls, fleet, tally, freed, now)
            waiting = _next_waiting(calls, desk)
            if waiting != NONE:
                _assign(terrain, calls, fleet, tally, freed, waiting, now)
                continue

        if rule.kind == CUSTOM:
            for a in range(len(fleet.node)):
                drive(terrain, fleet, tally, a, now)
            return freed, call, now
        if rule.kind == LOOKAHEAD:
            lookahead.redeploy(terrain, rule, scratch, fleet, tally, freed, call, now)
        elif rule.kind == TABLE:
            compliance.redeploy(terrain, rule, scratch, fleet, tally, freed, call, now)
        elif freed != NONE:
            post = dmexclp.station_for(rule, scratch, fleet, freed) if rule.kind == DMEXCLP else rule.homes[freed]
            send_to_post(terrain, fleet, tally, freed, post, freed, call, now)
    return _PAUSED, NONE, 0.0


@inner_kernel
def _dispatch(
    terrain: TravelTimes, calls: Calls, desk: CallQueue, fleet: Fleet, tally: CallRecords, call: int, now: float
) -> int:
    """Returns the call that lost its ambulance, or NONE."""
    rank, place, best, least = calls.rank[call], terrain.first_point + calls.point[call], NONE, inf
    for a in range(len(fleet.node)):
        if fleet.call[a] == NONE:
            drive(terrain, fleet, tally, a, now)
            minutes = way_min(terrain, fleet, a, place, now)
            if minutes < least:
                best, least = a, minutes
    for a in range(len(fleet.node) if desk.reassign else 0):
        if now < fleet.reach_min[a] and calls.rank[fleet.call[a]] > rank:
            # Following it is slow. At best it has been driving towards this call since it was last seen.
            at_best = fleet.at_node_min[a] - now + terrain.minutes[terrain.row[place], fleet.node[a]]
            if at_best + terrain.off_min[place] < least:
                drive(terrain, fleet, tally, a, now)
                minutes = way_min(terrain, fleet, a, place, now) + 1e-4  # a tie goes to a free one
                if minutes < least:
                    best, least = a, minutes
    if best == NONE:
        desk.waiting[call], desk.oldest[rank] = True, min(desk.oldest[rank], call) if desk.queued[rank] else call
        desk.queued[rank] += 1
        return NONE
    lost = fleet.call[best]
    if lost != NONE:
        _note_busy(calls, fleet, tally, best, now)
        tally.reassigned[lost] += 1
    _assign(terrain, calls, fleet, tally, best, call, now)
    return int(lost)


@inner_kernel
def _next_waiting(calls: Calls, desk: CallQueue) -> int:
    for rank in range(len(desk.queued)):
        if desk.queued[rank]:
            call = desk.oldest[rank]
            while not (desk.waiting[call] and calls.rank[call] == rank):
                call += 1
            desk.waiting[call], desk.oldest[rank] = False, call
            desk.queued[rank] -= 1
            return int(call)
    return NONE


@inner_kernel
def _assign(
    terrain: TravelTimes, calls: Calls, fleet: Fleet, tally: CallRecords, a: int, call: int, now: float
) -> None:
    place, fleet.call[a] = terrain.first_point + calls.point[call], call
    set_out(terrain, fleet, tally, a, place, call, now)
    row, reach = terrain.row[place], now + way_min(terrain, fleet, a, place, now)
    leave = deliver = free = reach + calls.on_scene_min[call]
    if calls.transported[call]:
        deliver = leave + terrain.off_min[place] + terrain.haul_min[row] + terrain.off_min[terrain.hospital[row]]
        free = deliver + calls.handover_min[call]
    fleet.sent_min[a], fleet.reach_min[a], fleet.leave_min[a] = now, reach, leave
    fleet.deliver_min[a], fleet.free_min[a] = deliver, free


@inner_kernel
def _finish(terrain: TravelTimes, calls: Calls, fleet: Fleet, tally: CallRecords, a: int, now: float) -> None:
    """It is left as if it had been waiting where it is now."""
    call, place = fleet.call[a], fleet.goal[a]
    drive(terrain, fleet, tally, a, inf)
    if calls.transported[call]:
        row = terrain.row[place]
        tally.km[call] += 2 * terrain.off_min[place] * terrain.off_km_per_min + terrain.haul_km[row]
        fleet.goal[a], fleet.node[a] = terrain.hospital[row], terrain.row_node[terrain.row[terrain.hospital[row]]]
    _note_busy(calls, fleet, tally, a, now)
    tally.ambulance[call], tally.sent_min[call] = a, fleet.sent_min[a]
    tally.reach_min[call], tally.free_min[call] = fleet.reach_min[a], now
    fleet.call[a], fleet.free_min[a], fleet.at_node_min[a] = NONE, inf, -inf


@inner_kernel
def _note_busy(calls: Calls, fleet: Fleet, tally: CallRecords, a: int, now: float) -> None:
    tally.busy_min[fleet.call[a]] += max(min(now, calls.end_min) - max(fleet.sent_min[a], 0.0), 0.0)

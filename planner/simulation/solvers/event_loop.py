"""The event loop. A call has two events: it is ready for dispatch, and its ambulance is released.

The nearest free ambulance is dispatched, wherever it is. One on its way to a less severe call goes instead if it is
nearer, and that call is dispatched anew. If nobody can be sent, the call waits; the most severe and then the oldest
waiting call is served first. Where free ambulances wait is up to the policy, which rule.py describes.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Ints
from planner.core.compiled import inner_kernel, lean_kernel
from planner.simulation.problem import Service
from planner.simulation.solvers.callback import call_at, kernel_address, pointer_to
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import NONE, CallRecords, Fleet, drive_until, initial_state, minutes_to, send_to
from planner.simulation.solvers.rule import Rule, RunState, scratch_for
from planner.simulation.solvers.travel_times import TravelTimes

Decide = Callable[[Fleet, CallRecords, int, int, float], None]
"""A policy in Python. Its last arguments are the freed ambulance or NONE, the call behind the event, and the time."""

_DONE, _PAUSED = -3, -2
_EVENTS_PER_BATCH = 50_000
"""After this many events the loop returns to Python, so that Ctrl-C is heard."""


class CallQueue(NamedTuple):
    """The dispatcher's settings, and the calls that wait for an ambulance."""

    delay_min: float
    reassign: bool
    next_call: Ints
    """One number: the index of the next call to come in."""
    waiting: Bools
    """For each call, whether it is waiting."""
    queued: Ints
    """For each rank, how many calls are waiting."""
    oldest: Ints
    """For each rank, a call at or before the oldest one that is waiting."""


def run(
    travel: TravelTimes, service: Service, rule: Rule, calls: Calls, decide: Decide | None = None, orders: int = 0
) -> CallRecords:
    """Simulate until every call is served, and return the records, with at most `orders` orders.

    If the rule has no kernel, `decide` is called in its place.
    """
    fleet, records = initial_state(travel, rule.homes, len(calls.time_min), orders)
    state = RunState(travel, rule._replace(redeploy=None), scratch_for(rule), fleet, records)  # data only
    redeploy = kernel_address(rule.redeploy, state) if rule.redeploy else 0
    waiting, (queued, oldest) = np.zeros(len(calls.time_min), bool), np.zeros((2, len(service.priorities)), np.int64)
    queue = CallQueue(float(service.dispatch_delay_min), service.reassign, np.zeros(1, int), waiting, queued, oldest)
    while (event := _advance(state, calls, queue, redeploy))[0] != _DONE:
        if decide and event[0] != _PAUSED:
            decide(fleet, records, *event)
    return records


@lean_kernel
def _advance(state: RunState, calls: Calls, queue: CallQueue, redeploy: int) -> tuple[int, int, float]:
    """Process a batch of events, calling the policy's kernel at the address `redeploy`.

    If that is 0, return (freed, call, time) as soon as a decision is due. Otherwise the first item is _DONE or _PAUSED.
    """
    travel, fleet, records, pointer = state.travel, state.fleet, state.records, pointer_to(state)
    for _ in range(_EVENTS_PER_BATCH):
        call, freed = queue.next_call[0], NONE
        now = calls.time_min[call] + queue.delay_min if call < len(calls.time_min) else inf
        for a in range(len(fleet.node)):
            if fleet.free_min[a] <= now:
                freed, now = a, fleet.free_min[a]
        if now == inf:
            for a in range(len(fleet.node)):
                drive_until(travel, fleet, records, a, inf)
                records.km[fleet.cause[a]] += travel.off_min[fleet.goal[a]] * travel.off_km_per_min
            return _DONE, NONE, now
        if freed == NONE:
            queue.next_call[0] += 1
            pending = call
            while pending != NONE:
                pending = _dispatch(travel, calls, queue, fleet, records, pending, now)
        else:
            call = fleet.call[freed]
            _finish(travel, calls, fleet, records, freed, now)
            waiting = _next_waiting(calls, queue)
            if waiting != NONE:
                _assign(travel, calls, fleet, records, freed, waiting, now)
                continue

        if not redeploy:
            for a in range(len(fleet.node)):
                drive_until(travel, fleet, records, a, now)
            return freed, call, now
        call_at(redeploy, (pointer, freed, call, now))
    return _PAUSED, NONE, 0.0


@inner_kernel
def _dispatch(
    travel: TravelTimes, calls: Calls, queue: CallQueue, fleet: Fleet, records: CallRecords, call: int, now: float
) -> int:
    """Send the nearest ambulance to the call, or queue it. Return the call that lost its ambulance, or NONE."""
    rank, place, best, least = calls.rank[call], travel.first_point + calls.point[call], NONE, inf
    for a in range(len(fleet.node)):
        if fleet.call[a] == NONE:
            drive_until(travel, fleet, records, a, now)
            minutes = minutes_to(travel, fleet, a, place, now)
            if minutes < least:
                best, least = a, minutes
    for a in range(len(fleet.node) if queue.reassign else 0):
        if now < fleet.reach_min[a] and calls.rank[fleet.call[a]] > rank:
            # Updating its position is slow, so first try a bound: at best it has since driven towards this call.
            at_best = fleet.at_node_min[a] - now + travel.minutes[travel.row[place], fleet.node[a]]
            if at_best + travel.off_min[place] < least:
                drive_until(travel, fleet, records, a, now)
                minutes = minutes_to(travel, fleet, a, place, now) + 1e-4  # a tie goes to a free one
                if minutes < least:
                    best, least = a, minutes
    if best == NONE:
        queue.waiting[call], queue.oldest[rank] = True, min(queue.oldest[rank], call) if queue.queued[rank] else call
        queue.queued[rank] += 1
        return NONE
    lost = fleet.call[best]
    if lost != NONE:
        _add_busy_time(calls, fleet, records, best, now)
        records.reassigned[lost] += 1
    _assign(travel, calls, fleet, records, best, call, now)
    return int(lost)


@inner_kernel
def _next_waiting(calls: Calls, queue: CallQueue) -> int:
    """Take the oldest of the most severe waiting calls off the queue and return it, or return NONE."""
    for rank in range(len(queue.queued)):
        if queue.queued[rank]:
            call = queue.oldest[rank]
            while not (queue.waiting[call] and calls.rank[call] == rank):
                call += 1
            queue.waiting[call], queue.oldest[rank] = False, call
            queue.queued[rank] -= 1
            return int(call)
    return NONE


@inner_kernel
def _assign(
    travel: TravelTimes, calls: Calls, fleet: Fleet, records: CallRecords, a: int, call: int, now: float
) -> None:
    """Send ambulance `a` to the call, and work out when each stage of the call will end."""
    place, fleet.call[a] = travel.first_point + calls.point[call], call
    send_to(travel, fleet, records, a, place, call, now)
    row, reach = travel.row[place], now + minutes_to(travel, fleet, a, place, now)
    leave = deliver = free = reach + calls.on_scene_min[call]
    if calls.transported[call]:
        deliver = leave + travel.off_min[place] + travel.transport_min[row] + travel.off_min[travel.hospital[row]]
        free = deliver + calls.handover_min[call]
    fleet.sent_min[a], fleet.reach_min[a], fleet.leave_min[a] = now, reach, leave
    fleet.deliver_min[a], fleet.free_min[a] = deliver, free


@inner_kernel
def _finish(travel: TravelTimes, calls: Calls, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """End the ambulance's call, and mark it free at the scene or the hospital."""
    call, place = fleet.call[a], fleet.goal[a]
    drive_until(travel, fleet, records, a, inf)
    if calls.transported[call]:
        row = travel.row[place]
        records.km[call] += 2 * travel.off_min[place] * travel.off_km_per_min + travel.transport_km[row]
        fleet.goal[a], fleet.node[a] = travel.hospital[row], travel.row_node[travel.row[travel.hospital[row]]]
    _add_busy_time(calls, fleet, records, a, now)
    records.ambulance[call], records.sent_min[call] = a, fleet.sent_min[a]
    records.reach_min[call], records.free_min[call] = fleet.reach_min[a], now
    fleet.call[a], fleet.free_min[a], fleet.at_node_min[a] = NONE, inf, -inf


@inner_kernel
def _add_busy_time(calls: Calls, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Record the time that the ambulance has spent on its call within the measured period."""
    records.busy_min[fleet.call[a]] += max(min(now, calls.end_min) - max(fleet.sent_min[a], 0.0), 0.0)

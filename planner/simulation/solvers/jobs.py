"""The stages of a vehicle's job: to the call, on scene, to hospital, at its door, and handing over."""

from math import inf
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import inner_kernel, separate_kernel
from planner.simulation.solvers.calls import AMBULANCE, RESPONDER, RETURN, TRANSPORT, Calls
from planner.simulation.solvers.fleet import (
    AT_THE_DOOR,
    FREE,
    HANDOVER,
    NONE,
    ON_SCENE,
    TO_CALL,
    TO_HOSPITAL,
    CallRecords,
    Fleet,
    drive_until,
    send_to,
    set_stage,
    turnout_share,
)
from planner.simulation.solvers.travel_times import TravelTimes


class Bays(NamedTuple):
    """The places at which hospitals take patients over. A hospital without any takes everyone at once."""

    first: Ints
    """For each hospital its first bay, and then the total."""
    free_min: Floats


def empty_bays(counts: Ints) -> Bays:
    return Bays(np.append(0, counts.cumsum()), np.full(counts.sum(), -inf))


@separate_kernel
def start_job(
    travel: TravelTimes, calls: Calls, fleet: Fleet, records: CallRecords, a: int, call: int, speed: float, now: float
) -> None:
    """Send vehicle `a` to the call, with this factor on its speed."""
    turnout = calls.turnout_min[call] * turnout_share(travel, fleet, a, now)
    if records.responder[call] != a:
        records.turnout_min[call] = turnout
    fleet.call[a], fleet.stage[a], fleet.movable[a], fleet.sent_min[a] = call, TO_CALL, False, now
    fleet.luck[a] = calls.luck[call, RESPONDER if records.responder[call] == a else AMBULANCE]
    send_to(travel, fleet, records, a, travel.first_point + calls.point[call], call, now, speed, turnout)
    arrival = fleet.arrive_min[a]
    fleet.due_min[a] = arrival if calls.cancel[call] == 1 else now + calls.cancel[call] * (arrival - now)


@separate_kernel
def end_stage(
    travel: TravelTimes, bays: Bays, calls: Calls, fleet: Fleet, records: CallRecords, a: int, now: float
) -> None:
    """Move the vehicle on to the next stage of its job, which may be FREE."""
    call, stage = fleet.call[a], fleet.stage[a]
    responds = records.responder[call] == a
    if stage == TO_CALL and calls.cancel[call] == 1:
        _arrive(calls, fleet, records, a, now)
    elif stage == ON_SCENE and calls.hospital[call] >= 0 and not responds:
        hospital, speed = travel.first_hospital + calls.hospital[call], travel.area_speed[fleet.goal[a]]
        fleet.stage[a], fleet.luck[a] = TO_HOSPITAL, calls.luck[call, TRANSPORT]
        send_to(travel, fleet, records, a, hospital, call, now, speed, 0.0)
        fleet.due_min[a] = fleet.arrive_min[a]
    elif TO_HOSPITAL <= stage <= AT_THE_DOOR:
        start = _take_a_bay(bays, calls, call, now) if stage == TO_HOSPITAL else now
        records.door_min[call] += start - now
        fleet.due_min[a] = start if start > now else now + calls.handover_min[call]
        set_stage(fleet, records, a, AT_THE_DOOR if start > now else HANDOVER, now)
    else:
        drive_until(travel, fleet, records, a, now)
        add_busy_time(calls, fleet, records, a, now)
        if not responds:
            records.ambulance[call], records.sent_min[call], records.free_min[call] = a, fleet.sent_min[a], now
        fleet.call[a], fleet.due_min[a], fleet.luck[a] = NONE, inf, calls.luck[call, RETURN]
        set_stage(fleet, records, a, FREE, now)


@inner_kernel
def _arrive(calls: Calls, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Stop the clock. A first responder stays until the ambulance comes, and the time on scene counts from then."""
    call = fleet.call[a]
    responder, records.reach_min[call] = records.responder[call], min(records.reach_min[call], now)
    if responder == a:
        fleet.due_min[a] = now if records.ambulance_min[call] <= now else inf
    else:
        records.ambulance_min[call], fleet.due_min[a] = now, now + calls.on_scene_min[call]
        if responder != NONE and fleet.stage[responder] == ON_SCENE:
            fleet.due_min[responder] = now
    set_stage(fleet, records, a, ON_SCENE, now)


@inner_kernel
def _take_a_bay(bays: Bays, calls: Calls, call: int, now: float) -> float:
    """Book the hospital's next free bay, and return when the handover starts. Patients go in the order of arrival."""
    first, end = bays.first[calls.hospital[call]], bays.first[calls.hospital[call] + 1]
    if first == end:
        return now
    for bay in range(first + 1, end):
        first = bay if bays.free_min[bay] < bays.free_min[first] else first
    start: float = max(bays.free_min[first], now)
    bays.free_min[first] = start + calls.handover_min[call]
    return start


@inner_kernel
def add_busy_time(calls: Calls, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Record the time that the vehicle has spent on its call within the measured period."""
    records.busy_min[fleet.call[a]] += max(min(now, calls.end_min) - max(fleet.sent_min[a], 0.0), 0.0)

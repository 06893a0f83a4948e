"""Chooses the vehicle for a call: the one that is expected there first, of those that the rules allow."""

from math import inf
from typing import NamedTuple, cast

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import inner_kernel, separate_kernel
from planner.simulation.problem import Service
from planner.simulation.roster import Roster
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import (
    FREE,
    HANDOVER,
    NONE,
    ON_BREAK,
    ON_SCENE,
    TO_CALL,
    CallRecords,
    Fleet,
    drive_until,
    onward_min,
    turnout_share,
    way_to_node,
)
from planner.simulation.solvers.pace import hour_speed, trip_min
from planner.simulation.solvers.routing import has_trees
from planner.simulation.solvers.shifts import Duty
from planner.simulation.solvers.travel_times import TravelTimes

NO_ROLE, SERVES, RESPONDS = cast(list[int], np.arange(3))
"""What a vehicle does for a priority: nothing, the whole job, or a first response until an ambulance comes."""
_TIE_MIN = 1e-4
"""A busy vehicle counts as this much farther, so that a tie goes to a free one."""


class Dispatcher(NamedTuple):
    """The rules of dispatch, and the dispatcher's notes."""

    role: Ints
    """By rank and vehicle: NO_ROLE, SERVES or RESPONDS."""
    has_responders: Bools
    """This and the next four fields have an entry for each rank."""
    speed: Floats
    turnout_min: Floats
    hold_back: Ints
    interrupts: Bools
    reassign: bool
    wait_for_free_min: float
    redeployed: Bools
    """This and the remaining fields have an entry for each vehicle."""
    booked: Ints
    """The call that waits for this vehicle to be free, or NONE."""
    estimate: Floats
    """Working space: a lower bound on the minutes to the call in hand."""


def roles_of(service: Service, roster: Roster) -> Ints:
    """Return `Dispatcher.role`. A type that cannot transport does the whole job only if no ambulance may come."""
    types, ranks = [service.types[number] for number in roster.types], range(len(service.priorities))
    allowed = np.array([[rank in own.ranks for own in types] for rank in ranks])
    transports = np.array([own.transports for own in types])
    followed = (allowed & transports).any(axis=1)[:, None] & ~transports
    return np.where(allowed, np.where(followed, RESPONDS, SERVES), NO_ROLE)


def dispatcher_for(service: Service, roster: Roster) -> Dispatcher:
    role, priorities = roles_of(service, roster), service.priorities
    return Dispatcher(
        role, (role == RESPONDS).any(axis=1), np.array([service.speed_to(own) for own in priorities], float),
        np.array([service.duration("turnout_min", own).mean for own in priorities], float),
        np.array([own.hold_back for own in priorities]), np.array([own.interrupts_breaks for own in priorities]),
        service.reassign, float(service.wait_for_free_min),
        np.array([service.types[number].redeployed for number in roster.types]), np.full(len(roster), NONE),
        np.zeros(len(roster)),
    )  # fmt: skip


@inner_kernel
def speed_to_call(travel: TravelTimes, dispatcher: Dispatcher, calls: Calls, call: int) -> float:
    """Return the factor on the speed of a drive to the call, but for that of the hour."""
    return float(dispatcher.speed[calls.rank[call]] * travel.area_speed[travel.first_point + calls.point[call]])


@separate_kernel
def quickest(
    travel: TravelTimes, dispatcher: Dispatcher, duty: Duty, calls: Calls, fleet: Fleet, records: CallRecords,
    call: int, role: int, busy_too: bool, least: float, now: float,
) -> tuple[int, float]:  # fmt: skip
    """Return the quickest vehicle with this role that needs under `least` minutes, and its minutes, or else NONE.

    Each vehicle first gets a bound that is quick to find, and then those whose bounds are lowest get their true time.
    """
    rank, place, best = calls.rank[call], travel.first_point + calls.point[call], NONE
    speed, turnout = (
        speed_to_call(travel, dispatcher, calls, call) * hour_speed(travel, now),
        dispatcher.turnout_min[rank],
    )
    held = role == SERVES and dispatcher.hold_back[rank] > 0 and _holds_back(dispatcher, fleet, rank)
    exact = len(travel.space) > 0 or has_trees(travel, place)
    for a in range(len(fleet.stage)):
        stage, bound = fleet.stage[a], inf
        if dispatcher.role[rank, a] != role or not duty.on_duty[a]:
            pass
        elif stage == FREE or (stage == ON_BREAK and dispatcher.interrupts[rank]):
            if not (held and dispatcher.role[0, a] == SERVES):
                bound = _expected_min(travel, fleet, records, a, place, speed, turnout, -1.0, now)
                if exact and bound < least:
                    best, least = a, bound
                bound = inf if exact else bound
        elif busy_too and stage == TO_CALL and dispatcher.reassign:
            own = calls.rank[fleet.call[a]]
            if own > rank and dispatcher.role[own, a] == SERVES:
                # Updating its position is slow. At best it has since driven towards this call.
                driven = max(now - fleet.at_node_min[a], 0.0) / fleet.pace[a]
                bound = (onward_min(travel, fleet, a, place, -1.0) - driven) * min(fleet.pace[a], 1 / speed)
        elif (
            busy_too
            and dispatcher.wait_for_free_min
            and not held
            and _is_nearly_free(dispatcher, duty, calls, fleet, a, now)
        ):
            bound = fleet.due_min[a] - now
        dispatcher.estimate[a] = bound
    while True:
        a, bound = NONE, least
        for other in range(len(fleet.stage)):
            if dispatcher.estimate[other] < bound:
                a, bound = other, dispatcher.estimate[other]
        if a == NONE:
            return best, least
        dispatcher.estimate[a], stage = inf, fleet.stage[a]
        minutes = _expected_min(travel, fleet, records, a, place, speed, turnout, least * speed, now)
        minutes += (stage >= TO_CALL) * _TIE_MIN + (bound if stage > TO_CALL else 0.0)
        if minutes < least - 1e-9 or (minutes <= least + 1e-9 and a < best):
            best, least = a, minutes


@inner_kernel
def _expected_min(
    travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, place: int, speed: float, turnout: float,
    limit: float, now: float,
) -> float:  # fmt: skip
    """Return the minutes from sending the vehicle until it is at the place. `limit` is as in `route_min`."""
    drive_until(travel, fleet, records, a, now)
    ahead, back = way_to_node(travel, fleet, a, now)
    drive = trip_min(travel, back + onward_min(travel, fleet, a, place, limit), speed)
    return ahead + drive + turnout * turnout_share(travel, fleet, a, now)


@inner_kernel
def _holds_back(dispatcher: Dispatcher, fleet: Fleet, rank: int) -> bool:
    """Return whether too few are free for the most severe calls. With none busy, waiting would free none."""
    free = busy = 0
    for a in range(len(fleet.stage)):
        if dispatcher.role[0, a] == SERVES:
            free, busy = free + (fleet.stage[a] == FREE), busy + (fleet.stage[a] >= TO_CALL)
    return bool(busy and free <= dispatcher.hold_back[rank])


@inner_kernel
def _is_nearly_free(dispatcher: Dispatcher, duty: Duty, calls: Calls, fleet: Fleet, a: int, now: float) -> bool:
    last_stage = fleet.stage[a] == HANDOVER or (fleet.stage[a] == ON_SCENE and calls.hospital[fleet.call[a]] < 0)
    soon = fleet.due_min[a] <= now + dispatcher.wait_for_free_min and fleet.due_min[a] < duty.end_min[a]
    return bool(last_stage and soon and dispatcher.booked[a] == NONE)

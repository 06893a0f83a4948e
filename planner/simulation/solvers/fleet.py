"""The state of a run, and the kernels that move its vehicles.

A vehicle is always bound for one place. It can turn at any node, so its position is the next node on its way and the
time at which it gets there. Without a map it can turn anywhere. A position is brought up to date only when needed.
"""

from math import inf, sqrt
from typing import NamedTuple, cast

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import inner_kernel, separate_kernel
from planner.simulation.solvers.pace import hour_speed, trip_min
from planner.simulation.solvers.routing import next_step, route, route_min
from planner.simulation.solvers.travel_times import TravelTimes

NONE = cast(int, np.int64(-1))
"""No vehicle or call. It is a NumPy integer, as a plain one would make numba compile each kernel twice."""
FREE, ON_BREAK, OFF_DUTY, TO_CALL, ON_SCENE, TO_HOSPITAL, AT_THE_DOOR, HANDOVER = (
    cast(int, np.int64(k)) for k in range(8)
)
"""The stages of a vehicle. From TO_CALL on it is busy with a call."""
ORDER = ("time", "vehicle", "stage", "call", "goal", "node", "at_node_min", "pace", "back_min")
"""The columns of `CallRecords.orders`. If `back_min` is not NaN a trip starts, with that long off the road."""


class Fleet(NamedTuple):
    """The state of the vehicles, with one entry for each in every array. Times are minutes on the run's clock."""

    node: Ints
    """The next node on the vehicle's way, or the one at which it has stopped."""
    space: Floats
    """Without a map, where it is instead."""
    at_node_min: Floats
    """When it reaches that node."""
    goal: Ints
    """The place that it is bound for or at."""
    arrive_min: Floats
    """When it reaches that place."""
    left_min: Floats
    """The map minutes from its node to the spot of its goal."""
    left_km: Floats
    pace: Floats
    """The real minutes that a map minute of its present trip takes."""
    luck: Floats
    """The factor on the time of its next trip."""
    post: Ints
    """The place at which it was last told to wait."""
    stage: Ints
    due_min: Floats
    """When the stage of its call ends, or infinity."""
    movable: Bools
    """Whether it is free, and of a type that policies move."""
    call: Ints
    """The call that it serves, or NONE."""
    sent_min: Floats
    """When it was dispatched."""
    cause: Ints
    """The call to which its present driving is charged."""


class CallRecords(NamedTuple):
    """What happened to each call.

    The four sums from `busy_min` on have one more entry, for what happens before the first call.
    """

    ambulance: Ints
    responder: Ints
    """The first responder that was sent, or NONE."""
    sent_min: Floats
    turnout_min: Floats
    """How long the ambulance took to set out."""
    reach_min: Floats
    """When the first vehicle arrived, or infinity if the call was cancelled."""
    ambulance_min: Floats
    """When the ambulance arrived."""
    door_min: Floats
    """How long the ambulance waited for a bay at the hospital."""
    free_min: Floats
    reassigned: Ints
    """How often the call lost its ambulance to a more severe one."""
    busy_min: Floats
    """The minutes that vehicles spent on the call within the measured period."""
    km: Floats
    relocations: Ints
    idle_relocations: Ints
    crews: Floats
    """The totals of the measured period that shifts.TALLIES names."""
    orders: Floats
    """A row for each change of a vehicle's stage or goal, as many as there is room for. ORDER has the columns."""
    order_count: Ints
    """One number: how many rows of `orders` are filled."""


def initial_state(travel: TravelTimes, homes: Ints, calls: int, tallies: int, orders: int) -> tuple[Fleet, CallRecords]:
    """Return a fleet that waits at `homes`, and empty records with room for this many calls and orders."""

    def whole(count: int, value: int = 0) -> Ints:
        return np.full(count, value, np.int64)

    def real(count: int, value: float = 0) -> Floats:
        return np.full(count, value, np.float64)

    size, sums = len(homes), calls + 1
    fleet = Fleet(
        travel.node[homes], travel.space[homes[: size * len(travel.space)]], real(size, -inf), homes.copy(),
        real(size, -inf), real(size), real(size), real(size, 1), real(size, 1), homes.copy(), whole(size, FREE),
        real(size, inf), np.zeros(size, bool), whole(size, NONE), real(size), whole(size, NONE),
    )  # fmt: skip
    records = CallRecords(
        whole(calls, NONE), whole(calls, NONE), real(calls), real(calls), real(calls, inf), real(calls, inf),
        real(calls), real(calls), whole(calls), real(sums), real(sums), whole(sums), whole(sums), real(tallies),
        np.zeros((orders, len(ORDER))), whole(1),
    )  # fmt: skip
    return fleet, records


@inner_kernel
def drive_until(travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Bring the position of vehicle `a` up to date: move it along each road that it has entered by `now`."""
    if fleet.at_node_min[a] < now and fleet.node[a] != travel.node[fleet.goal[a]]:
        _drive(travel, fleet, records, a, now)


@separate_kernel
def _drive(travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    goal, node, start, pace = fleet.goal[a], fleet.node[a], fleet.at_node_min[a], fleet.pace[a]
    last, minutes, km = travel.node[goal], fleet.left_min[a], fleet.left_km[a]
    if start + minutes * pace <= now:
        node = last
    elif len(travel.space):
        minutes, node = (now - start) / pace, NONE
        km *= minutes / fleet.left_min[a]
    else:
        minutes = km = 0.0
        while node != last and start + minutes * pace < now:
            node, step_min, step_km, _ = next_step(travel, node, goal)
            minutes, km = minutes + step_min, km + step_km
    for axis in range(3 if len(travel.space) else 0):
        share = 1.0 if node == last else minutes / fleet.left_min[a]
        fleet.space[a, axis] += share * (travel.space[goal, axis] - fleet.space[a, axis])
    fleet.node[a], fleet.at_node_min[a] = node, start + minutes * pace
    fleet.left_min[a] -= minutes
    fleet.left_km[a] -= km
    records.km[fleet.cause[a]] += km


@inner_kernel
def way_to_node(travel: TravelTimes, fleet: Fleet, a: int, now: float) -> tuple[float, float]:
    """Return the real minutes that it must drive on to its node, and the map minutes back to it from off the road.

    Here and in the next two kernels, its position must be up to date.
    """
    ahead: float = fleet.at_node_min[a] - now
    return (ahead, 0.0) if ahead >= 0 else (0.0, min(-ahead / fleet.pace[a], float(travel.off_min[fleet.goal[a]])))


@inner_kernel
def onward_min(travel: TravelTimes, fleet: Fleet, a: int, place: int, limit: float) -> float:
    """Return the map minutes from its node to the place. `limit` is as in `route_min`."""
    if len(travel.space):
        square = 0.0
        for axis in range(3):
            square += (travel.space[place, axis] - fleet.space[a, axis]) ** 2
        return sqrt(square) / travel.off_km_per_min
    return route_min(travel, fleet.node[a], place, limit) + float(travel.off_min[place])


@inner_kernel
def minutes_to(travel: TravelTimes, fleet: Fleet, a: int, place: int, now: float) -> float:
    """Return the time that vehicle `a` would need to reach the place at the speeds of the map."""
    ahead, back = way_to_node(travel, fleet, a, now)
    return ahead + back + onward_min(travel, fleet, a, place, inf)


@inner_kernel
def turnout_share(travel: TravelTimes, fleet: Fleet, a: int, now: float) -> float:
    """Return the share of the turnout time that vehicle `a` needs, which is all of it at a station."""
    return 1.0 if fleet.goal[a] < travel.first_hospital and fleet.arrive_min[a] <= now else travel.turnout_away_share


@separate_kernel
def send_to(
    travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, place: int, cause: int, now: float,
    speed: float, delay: float,
) -> None:  # fmt: skip
    """Order vehicle `a` to a place after a delay, with this factor on its speed. Its driving is charged to `cause`."""
    drive_until(travel, fleet, records, a, now)
    ahead, back = way_to_node(travel, fleet, a, now)
    records.km[fleet.cause[a]] += back * travel.off_km_per_min
    records.km[cause] += back * travel.off_km_per_min
    if len(travel.space):
        minutes = onward_min(travel, fleet, a, place, inf)
        km = minutes * travel.off_km_per_min
    else:
        minutes, km, _ = route(travel, fleet.node[a], place, inf)
    whole, speed = back + minutes + travel.off_min[place], speed * hour_speed(travel, now)
    pace = fleet.luck[a] * (trip_min(travel, whole, speed) / whole if whole > 1e-9 else 1 / speed)
    start = now + ahead + delay
    fleet.at_node_min[a], fleet.arrive_min[a], fleet.pace[a] = start + back * pace, start + whole * pace, pace
    fleet.goal[a], fleet.left_min[a], fleet.left_km[a], fleet.cause[a], fleet.luck[a] = place, minutes, km, cause, 1
    note_order(fleet, records, a, now, back)


@inner_kernel
def set_stage(fleet: Fleet, records: CallRecords, a: int, stage: int, now: float) -> None:
    """Begin a stage in which the vehicle gets no new goal."""
    fleet.stage[a] = stage
    note_order(fleet, records, a, now, np.nan)


@inner_kernel
def note_order(fleet: Fleet, records: CallRecords, a: int, now: float, back: float) -> None:
    if records.order_count[0] < len(records.orders):
        _write_order(fleet, records, a, now, back)


@separate_kernel
def _write_order(fleet: Fleet, records: CallRecords, a: int, now: float, back: float) -> None:
    row = records.orders[records.order_count[0]]
    row[0], row[1], row[2], row[3], row[4] = now, a, fleet.stage[a], fleet.call[a], fleet.goal[a]
    row[5], row[6], row[7], row[8] = fleet.node[a], fleet.at_node_min[a], fleet.pace[a], back
    records.order_count[0] += 1


@inner_kernel
def send_to_post(
    travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, post: int, freed: int, cause: int, now: float
) -> None:
    """Order free vehicle `a` to wait at a post.

    A change of post counts as a relocation, and as an idle one unless `a` is the vehicle that has just been `freed`.
    """
    if post != fleet.post[a]:
        records.relocations[cause] += 1
        records.idle_relocations[cause] += a != freed
    fleet.post[a] = post
    if post != fleet.goal[a]:
        send_to(travel, fleet, records, a, post, cause, now, 1.0, 0.0)


@separate_kernel
def park(travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, place: int, now: float) -> None:
    """End the vehicle's driving, and put it at a place."""
    drive_until(travel, fleet, records, a, now)
    records.km[fleet.cause[a]] += way_to_node(travel, fleet, a, now)[1] * travel.off_km_per_min
    fleet.node[a], fleet.goal[a], fleet.post[a], fleet.cause[a] = travel.node[place], place, place, NONE
    fleet.at_node_min[a] = fleet.arrive_min[a] = -inf
    for axis in range(3 if len(travel.space) else 0):
        fleet.space[a, axis] = travel.space[place, axis]

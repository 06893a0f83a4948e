"""The state of a run, and the kernels that move its ambulances.

An ambulance is always bound for one place. It can turn at any node, so its position is the next node on its way and the
time at which it gets there. A position is brought up to date only when it is needed.
"""

from math import inf
from typing import NamedTuple, cast

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import inner_kernel
from planner.simulation.solvers.travel_times import TravelTimes, next_road

NONE = cast(int, np.int64(-1))
"""No ambulance or call. It is a NumPy integer, as a plain one would make numba compile each kernel twice."""


class Fleet(NamedTuple):
    """The state of the ambulances, with one entry for each in every array. Times are minutes on the run's clock."""

    node: Ints
    """The next node on the ambulance's way, or the one at which it has stopped."""
    at_node_min: Floats
    """When it reaches that node."""
    goal: Ints
    """The place that it is bound for or at."""
    post: Ints
    """The place at which it was last told to wait."""
    call: Ints
    """The call that it serves, or NONE while it is free."""
    sent_min: Floats
    """When it was dispatched."""
    reach_min: Floats
    """When it reaches the scene."""
    leave_min: Floats
    """When it leaves the scene."""
    deliver_min: Floats
    """When it reaches the hospital."""
    free_min: Floats
    """When it will be released, or infinity while it is free."""
    cause: Ints
    """The call to which its present driving is charged."""


class CallRecords(NamedTuple):
    """What happened to each call.

    The four sums from `busy_min` on have one more entry, for what happens before the first call.
    """

    ambulance: Ints
    sent_min: Floats
    reach_min: Floats
    free_min: Floats
    reassigned: Ints
    """How often the call lost its ambulance to a more severe one."""
    busy_min: Floats
    """The minutes that ambulances spent on the call within the measured period."""
    km: Floats
    relocations: Ints
    idle_relocations: Ints
    orders: Floats
    """The orders given to ambulances, as many as there is room for. A row is time, ambulance, goal and call."""
    order_count: Ints
    """One number: how many rows of `orders` are filled."""


def initial_state(travel: TravelTimes, homes: Ints, calls: int, orders: int = 0) -> tuple[Fleet, CallRecords]:
    """Return a fleet that waits at `homes`, and empty records with room for this many calls and orders."""

    def whole(count: int, value: int = 0) -> Ints:
        return np.full(count, value, np.int64)

    def real(count: int, value: float = 0) -> Floats:
        return np.full(count, value, np.float64)

    size, sums = len(homes), calls + 1
    fleet = Fleet(
        travel.row_node[travel.row[homes]], real(size, -inf), homes.copy(), homes.copy(), whole(size, NONE),
        real(size), real(size, -inf), real(size), real(size), real(size, inf), whole(size, NONE),
    )  # fmt: skip
    records = CallRecords(
        whole(calls, NONE), real(calls), real(calls), real(calls), whole(calls), real(sums), real(sums), whole(sums),
        whole(sums), np.zeros((orders, 4)), whole(1),
    )  # fmt: skip
    return fleet, records


@inner_kernel
def drive_until(travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Bring the position of ambulance `a` up to date: move it along each road that it has entered by `now`."""
    row, node, time, km = travel.row[fleet.goal[a]], fleet.node[a], fleet.at_node_min[a], 0.0
    last = travel.row_node[row]
    if node != last and time < now:
        if time + travel.minutes[row, node] < now:
            node, time, km = last, time + travel.minutes[row, node], float(travel.km[row, node])
        while node != last and time < now:
            road = next_road(travel, row, node)
            node, time, km = travel.head[road], time + travel.road_min[road], km + travel.road_km[road]
        fleet.node[a], fleet.at_node_min[a] = node, time
        records.km[fleet.cause[a]] += km


@inner_kernel
def minutes_to_node(travel: TravelTimes, fleet: Fleet, a: int, now: float) -> float:
    """Return the time that it needs to reach its node, by driving on or by coming back from off the road.

    Its position must be up to date.
    """
    ahead: float = fleet.at_node_min[a] - now
    return ahead if ahead >= 0 else min(-ahead, float(travel.off_min[fleet.goal[a]]))


@inner_kernel
def minutes_to(travel: TravelTimes, fleet: Fleet, a: int, place: int, now: float) -> float:
    """Return the time that ambulance `a` would need to reach the place. Its position must be up to date."""
    return float(
        minutes_to_node(travel, fleet, a, now)
        + travel.minutes[travel.row[place], fleet.node[a]]
        + travel.off_min[place]
    )


@inner_kernel
def send_to(
    travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, place: int, cause: int, now: float
) -> None:
    """Order ambulance `a` to a place, and charge its driving from now on to the call `cause`."""
    drive_until(travel, fleet, records, a, now)
    if fleet.at_node_min[a] < now:
        lag = minutes_to_node(travel, fleet, a, now)
        records.km[fleet.cause[a]] += lag * travel.off_km_per_min
        records.km[cause] += lag * travel.off_km_per_min
        fleet.at_node_min[a] = now + lag
    fleet.goal[a], fleet.cause[a] = place, cause
    order = records.order_count[0]
    if order < len(records.orders):
        records.orders[order, 0], records.orders[order, 1] = now, a
        records.orders[order, 2], records.orders[order, 3] = place, fleet.call[a]
        records.order_count[0] += 1


@inner_kernel
def send_to_post(
    travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, post: int, freed: int, cause: int, now: float
) -> None:
    """Order free ambulance `a` to wait at a post.

    A change of post counts as a relocation, and as an idle one unless `a` is the ambulance that has just been `freed`.
    """
    if post != fleet.post[a]:
        records.relocations[cause] += 1
        records.idle_relocations[cause] += a != freed
    if post != fleet.post[a] or a == freed:
        fleet.post[a] = post
        send_to(travel, fleet, records, a, post, cause, now)

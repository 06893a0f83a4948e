"""The state of a run, and how its ambulances move.

An ambulance is always bound for one place. It can turn at any node, so its state is the next node on its way and the
time at which it gets there. That is brought up to date only when somebody asks.
"""

from math import inf
from typing import NamedTuple, cast

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import inner_kernel
from planner.simulation.solvers.travel_times import TravelTimes, next_road

NONE = cast(int, np.int64(-1))
"""Not a plain int, for which numba would compile each kernel a second time."""


class Fleet(NamedTuple):
    node: Ints
    at_node_min: Floats
    goal: Ints
    post: Ints
    """The place at which it was last told to wait."""
    call: Ints
    """NONE while it is free."""
    sent_min: Floats
    reach_min: Floats
    leave_min: Floats
    """From the scene."""
    deliver_min: Floats
    free_min: Floats
    """Infinite while it is free."""
    cause: Ints
    """The call that its driving is put down to."""


class CallRecords(NamedTuple):
    """A row for each call. The sums have one more, for what comes before the first."""

    ambulance: Ints
    sent_min: Floats
    reach_min: Floats
    free_min: Floats
    reassigned: Ints
    """How often it lost its ambulance to a more severe call."""
    busy_min: Floats
    """Within the measured period."""
    km: Floats
    relocations: Ints
    idle_relocations: Ints
    orders: Floats
    """As many as there is room for, each as time, ambulance, goal and call."""
    order_count: Ints


def initial_state(travel: TravelTimes, homes: Ints, calls: int, orders: int = 0) -> tuple[Fleet, CallRecords]:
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
    """Takes each road that it has begun by now."""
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
    """Until it is at its node: by driving on, or by coming back from off the road. It must be up to date."""
    ahead: float = fleet.at_node_min[a] - now
    return ahead if ahead >= 0 else min(-ahead, float(travel.off_min[fleet.goal[a]]))


@inner_kernel
def minutes_to(travel: TravelTimes, fleet: Fleet, a: int, place: int, now: float) -> float:
    return float(
        minutes_to_node(travel, fleet, a, now)
        + travel.minutes[travel.row[place], fleet.node[a]]
        + travel.off_min[place]
    )


@inner_kernel
def send_to(
    travel: TravelTimes, fleet: Fleet, records: CallRecords, a: int, place: int, cause: int, now: float
) -> None:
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
    """A change of post is a relocation. It is an idle one unless the ambulance has just been freed."""
    if post != fleet.post[a]:
        records.relocations[cause] += 1
        records.idle_relocations[cause] += a != freed
    if post != fleet.post[a] or a == freed:
        fleet.post[a] = post
        send_to(travel, fleet, records, a, post, cause, now)

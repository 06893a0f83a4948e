"""The optimum of a small case with durative actions, by trying every order of actions on the case's own data.

Each action starts as early as it can, with no gap after the one that it waits for.
"""

import heapq
import operator
from collections import defaultdict
from itertools import count
from typing import NamedTuple

from tests.dispatch.rule_texts import CAN, HANDLING, RESERVE


class _Truck(NamedTuple):
    place: str
    fuel: int
    ready: float
    """The vehicle may start to load, unload or refuel from this time on."""
    free: float
    """All that the vehicle has begun ends by this time."""
    vacant: tuple[float, ...]
    """These are the times from which its unoccupied seats are vacant."""


class _State(NamedTuple):
    trucks: tuple[_Truck, ...]
    places: tuple[str, ...]
    """This gives each patient's place or vehicle, or "done"."""
    since: tuple[float, ...]
    beds: tuple[int, ...]
    cost: float = 0
    actions: int = 0


def _put(items, index, item):
    return (*items[:index], item, *items[index + 1 :])


def _drives(case, vehicle, truck, loaded):
    """Yield the vehicle's state after each drive that it can make, with the cost."""
    fuel = case["fuel"] or ""
    barred = vehicle.large and case["roads"] in ("table", "width", "rough")
    barred = barred or (loaded and case["loaded"] == "barred")
    slow = loaded and case["loaded"] == "actions"
    least = RESERVE if fuel.endswith("reserve") else int(fuel == "strict")
    for road, length in case.lengths.items():
        left = truck.fuel - length * vehicle.thirst * bool(fuel)
        if road[0] == truck.place and left >= least and not (barred and road in case.narrow):
            time = length / vehicle.speed
            end = truck.free + time * (2 if slow else 1)
            cost = (time * vehicle.rate + case.tolls[road]) * (3 if slow else 1)
            yield _Truck(road[1], left, end, end, (0,) * len(truck.vacant)), cost


def _busy(case, truck, end, **changes):
    ready = truck.ready if case["clock"] == "overlap" else end
    return truck._replace(ready=ready, free=max(truck.free, end), **changes)


def _steps(case, state, vehicle, truck):
    """Yield the vehicle's state, the cost and the other changes for each action that it can take next."""
    for after, cost in _drives(case, vehicle, truck, vehicle.name in state.places):
        yield after, cost, {}
    if case.refuels and truck.place in case.stations:
        fuel = truck.fuel + CAN if case["fuel"] == "add" else vehicle.tank
        if truck.fuel < fuel <= vehicle.tank:
            yield _busy(case, truck, truck.ready + HANDLING, fuel=fuel), 2 * (case["fuel"] != "fill-free"), {}
    for index, patient in enumerate(case.patients):
        start = max(truck.ready, state.since[index])
        if state.places[index] == truck.place and len(truck.vacant) >= patient.size:
            start = max(start, truck.vacant[patient.size - 1])
            unskilled = case["crews"] and patient.critical and not vehicle.advanced
            if not unskilled and not (case["deadline"] == "pick" and start > patient.deadline):
                end = start + HANDLING
                changes = {"places": _put(state.places, index, vehicle.name), "since": _put(state.since, index, end)}
                yield _busy(case, truck, end, vacant=truck.vacant[patient.size :]), case["metric"] == "fees", changes
        elif state.places[index] == vehicle.name:
            end = start + HANDLING
            after = _busy(case, truck, end, vacant=tuple(sorted(truck.vacant + (end,) * patient.size)))
            for fee, beds in _admissions(case, state, patient, truck.place, end):
                place, since = (truck.place, end) if case["goal"] == "named" else ("done", 0)
                changes = {"places": _put(state.places, index, place), "since": _put(state.since, index, since)}
                yield after, fee, changes | {"beds": beds}


def _admissions(case, state, patient, place, end):
    """Yield the fee and the beds that are left, if the patient may be unloaded at this place and time."""
    late = case["deadline"] == "drop" and end > patient.deadline
    if late or (case["goal"] == "bound" and place != patient.destination):
        return
    for index, hospital in enumerate(case.hospitals):
        if hospital.place == place:
            closed = case["deadline"] == "closing" and end > hospital.closing
            unfit = case["care"] and patient.need not in hospital.units
            if state.beds[index] and not closed and not unfit:
                yield hospital.fee, _put(state.beds, index, state.beds[index] - bool(case["beds"]))
            return
    if case["goal"] == "named":
        yield 0, state.beds


def best_schedule(case):
    """Return the best value of the case's metric, or the fewest actions if it has none, or None if no plan exists."""
    per_cost, per_time, per_action = {
        "none": (0, 0, 1),
        "time": (0, 1, 0),
        "makespan": (0, 1, 0),
        "weighted": (2, 3, 0),
    }.get(case["metric"], (1, 0, 0))
    timed = per_time or case["deadline"]
    goal = tuple(p.destination if case["goal"] == "named" else "done" for p in case.patients)
    queue, order, labels = [], count(), defaultdict(list)

    def push(state):
        label = [per_cost * state.cost + per_action * state.actions]
        value = label[0] + per_time * max(truck.free for truck in state.trucks)
        if case["fuel"] != "add":
            label += [-truck.fuel for truck in state.trucks]
        if timed:
            label += [*state.since, *(time for t in state.trucks for time in (t.ready, t.free, *t.vacant))]
        trucks = tuple((truck.place, case["fuel"] == "add" and truck.fuel) for truck in state.trucks)
        rivals = labels[trucks, state.places, state.beds]
        if not any(all(map(operator.le, rival, label)) for rival in rivals):
            rivals.append(label)
            heapq.heappush(queue, (value, label, next(order), state))

    places = tuple(p.place for p in case.patients)
    trucks = tuple(_Truck(v.place, v.fuel, 0, 0, (0,) * (v.seats - places.count(v.name))) for v in case.vehicles)
    beds = tuple(h.beds if case["beds"] else 1 for h in case.hospitals)
    push(_State(trucks, places, tuple(p.release for p in case.patients), beds))
    while queue:
        value, _, _, state = heapq.heappop(queue)
        fleet = list(zip(case.vehicles, state.trucks, strict=True))
        if state.places == goal and all(vehicle.park in (None, truck.place) for vehicle, truck in fleet):
            return 100 - value if case["metric"] == "maximize" else value
        for index, (vehicle, truck) in enumerate(fleet):
            for after, cost, changes in _steps(case, state, vehicle, truck):
                trucks = _put(state.trucks, index, after)
                push(state._replace(trucks=trucks, cost=state.cost + cost, actions=state.actions + 1, **changes))
    return None

"""Evaluates routes: the loads, the ways and refuellings between stops, the times, and what all that costs.

A route may be late or run out of fuel. That is priced as an excess, so that the search can pass through such routes.
Lateness is a time warp (Nagata, Bräysy and Dullaert, 2010): the clock is set back, so one delay counts only once.
"""

import numpy as np

from planner.core.compiled import called_kernel, inner_kernel
from planner.dispatch.solvers.auto.stops.layout import (
    COST,
    FUEL,
    LEFT,
    MARK,
    MOST_LABELS,
    NONE,
    ORDERED,
    TIME,
    WORK,
    Problem,
    Scratch,
    Solution,
    start_stop,
)

_SCORE, _CLOCK, _TANK, _SPENT, _LACKING, _PARENT, _WAY = range(7)
_LEAST_EXCESS = 0.05
"""Any breach of a rule counts as at least this share of a typical drive, so that a near miss is not nearly free."""


start_of = inner_kernel(start_stop)


@inner_kernel
def _excess(breach: float) -> float:
    return max(breach, _LEAST_EXCESS) if breach > 0 else 0.0


@inner_kernel
def handed_over(problem: Problem, solution: Solution, stop: int) -> bool:
    """Return whether a stop picks up a patient whom the stop with the number before it has set down."""
    return bool(stop < start_of(solution, 0) and stop % 2 == 0 and stop % (2 * problem.prices[0].legs) != 0)


@inner_kernel
def is_carried(problem: Problem, solution: Solution, stop: int) -> bool:
    """Return whether a stop stands for the past pick of a patient who is aboard. Such stops begin their route."""
    is_pick = stop < start_of(solution, 0) and stop % 2 == 0
    return bool(is_pick and problem.patients[stop // (2 * problem.prices[0].legs)].carrier != NONE)


@inner_kernel
def cost_per_time(problem: Problem, stop: int, service: int) -> float:
    """Return what each unit of the time of a patient's stop costs. Their wait ends with their first pick."""
    per_patient = 2 * problem.prices[0].legs
    waiting = problem.patients[stop // per_patient].wait_cost if stop % per_patient == 0 else 0.0
    return float(problem.services[service].cost_per_time + waiting)


@inner_kernel
def enter_window(problem: Problem, service: int, vehicle: int, time: float) -> tuple[float, float, float]:
    """Return when a service begins for a vehicle that is ready, how far that is out of time, and when it closes."""
    offer, step = problem.services[service], problem.vehicles[vehicle].wait_step
    closes, least = np.inf, _LEAST_EXCESS / problem.prices[0].late
    for window in range(offer.first_window, offer.end_window):
        opens, closes = problem.spans[window, 0], problem.spans[window, 1]
        if time < opens:
            if step == np.inf:
                return opens, opens - time + least, closes
            time = opens if step == 0 else time + step * np.ceil((opens - time) / step)
        if time <= closes:
            return time, 0.0, closes
    return (closes, time - closes + least, closes) if time > closes else (time, 0.0, closes)


@called_kernel
def refresh(problem: Problem, solution: Solution, scratch: Scratch, vehicle: int) -> None:
    """Work out a route's loads, ways and costs, which do not depend on the other routes."""
    stops, load, route, rules = solution.stops, solution.load, solution.routes[vehicle], problem.vehicles[vehicle]
    per_patient, start = 2 * problem.prices[0].legs, start_of(solution, vehicle)
    cost = driving = fuel = busy = 0.0
    before, count, is_direct = start, 0, True
    stops[start].least_rank = 9
    while before != start + 1:
        last, number = stops[before], stops[before].next
        stop = stops[number]
        stop.table, stop.way = rules.loaded_table if last.aboard else rules.empty_table, 0
        way = problem.ways[stop.table, last.point, stop.point, 0]
        stop.drive_time, stop.least_rank = way[TIME], last.least_rank
        driving, fuel, is_direct = driving + way[COST], fuel + way[FUEL], is_direct and way[LEFT] < 0
        if number != start + 1:
            sign, pick = 1 - 2 * (number % 2), stops[number - number % 2].service
            stop.aboard = last.aboard + sign
            for kind in range(load.shape[1]):
                load[number, kind] = load[before, kind] + sign * problem.sizes[pick, kind, 0] if stop.aboard else 0.0
            cost, busy = cost + problem.services[stop.service].cost, busy + problem.services[stop.service].time
            patient = problem.patients[number // per_patient]
            if sign > 0 and patient.carrier == NONE:
                cost += problem.prices[0].unserved * (patient.rank > last.least_rank)
                stop.least_rank = min(patient.rank, last.least_rank)
        before, count = number, count + 1
    route.fuel_used, route.fuel_lacking = fuel, max(fuel - rules.fuel, 0.0)
    if problem.ways.shape[3] > 1 and (fuel > rules.fuel or not is_direct or problem.prices[0].has_windows):
        driving = _choose_ways(problem, solution, scratch, vehicle)
    due, rank = rules.end, 0
    while before != start:
        stop = stops[before]
        if before != start + 1:
            offer, patient = problem.services[stop.service], problem.patients[before // per_patient]
            due -= offer.time
            if offer.end_window > offer.first_window:
                due = min(due, problem.spans[offer.end_window - 1, 1])
            if before % 2 == 0 and patient.carrier == NONE:
                rank = max(rank, patient.rank)
        stop.due, stop.most_rank = due, rank
        due, busy, before = due - stop.drive_time, busy + stop.drive_time, stop.previous
    route.cost, route.busy = cost + driving, busy
    scratch.counters[WORK] += 3 * count


@called_kernel
def _choose_ways(problem: Problem, solution: Solution, scratch: Scratch, vehicle: int) -> float:
    """Choose the way of each drive, and so where to refuel, by setting labels. Return the cost of the driving.

    A label is one way to get this far. It is dropped if another scores no worse, is no later and has no less fuel.
    """
    stops, labels, prices, rules = solution.stops, scratch.labels, problem.prices[0], problem.vehicles[vehicle]
    start = start_of(solution, vehicle)
    labels[0, 0, _SCORE], labels[0, 0, _CLOCK], labels[0, 0, _TANK] = 0.0, rules.start, rules.fuel
    labels[0, 0, _SPENT] = labels[0, 0, _LACKING] = 0.0
    before, level, count = start, 0, 1
    while before != start + 1:
        number = stops[before].next
        stop, found = stops[number], 0
        ways = problem.ways[stop.table, stops[before].point, stop.point]
        ready = stops[number - 1].leave if handed_over(problem, solution, number) and not prices.has_clock else -np.inf
        for way in range(len(ways)):
            if ways[way, COST] == np.inf:
                break
            for parent in range(count):
                old = labels[level, parent]
                lacking = max(ways[way, FUEL] - old[_TANK], 0.0)
                tank = ways[way, LEFT] if ways[way, LEFT] >= 0 else max(old[_TANK] - ways[way, FUEL], 0.0)
                time = max(old[_CLOCK] + ways[way, TIME], ready)
                score = old[_SCORE] + ways[way, COST] + prices.unserved * _excess(prices.fuel * lacking)
                if number != start + 1:
                    time, late, _ = enter_window(problem, stop.service, vehicle, time)
                    # Of two equal ways, that which drops first and refuels afterwards lets a handover happen sooner.
                    urgency = cost_per_time(problem, number, stop.service) + 1e-3 * prices.time * (number % 2)
                    score += prices.unserved * prices.late * late + urgency * time
                    time += problem.services[stop.service].time
                score += prices.time * (time - old[_CLOCK] + 1e-3 * ways[way, TIME])
                found = _keep_label(labels[level + 1], found, score, time if prices.has_windows else 0.0, tank)
                if found < 0:
                    found = -found
                    continue
                new = labels[level + 1, found - 1]
                new[_SCORE], new[_CLOCK], new[_TANK], new[_PARENT], new[_WAY] = score, time, tank, parent, way
                new[_SPENT], new[_LACKING] = old[_SPENT] + ways[way, COST], old[_LACKING] + lacking
            scratch.counters[WORK] += 3 * count
        before, level, count = number, level + 1, found
    best = 0
    for label in range(count):
        if labels[level, label, _SCORE] < labels[level, best, _SCORE]:
            best = label
    spent, solution.routes[vehicle].fuel_lacking = labels[level, best, _SPENT], labels[level, best, _LACKING]
    while before != start:
        stop = stops[before]
        stop.way = int(labels[level, best, _WAY])
        stop.drive_time = problem.ways[stop.table, stops[stop.previous].point, stop.point, stop.way, TIME]
        before, best, level = stop.previous, int(labels[level, best, _PARENT]), level - 1
    return float(spent)


@inner_kernel
def _keep_label(labels: np.ndarray, count: int, score: float, time: float, tank: float) -> int:
    """Make room for a label at the end, and return the new count, or the old one negated if the label is no use."""
    for label in range(count):
        if (
            labels[label, _SCORE] <= score
            and labels[label, _TANK] >= tank
            and (time == 0 or labels[label, _CLOCK] <= time)
        ):
            return -count
    kept, fullest, worst = 0, 0, 0
    for label in range(count):
        if labels[label, _SCORE] < score or labels[label, _TANK] > tank or (time != 0 and labels[label, _CLOCK] < time):
            for column in range(labels.shape[1] if kept != label else 0):
                labels[kept, column] = labels[label, column]
            fullest = kept if labels[kept, _TANK] > labels[fullest, _TANK] else fullest
            kept += 1
    if kept < MOST_LABELS:
        return kept + 1
    worst = 1 if fullest == 0 else 0
    for label in range(kept):
        worst = label if label != fullest and labels[label, _SCORE] > labels[worst, _SCORE] else worst
    for column in range(labels.shape[1]):
        labels[worst, column] = labels[kept - 1, column]
    return kept


@called_kernel
def schedule(problem: Problem, solution: Solution, scratch: Scratch, changed: int) -> bool:
    """Give each stop its earliest time, and return False if vehicles would wait for each other for ever.

    Only the changed route is timed anew, unless it is NONE, or handovers or a shared clock tie the routes together.
    """
    stops, routes, prices = solution.stops, solution.routes, problem.prices[0]
    alone = changed != NONE and prices.legs == 1 and not prices.shared_clock
    first, end = (changed, changed + 1) if alone else (0, len(routes))
    scratch.counters[MARK] += 1
    mark, count, running, clock = scratch.counters[MARK], 0, end - first, -np.inf
    for vehicle in range(first, end):
        start = stops[start_of(solution, vehicle)]
        start.leave, routes[vehicle].cursor = problem.vehicles[vehicle].start, start.next
        routes[vehicle].timed_cost = routes[vehicle].late = 0.0
    while running:
        so_far, low, high = count, first, end
        if prices.shared_clock:
            low = _most_urgent(problem, solution, mark)
            high = low + 1
        for vehicle in range(low, high):
            route, rules = routes[vehicle], problem.vehicles[vehicle]
            while route.cursor != NONE:
                number = route.cursor
                stop, waits = stops[number], handed_over(problem, solution, number)
                if waits and stops[number - 1].mark != mark:
                    break
                time = stop.arrival = max(stops[stop.previous].leave, clock) + stop.drive_time
                if stop.drive_time > 0 and time > rules.end:
                    route.late, time = route.late + time - rules.end, rules.end
                if stop.next == NONE:
                    stop.begin = stop.leave = time
                    stop.closes, running = rules.end, running - 1
                    done = stops[stop.previous].leave if prices.ends_at_drop else time
                    route.finish = done if route.busy > 0 else 0.0
                else:
                    ready = max(time, stops[number - 1].leave) if waits and not prices.has_clock else time
                    stop.begin, late, stop.closes = enter_window(problem, stop.service, vehicle, ready)
                    stop.leave, route.late = stop.begin + problem.services[stop.service].time, route.late + late
                    route.timed_cost += cost_per_time(problem, number, stop.service) * stop.begin
                    route.timed_cost += rules.wait_cost * max(stop.begin - time, 0.0)
                stop.mark, scratch.order[count], route.cursor = mark, number, stop.next
                stop.turn, count = count, count + 1
                if prices.shared_clock:
                    clock = stop.leave
                    break
        if count == so_far:
            return False
    scratch.counters[ORDERED] = count
    scratch.counters[WORK] += 2 * count
    return True


@inner_kernel
def _most_urgent(problem: Problem, solution: Solution, mark: int) -> int:
    """Return the vehicle whose next stop is due first (Lawler, 1973), among those that wait for no handover."""
    best, earliest = 0, np.nan
    for vehicle in range(len(solution.routes)):
        number = solution.routes[vehicle].cursor
        if number == NONE or (handed_over(problem, solution, number) and solution.stops[number - 1].mark != mark):
            continue
        if not solution.stops[number].due >= earliest:
            best, earliest = vehicle, solution.stops[number].due
    return best


@called_kernel
def look_back(problem: Problem, solution: Solution, scratch: Scratch) -> None:
    """Work out, for the stops that were just scheduled, what a delay would do to all that follows them."""
    stops, prices = solution.stops, problem.prices[0]
    for place in range(scratch.counters[ORDERED] - 1, -1, -1):
        number = scratch.order[place]
        stop = stops[number]
        wait, slack = max(stop.begin - stop.arrival, 0.0), stop.closes - stop.begin
        stop.tail = stop.idle = stop.behind = 0.0
        if stop.next != NONE:
            after = stops[stop.next]
            slack, tail = min(slack, after.slack), after.drive_time + after.tail
            if number % 2 and handed_over(problem, solution, number + 1) and not prices.has_clock:
                taker = stops[number + 1]
                if taker.vehicle != NONE:
                    slack, tail = min(slack, taker.slack + taker.arrival - stop.leave), max(tail, taker.tail)
            stop.tail, stop.idle = stop.leave - stop.begin + tail, after.idle + wait
            stop.behind = after.behind + cost_per_time(problem, number, stop.service)
        stop.slack = wait + slack
    scratch.counters[WORK] += scratch.counters[ORDERED]


@called_kernel
def totals(problem: Problem, solution: Solution) -> tuple[float, float, float, float]:
    """Return the score that guides the search, the true cost, the excess, and the makespan."""
    prices = problem.prices[0]
    cost = excess = makespan = spread = 0.0
    for vehicle in range(len(solution.routes)):
        route = solution.routes[vehicle]
        cost, makespan = cost + route.cost + route.timed_cost, max(makespan, route.finish)
        excess += _excess(prices.late * route.late) + _excess(prices.fuel * route.fuel_lacking)
        spread += route.finish + route.busy
    cost += prices.makespan * makespan
    return cost + prices.guide * spread + prices.penalty * excess, cost, excess, makespan

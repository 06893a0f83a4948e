"""Inserts a patient into the routes, directly or with handovers, and takes one out again.

Every position is estimated in constant time from what `look_back` has noted. The best few are then evaluated in full.
"""

import numpy as np

from planner.core.compiled import called_kernel, inner_kernel
from planner.core.random_kernel import draw
from planner.dispatch.solvers.auto.stops.layout import (
    COST,
    END_DROP,
    FIRST_DROP,
    FUEL,
    HANDOVER,
    IMPOSSIBLE,
    MARK,
    NONE,
    ORDERED,
    PICK,
    TIME,
    WORK,
    Problem,
    Scratch,
    Solution,
)
from planner.dispatch.solvers.auto.stops.schedule_kernels import (
    cost_per_time,
    enter_window,
    handed_over,
    is_carried,
    look_back,
    refresh,
    schedule,
    start_of,
    totals,
)

_ESTIMATE, _VEHICLE, _PICK_AFTER, _DROP_AFTER, _SERVICE, _BIAS = range(6)
_BIASED = 0.1
"""In this share of insertions each vehicle gets a random handicap, so that one whose gain comes later is tried too."""
_USUAL_DROPS, _MOST_DROPS = 4, 16
"""Of the drops that have a bed, only so many of the nearest are tried: mostly the fewer, and now and then the more."""


@inner_kernel
def _link(solution: Solution, stop: int, after: int) -> None:
    stops = solution.stops
    stops[stop].previous, stops[stop].next, stops[stop].vehicle = after, stops[after].next, stops[after].vehicle
    stops[stops[after].next].previous = stop
    stops[after].next = stop


@called_kernel
def link_leg(problem: Problem, solution: Solution, pick: int, pick_after: int, drop_after: int, service: int) -> None:
    """Put a leg on a route. Its drop follows its pick at once if both are to come after the same stop."""
    stops = solution.stops
    crew = problem.vehicles[stops[pick_after].vehicle].crew
    stops[pick].service = problem.offers[pick // (2 * problem.prices[0].legs), crew, PICK]
    stops[pick + 1].service = service
    if problem.services[service].point != NONE:
        stops[pick + 1].point = problem.services[service].point
    _link(solution, pick + 1, drop_after)
    _link(solution, pick, pick_after)
    for row in range(problem.services[service].first_bed, problem.services[service].end_bed):
        solution.beds[int(problem.spans[row, 0])] += problem.spans[row, 1]


@called_kernel
def unlink_leg(problem: Problem, solution: Solution, pick: int) -> int:
    """Take a leg off its route, and return that route's vehicle."""
    stops, service = solution.stops, problem.services[solution.stops[pick + 1].service]
    vehicle = stops[pick].vehicle
    for number in range(pick, pick + 2):
        stop = stops[number]
        stops[stop.previous].next, stops[stop.next].previous, stop.vehicle = stop.next, stop.previous, NONE
    for row in range(service.first_bed, service.end_bed):
        solution.beds[int(problem.spans[row, 0])] -= problem.spans[row, 1]
    return int(vehicle)


@inner_kernel
def _has_bed(problem: Problem, solution: Solution, service: int) -> bool:
    for row in range(problem.services[service].first_bed, problem.services[service].end_bed):
        stock = int(problem.spans[row, 0])
        if solution.beds[stock] + problem.spans[row, 1] > problem.beds[stock]:
            return False
    return True


@inner_kernel
def _fits(problem: Problem, solution: Solution, after: int, pick: int, extra: int) -> bool:
    """Return whether there is room for the service `pick` after a stop, with the patient of `extra` aboard too."""
    for kind in range(solution.load.shape[1]):
        more = problem.sizes[extra, kind, 0] if extra != NONE else 0.0
        if solution.load[after, kind] + more > problem.sizes[pick, kind, 1]:
            return False
    return True


@called_kernel
def _mark_earlier(problem: Problem, solution: Solution, scratch: Scratch, drop: int) -> int:
    """Mark the stops that must come before a drop, and the drop. A pick before one of them would wait for itself."""
    stops = solution.stops
    scratch.counters[MARK] += 1
    mark = stops[drop].mark = scratch.counters[MARK]
    for place in range(scratch.counters[ORDERED] - 1, -1, -1):
        number = scratch.order[place]
        if stops[number].mark == mark:
            stops[stops[number].previous].mark = mark
            if handed_over(problem, solution, number):
                stops[number - 1].mark = mark
    return int(mark)


@called_kernel
def _estimate_positions(
    problem: Problem, solution: Solution, scratch: Scratch, pick: int, last: bool, blink: float
) -> int:
    """Put the most promising positions for a leg into the choices, best first, and return how many there are."""
    stops, direct, prices, choices = solution.stops, problem.direct, problem.prices[0], scratch.choices
    number = pick // (2 * prices.legs)
    patient, origin, is_later = problem.patients[number], stops[pick].point, pick % (2 * prices.legs) != 0
    blocked = _mark_earlier(problem, solution, scratch, pick - 1) if is_later else -1
    ready = stops[pick - 1].leave if is_later and not prices.has_clock else -np.inf
    makespan, late_price, found, worst, work = (
        totals(problem, solution)[3],
        prices.penalty * prices.late,
        0,
        IMPOSSIBLE / 2,
        0,
    )
    noise = prices.noise * (2 * draw(scratch.state) if draw(scratch.state) < _BIASED else 1e-9)
    most_drops = _USUAL_DROPS if draw(scratch.state) < 0.85 else _MOST_DROPS
    fuel_price = prices.penalty * prices.fuel
    for vehicle in range(len(solution.routes)):
        rules = problem.vehicles[vehicle]
        offer = problem.offers[number, rules.crew]
        taking, loaded = offer[PICK], rules.loaded_table
        if (
            taking == NONE
            or (patient.carrier != NONE and patient.carrier != vehicle)
            or (not last and offer[HANDOVER] == NONE)
        ):
            continue
        spare = np.inf if problem.ways.shape[3] > 1 else max(rules.fuel - solution.routes[vehicle].fuel_used, 0.0)
        onward = 0.0 if last else min(direct[loaded, stops[pick + 1].point, patient.goal_point, TIME], makespan)
        bias = noise * draw(scratch.state)
        a, end = start_of(solution, vehicle), start_of(solution, vehicle) + 1
        while a != end:
            before, b = stops[a], stops[a].next
            work += 1
            possible = _fits(problem, solution, a, taking, NONE) and stops[b].mark != blocked
            if patient.carrier == NONE:
                possible = (
                    possible
                    and not is_carried(problem, solution, b)
                    and before.least_rank >= patient.rank >= stops[b].most_rank
                )
            if possible and not (is_later and a == pick - 1):
                # The sums are of what changes from `a` up to the stop `c`, after which the drop is tried.
                way, old = (
                    direct[stops[b].table, before.point, origin],
                    direct[stops[b].table, before.point, stops[b].point],
                )
                time, late, _ = enter_window(problem, taking, vehicle, max(before.leave + way[TIME], ready))
                cost = (
                    way[COST]
                    + problem.services[taking].cost
                    + late_price * late
                    + cost_per_time(problem, pick, taking) * time
                )
                cost += bias + rules.wait_cost * max(time - before.leave - way[TIME], 0.0)
                busy, fuel = way[TIME] + problem.services[taking].time, way[FUEL]
                c, d, point, time = a, b, origin, time + problem.services[taking].time
                while True:
                    overdue = late_price * max(time - patient.due, 0.0) if last else 0.0
                    if cost - old[COST] + prices.guide * (busy - old[TIME]) + overdue >= worst:
                        break
                    after, tried = stops[d], 0
                    for place in range(offer[FIRST_DROP], offer[END_DROP] if last else offer[FIRST_DROP] + 1):
                        service = problem.drops[place] if last else offer[HANDOVER]
                        if not _has_bed(problem, solution, service) or is_carried(problem, solution, d):
                            continue
                        dropping = problem.services[service]
                        target = dropping.point if last else stops[pick + 1].point
                        there, back = direct[loaded, point, target], direct[after.table, target, after.point]
                        begin, late, _ = enter_window(problem, service, vehicle, time + there[TIME])
                        leave = begin + dropping.time
                        delay = leave + back[TIME] - old[TIME] - stops[c].leave
                        finish = max(after.arrival + delay + after.tail, leave + onward)
                        estimate = (
                            cost + there[COST] + dropping.cost + back[COST] - old[COST]
                            + dropping.cost_per_time * begin
                            + late_price * (late + max(delay - after.slack, 0.0))
                            + fuel_price * max(fuel + there[FUEL] + back[FUEL] - old[FUEL] - spare, 0.0)
                            + after.behind * max(delay - max(after.begin - after.arrival, 0.0), 0.0)
                            - rules.wait_cost * min(max(delay, 0.0), after.idle)
                            + prices.makespan * max(finish - makespan, 0.0)
                            + prices.guide * (busy + there[TIME] + dropping.time + back[TIME] - old[TIME])
                            + prices.guide * (max(delay - after.idle, 0.0) + (0.0 if last else leave))
                        )  # fmt: skip
                        if estimate < worst and (found == 0 or draw(scratch.state) >= blink):
                            found = min(found + 1, prices.tries)
                            slot = found - 1
                            while slot and choices[slot - 1, _ESTIMATE] > estimate:
                                for column in range(6):
                                    choices[slot, column] = choices[slot - 1, column]
                                slot -= 1
                            choices[slot, _ESTIMATE], choices[slot, _VEHICLE], choices[slot, _SERVICE] = (
                                estimate,
                                vehicle,
                                service,
                            )
                            choices[slot, _PICK_AFTER], choices[slot, _DROP_AFTER], choices[slot, _BIAS] = a, c, bias
                            worst = choices[found - 1, _ESTIMATE] if found == prices.tries else worst
                        tried += 1
                        if tried == most_drops:
                            break
                    work += 2 * tried + 1
                    if d == end or (d % 2 == 0 and not _fits(problem, solution, c, after.service, taking)):
                        break
                    # The patient rides on past the stop `d`.
                    way = direct[loaded, point, after.point]
                    arrival = max(time + way[TIME] + after.drive_time - old[TIME], after.begin)
                    late = max(arrival - after.closes, 0.0)
                    cost += way[COST] - old[COST] + late_price * late
                    cost += cost_per_time(problem, d, after.service) * (arrival - late - after.begin)
                    busy, fuel = busy + way[TIME] - old[TIME], fuel + way[FUEL] - old[FUEL]
                    c, d, point, time = d, after.next, after.point, arrival - late + after.leave - after.begin
                    old = direct[stops[d].table, point, stops[d].point]
            a = b if patient.carrier == NONE else end
    scratch.counters[WORK] += work
    return found


@called_kernel
def insert_leg(problem: Problem, solution: Solution, scratch: Scratch, pick: int, last: bool, blink: float) -> bool:
    """Insert a leg, whose points are set, at the best position found. Return False if it has none."""
    choices, guide = scratch.choices, problem.prices[0].guide
    found = _estimate_positions(problem, solution, scratch, pick, last, blink)
    base, least, best, linked = totals(problem, solution)[0], np.inf, 0, NONE
    for attempt in range(found + 1):
        final = attempt == found or (attempt > 0 and base + choices[attempt, _ESTIMATE] >= least)
        choice = best if final else attempt
        if found and linked != choice:
            vehicle = int(choices[choice, _VEHICLE])
            old = unlink_leg(problem, solution, pick) if linked != NONE else vehicle
            if old != vehicle:
                refresh(problem, solution, scratch, old)
                if problem.prices[0].legs == 1:
                    schedule(problem, solution, scratch, old)
            a, c, service = (
                int(choices[choice, _PICK_AFTER]),
                int(choices[choice, _DROP_AFTER]),
                int(choices[choice, _SERVICE]),
            )
            link_leg(problem, solution, pick, a, c, service)
            refresh(problem, solution, scratch, vehicle)
            schedule(problem, solution, scratch, vehicle)
            score, linked = (
                totals(problem, solution)[0] + (0.0 if last else guide * solution.stops[pick + 1].leave),
                choice,
            )
            if score + choices[choice, _BIAS] < least:
                least, best = score + choices[choice, _BIAS], choice
        if final:
            break
    if found:
        look_back(problem, solution, scratch)
    return found > 0

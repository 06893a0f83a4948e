"""Ruin and recreate on routes of stops, with tail exchange, under simulated annealing."""

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import called_kernel, inner_kernel, lean_kernel
from planner.core.random_kernel import draw, random_index
from planner.dispatch.solvers.auto.stops.insert_kernels import insert_leg, unlink_leg
from planner.dispatch.solvers.auto.stops.layout import COST, NONE, TIME, WORK, Problem, Scratch, Solution
from planner.dispatch.solvers.auto.stops.schedule_kernels import (
    is_carried,
    look_back,
    refresh,
    schedule,
    start_of,
    totals,
)

_MOST_REMOVED = 12
_BLINK = 0.02
"""A position is overlooked with this chance, to vary the greedy choice (Christiaens and Vanden Berghe, 2020)."""


@called_kernel
def _copy(source: Solution, target: Solution, scratch: Scratch) -> None:
    for stop in range(len(source.stops)):
        if source.stops[stop].vehicle != NONE or target.stops[stop].vehicle != NONE:
            target.stops[stop] = source.stops[stop]
            for kind in range(source.load.shape[1]):
                target.load[stop, kind] = source.load[stop, kind]
    for vehicle in range(len(source.routes)):
        target.routes[vehicle] = source.routes[vehicle]
    for patient in range(len(source.legs)):
        target.legs[patient] = source.legs[patient]
    for stock in range(len(source.beds)):
        target.beds[stock] = source.beds[stock]
    scratch.counters[WORK] += len(source.stops) // 3


@called_kernel
def _evaluate(problem: Problem, solution: Solution, scratch: Scratch) -> bool:
    """Work out each route whose cost is marked as unknown, and then all times. Return False after a deadlock."""
    for vehicle in range(len(solution.routes)):
        if np.isnan(solution.routes[vehicle].cost):
            refresh(problem, solution, scratch, vehicle)
    sound = schedule(problem, solution, scratch, NONE)
    if sound:
        look_back(problem, solution, scratch)
    return sound


@called_kernel
def _judge(problem: Problem, solution: Solution) -> tuple[float, float, float]:
    """Return the score, the breach of the rules, and the cost with the score as its tie-break."""
    score, cost, excess, _ = totals(problem, solution)
    unserved = 0
    for patient in range(len(solution.legs)):
        unserved += solution.legs[patient] <= 0
    return score + problem.prices[0].unserved * unserved, excess + 1e6 * unserved, cost + 1e-9 * (score - cost)


@called_kernel
def _remove(problem: Problem, solution: Solution, scratch: Scratch, patient: int, count: int) -> int:
    """Take a patient off the routes, if they are on any, and return the new count of removed patients."""
    legs = solution.legs[patient]
    for leg in range(legs):
        vehicle = unlink_leg(problem, solution, 2 * (patient * problem.prices[0].legs + leg))
        solution.routes[vehicle].cost = np.nan
    solution.legs[patient], scratch.removed[count] = -abs(legs), patient
    return count + int(legs > 0)


@called_kernel
def _ruin(problem: Problem, solution: Solution, scratch: Scratch, count: int) -> int:
    """Remove the patients of short strings of stops, around patients who are alike or drawn at random."""
    stops, state, patients, per_patient = solution.stops, scratch.state, len(solution.legs), 2 * problem.prices[0].legs
    wanted = count + min(1 + random_index(state, _MOST_REMOVED), 2 + patients // 2)
    seed, alike, longest = random_index(state, patients), draw(state) < 0.6, 1 + int(draw(state) ** 2 * 8)
    if problem.prices[0].makespan > 0 and draw(state) < 0.3:
        latest = 0
        for vehicle in range(len(solution.routes)):
            latest = vehicle if solution.routes[vehicle].finish > solution.routes[latest].finish else latest
        stop = stops[start_of(solution, latest) + 1].previous
        while stop < start_of(solution, 0) and stops[stop].previous < start_of(solution, 0) and draw(state) < 0.8:
            stop = stops[stop].previous
        seed = stop // per_patient if stop < start_of(solution, 0) else seed
    if problem.prices[0].has_windows and draw(state) < 0.8:
        for place in range(patients):  # Look for a patient who is served too late.
            other = (seed + place) % patients
            stop = other * per_patient + 2 * solution.legs[other] - 1
            if (
                solution.legs[other] > 0
                and max(stops[stop].arrival - stops[stop].closes, stops[stop - 1].arrival - stops[stop - 1].closes) > 0
            ):
                seed = other
                break
    patient = seed
    for _ in range(2 * wanted):
        if solution.legs[patient] > 0:
            stop, forwards = patient * per_patient + random_index(state, 2 * solution.legs[patient]), draw(state) < 0.5
            for _ in range(1 + random_index(state, longest)):
                if stop >= start_of(solution, 0) or count >= wanted:
                    break
                owner = stop // per_patient
                while stop < start_of(solution, 0) and stop // per_patient == owner:
                    stop = stops[stop].next if forwards else stops[stop].previous
                count = _remove(problem, solution, scratch, owner, count)
        nearby = problem.neighbours[seed, int(draw(state) ** 2 * problem.neighbours.shape[1])]
        patient = nearby if alike else random_index(state, patients)
    return count


@called_kernel
def _insert_by(problem: Problem, solution: Solution, scratch: Scratch, patient: int, one: int, two: int) -> bool:
    """Insert a patient with handovers at up to two points. After a failure, the routes hold some of the legs."""
    stops, first = solution.stops, 2 * patient * problem.prices[0].legs
    legs = 1 + int(one != NONE) + int(two != NONE)
    for leg in range(legs):
        pick = first + 2 * leg
        stops[pick].point = stops[pick - 1].point if leg else problem.patients[patient].point
        stops[pick + 1].point = two if leg else one
        if not insert_leg(problem, solution, scratch, pick, leg == legs - 1, _BLINK):
            return False
    solution.legs[patient] = legs
    return True


@inner_kernel
def _draw_handovers(problem: Problem, solution: Solution, scratch: Scratch, patient: int) -> tuple[int, int]:
    """Draw one or two points for handovers: from the patient's sample, or from the stops of other patients."""
    state, origin, one, two = scratch.state, problem.patients[patient].point, NONE, NONE
    for _ in range(1 + int(draw(state) < 0.4)):
        one, two = problem.handovers[patient, random_index(state, problem.handovers.shape[1])], one
        stop = solution.stops[random_index(state, start_of(solution, 0))]
        if stop.vehicle != NONE and draw(state) < 0.5:
            one = stop.point
    direct, goal = problem.direct[0], problem.patients[patient].goal_point
    if (
        two != NONE
        and direct[origin, two, TIME] - direct[two, goal, TIME] < direct[origin, one, TIME] - direct[one, goal, TIME]
    ):
        one, two = two, one
    if two in (one, goal, origin):
        two = NONE
    return (two, NONE) if one in (origin, goal) else (one, two)


@called_kernel
def _insert(
    problem: Problem, solution: Solution, base: Solution, winner: Solution, scratch: Scratch, patient: int
) -> None:
    """Insert a patient in the best of up to three ways: as before, with handovers drawn anew, or directly."""
    prices, first, before = problem.prices[0], 2 * patient * problem.prices[0].legs, -solution.legs[patient]
    old_one = solution.stops[first + 1].point if before > 1 else NONE
    old_two = solution.stops[first + 3].point if before > 2 else NONE
    new_one = new_two = NONE
    if prices.legs > 1 and (before == 0 or draw(scratch.state) < prices.handover_chance):
        new_one, new_two = _draw_handovers(problem, solution, scratch, patient)
    has_rivals = old_one != NONE or new_one != NONE
    if has_rivals:
        _copy(solution, base, scratch)
    least = np.inf
    for way in range(3):
        one, two = (old_one, old_two) if way == 0 else (new_one, new_two) if way == 1 else (NONE, NONE)
        if way < 2 and one == NONE:
            continue
        score = totals(problem, solution)[0] if _insert_by(problem, solution, scratch, patient, one, two) else np.inf
        if way == 2 and (score <= least or not has_rivals):
            return
        if score < least:
            least = score
            _copy(solution, winner, scratch)
        _copy(base if way < 2 else winner, solution, scratch)


@called_kernel
def _exchange_tails(problem: Problem, solution: Solution, scratch: Scratch) -> None:
    """Trade what follows a drop that empties a vehicle for the tail of a like vehicle's route that joins best."""
    stops, first_start = solution.stops, start_of(solution, 0)
    a = random_index(scratch.state, len(stops)) | 1  # Odd stops are drops or the ends of routes.
    a -= int(a >= first_start)  # The start of a route stands in for its end.
    vehicle, least, chosen = stops[a].vehicle, np.inf, NONE
    if vehicle == NONE or not _can_cut_after(problem, solution, a):
        return
    after_a = stops[a].next
    for other in range(len(solution.routes)):
        if other == vehicle or problem.vehicles[other].crew != problem.vehicles[vehicle].crew:
            continue
        b = start_of(solution, other)
        while stops[b].next != NONE:
            if min(after_a, stops[b].next) < first_start and _can_cut_after(problem, solution, b):
                change = _joining_cost(problem, solution, a, b)
                if change < least and (chosen == NONE or draw(scratch.state) < 0.7):
                    least, chosen = change, b
            b = stops[b].next
    if chosen != NONE:
        other, after_b = stops[chosen].vehicle, stops[chosen].next
        _attach(solution, a, after_b, vehicle)
        _attach(solution, chosen, after_a, other)


@inner_kernel
def _can_cut_after(problem: Problem, solution: Solution, stop: int) -> bool:
    """Return whether the vehicle is empty after a stop, so that another could drive the rest of its route."""
    return not solution.stops[stop].aboard and not is_carried(problem, solution, solution.stops[stop].next)


@inner_kernel
def _joining_cost(problem: Problem, solution: Solution, a: int, b: int) -> float:
    """Estimate the cost of trading the tails after two stops, up to a term that depends on `a` alone."""
    stops, prices = solution.stops, problem.prices[0]
    direct = problem.direct[problem.vehicles[stops[a].vehicle].empty_table]
    at_a, at_b = stops[a].point, stops[b].point
    after_a, after_b = stops[stops[a].next].point, stops[stops[b].next].point
    change = 0.0
    for column, price in ((COST, 1.0), (TIME, prices.time)):
        change += price * (direct[at_a, after_b, column] - direct[at_b, after_b, column])
        change += price * direct[at_b, after_a, column]
    shift = abs(stops[a].leave - stops[b].leave)
    return float(change + (prices.makespan + prices.has_windows * prices.late * prices.penalty) * shift)


@inner_kernel
def _attach(solution: Solution, last: int, first: int, vehicle: int) -> None:
    """Let a vehicle's route go on, after its stop `last`, with the chain of stops from `first` on."""
    stops, end = solution.stops, start_of(solution, vehicle) + 1
    while first < start_of(solution, 0):
        stops[last].next, stops[first].previous, stops[first].vehicle = first, last, vehicle
        last, first = first, stops[first].next
    stops[last].next, stops[end].previous, solution.routes[vehicle].cost = end, last, np.nan


@lean_kernel
def anneal(
    problem: Problem,
    solution: Solution,
    kept: Solution,
    best: Solution,
    base: Solution,
    winner: Solution,
    scratch: Scratch,
    temperature: float,
    work: int,
    record: Floats,
) -> float:
    """Insert the patients who are on no route, then try changes at one temperature until the work is done.

    `best` takes each better solution, and `record` its breach of the rules and its cost. The other three solutions are
    working space. Returns the share of the time for which the routes were within the rules.
    """
    state, removed, patients = scratch.state, scratch.removed, len(solution.legs)
    for vehicle in range(len(solution.routes)):
        solution.routes[vehicle].cost = np.nan
    _evaluate(problem, solution, scratch)
    score, breach, _ = _judge(problem, solution)
    _copy(solution, kept, scratch)
    turns, within, limit = 0, 0, scratch.counters[WORK] + work
    while turns == 0 or scratch.counters[WORK] < limit:
        count, kind = 0, draw(state) if turns else 1.0
        for patient in range(patients if breach >= 1e6 else 0):
            if solution.legs[patient] <= 0 and (turns == 0 or count < _MOST_REMOVED):
                removed[count] = patient
                count += 1
        unserved = count
        if kind < 0.15:
            _exchange_tails(problem, solution, scratch)
        if 0.05 < kind < 1 and patients:
            count = _ruin(problem, solution, scratch, count)
        sound = _evaluate(problem, solution, scratch)
        by_deadline = problem.prices[0].has_windows and (turns == 0 or draw(state) < 0.3)
        for place in range(count if sound else 0):
            end = unserved if place < unserved else count
            other = place + random_index(state, end - place)
            for later in range(place, end if by_deadline else place):
                if problem.patients[removed[later]].due < problem.patients[removed[other]].due:
                    other = later
            removed[place], removed[other] = removed[other], removed[place]
            _insert(problem, solution, base, winner, scratch, removed[place])
        new_score, new_breach, cost = _judge(problem, solution)
        if sound and (
            new_breach < record[0] - 1e-12 or (new_breach <= record[0] and cost < record[1] - 1e-11 * abs(cost))
        ):
            record[0], record[1] = new_breach, cost
            _copy(solution, best, scratch)
        if sound and (turns == 0 or new_score <= score - temperature * np.log(1.0 - draw(state))):
            score, breach = new_score, new_breach
            _copy(solution, kept, scratch)
        else:
            _copy(kept, solution, scratch)
        turns, within = turns + 1, within + int(breach % 1e6 == 0)
        scratch.counters[WORK] += 20
    return within / turns

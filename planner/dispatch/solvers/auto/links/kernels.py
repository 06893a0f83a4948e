"""The route search's inner loops: ruin and recreate, with tail exchange, under simulated annealing.

Origins are numbered as in `Legs`: the P patients, then the ambulances. A route costs

    sum of cost[o, p] over its links  +  sum of weight[p] * (time at which p is picked)  +  end[last, ambulance]

A change that delays the rest of a route by d adds d times the weight behind it, so each is priced in constant time.
"""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import kernel
from planner.core.random_kernel import draw

IMPOSSIBLE = 1e11
"""This is the cost of a link that has no road."""
_MAX_REMOVED = 12
_BLINK_RATE = 0.03


class Problem(NamedTuple):
    """The tables of a routing problem, in the form that compiled code takes."""

    link: Floats
    """link[o, p] holds the cost and the time from the pick of o, or from now, to the pick of p."""
    into: Floats
    """into[p, o] equals link[o, p], so that links into a patient are also read along a row."""
    end: Floats
    """end[o, a] is the cost for ambulance a of ending its route after origin o."""
    allowed: Bools
    """allowed[a, p] says whether ambulance a may take patient p."""
    weight: Floats
    """This holds the price of one tick of waiting for each patient."""
    rank: Ints
    """This holds each patient's priority under the strict rule, or else 0. It must not rise along a route."""
    neighbours: Ints
    """Each patient's row lists the patients who could best take their place on a route."""


class Routes(NamedTuple):
    """A solution, with the running totals that price a change in constant time."""

    stops: Ints
    """Each ambulance's row holds its own origin, and then its `size` patients."""
    size: Ints
    cost: Floats
    owner: Ints
    """This holds each patient's ambulance, or -1 for a patient who is on no route."""
    time: Floats
    """This holds the ticks from now until each patient is picked up, by origin. It is 0 for ambulances."""
    behind: Floats
    """This holds each patient's weight plus the weights of all later patients on the route."""


@kernel
def links(there: Floats, back: Floats, there_time: Floats, back_time: Floats) -> tuple[Floats, Floats]:
    """Return the cost and the time from each origin, through the cheapest hospital, to each patient."""
    cost, time = np.empty((len(there), back.shape[1])), np.empty((len(there), back.shape[1]))
    for origin in range(len(there)):
        for patient in range(back.shape[1]):
            cost[origin, patient], time[origin, patient] = np.inf, 0.0
        for hospital in range(len(back)):
            for patient in range(back.shape[1]):
                through = there[origin, hospital] + back[hospital, patient]
                if through < cost[origin, patient]:
                    cost[origin, patient] = through
                    time[origin, patient] = there_time[origin, hospital] + back_time[hospital, patient]
    return cost, time


@kernel
def _refresh(problem: Problem, routes: Routes, a: int) -> None:
    """Recompute the cost and the running totals of route a."""
    link, weight, stops = problem.link, problem.weight, routes.stops
    cost = time = behind = 0.0
    for slot in range(1, routes.size[a] + 1):
        before, patient = stops[a, slot - 1], stops[a, slot]
        time += link[before, patient, 1]
        cost += link[before, patient, 0] + weight[patient] * time
        routes.time[patient], routes.owner[patient] = time, a
    for slot in range(routes.size[a], 0, -1):
        behind += weight[stops[a, slot]]
        routes.behind[stops[a, slot]] = behind
    routes.cost[a] = cost + problem.end[stops[a, routes.size[a]], a]


@kernel
def _copy(source: Routes, target: Routes, a: int) -> None:
    for slot in range(source.size[a] + 1):
        target.stops[a, slot] = source.stops[a, slot]
    target.size[a], target.cost[a] = source.size[a], source.cost[a]


@kernel
def _insert(problem: Problem, routes: Routes, patient: int, state: Ints, blink: float) -> int:
    """Insert a patient at the cheapest position, skipping each with the chance `blink`. Return the route, or -1."""
    out, into, end, rank = problem.link[patient], problem.into[patient], problem.end, problem.rank
    stops, time, behind, link = routes.stops, routes.time, routes.behind, problem.link
    weight, level = problem.weight[patient], rank[patient]
    least, chosen, place = np.inf, -1, 0
    for a in range(len(stops)):
        if not problem.allowed[a, patient]:
            continue
        size = routes.size[a]
        for slot in range(size + 1):
            before = stops[a, slot]
            if slot and rank[before] < level:
                break
            picked = time[before] + into[before, 1]
            added = into[before, 0] + weight * picked
            if slot == size:
                added += end[patient, a] - end[before, a]
            else:
                after = stops[a, slot + 1]
                if rank[after] > level:
                    continue
                added += out[after, 0] - link[before, after, 0] + (picked + out[after, 1] - time[after]) * behind[after]
            if added < least and (chosen < 0 or draw(state) >= blink):
                least, chosen, place = added, a, slot + 1
    if chosen >= 0:
        for slot in range(routes.size[chosen], place - 1, -1):
            stops[chosen, slot + 1] = stops[chosen, slot]
        stops[chosen, place] = patient
        routes.size[chosen] += 1
        _refresh(problem, routes, chosen)
    return chosen


@kernel
def _join(problem: Problem, routes: Routes, a: int, last: int, other: int, first: int) -> float:
    """Return the cost that changes if route a, cut after slot `last`, goes on with route `other` from `first`."""
    before = routes.stops[a, last]
    if first > routes.size[other]:
        return float(problem.end[before, a])
    after = routes.stops[other, first]
    if last and problem.rank[before] < problem.rank[after]:
        return np.inf
    delay = routes.time[before] + problem.link[before, after, 1] - routes.time[after]
    final = routes.stops[other, routes.size[other]]
    return float(problem.link[before, after, 0] + delay * routes.behind[after] + problem.end[final, a])


@kernel
def _exchange_tails(problem: Problem, routes: Routes, a: int, cut: int, spare: Ints) -> int:
    """Swap what follows slot `cut` of route a with another route's best tail (2-opt*). Return that route, or -1."""
    stops, size = routes.stops, routes.size
    least, chosen, place = np.inf, -1, 0
    own = _join(problem, routes, a, cut, a, cut + 1)
    for b in range(len(stops)):
        fits = b != a
        for slot in range(cut + 1, size[a] + 1):
            fits = fits and problem.allowed[b, stops[a, slot]]
        for last in range(size[b] if fits else -1, -1, -1):
            if last < size[b] and not problem.allowed[a, stops[b, last + 1]]:
                break
            change = _join(problem, routes, a, cut, b, last + 1) + _join(problem, routes, b, last, a, cut + 1)
            change -= own + _join(problem, routes, b, last, b, last + 1)
            if change < least and (last < size[b] or cut < size[a]):
                least, chosen, place = change, b, last
    if chosen >= 0:
        mine, theirs = size[a] - cut, size[chosen] - place
        for k in range(mine):
            spare[k] = stops[a, cut + 1 + k]
        for k in range(theirs):
            stops[a, cut + 1 + k] = stops[chosen, place + 1 + k]
        for k in range(mine):
            stops[chosen, place + 1 + k] = spare[k]
        size[a], size[chosen] = cut + theirs, place + mine
        _refresh(problem, routes, a)
        _refresh(problem, routes, chosen)
    return chosen


@kernel
def _ruin(problem: Problem, routes: Routes, removed: Ints, touched: Bools, state: Ints) -> int:
    """Remove short strings around similar or random patients into `removed`, and return how many patients."""
    patients, owner, stops = len(problem.weight), routes.owner, routes.stops
    wanted = min(1 + int(draw(state) * _MAX_REMOVED), patients)
    seed, alike, longest = int(draw(state) * patients), draw(state) < 0.6, 1 + int(draw(state) ** 2 * 5)
    count, patient = 0, seed
    for _ in range(2 * wanted):
        a = owner[patient]
        if a >= 0 and count < wanted:
            slot = 1
            while stops[a, slot] != patient:
                slot += 1
            length = min(1 + int(draw(state) * longest), wanted - count, routes.size[a])
            first = min(max(slot - int(draw(state) * length), 1), routes.size[a] - length + 1)
            for k in range(length):
                removed[count + k] = stops[a, first + k]
                owner[stops[a, first + k]] = -1
            for k in range(first, routes.size[a] - length + 1):
                stops[a, k] = stops[a, k + length]
            routes.size[a] -= length
            count += length
            touched[a] = True
        nearby = problem.neighbours[seed, int(draw(state) * problem.neighbours.shape[1])]
        patient = nearby if alike else int(draw(state) * patients)
    for a in range(len(stops)):
        if touched[a]:
            _refresh(problem, routes, a)
    return count


@kernel
def anneal(
    problem: Problem, routes: Routes, previous: Routes, best: Routes, missing: Ints, temperature: Floats, state: Ints
) -> None:
    """Insert the missing patients, then try one change at each value of `temperature`.

    Each better solution is copied to `best`. `previous` holds the solution to restore when a change is rejected.
    """
    fleet, patients = problem.allowed.shape
    removed, touched = np.empty(patients, np.int64), np.zeros(fleet, np.bool_)
    for a in range(fleet):
        _refresh(problem, routes, a)
    for patient in missing:
        _insert(problem, routes, patient, state, 0.0)
    for a in range(fleet):
        _copy(routes, previous, a)
    for iteration in range(len(temperature) + 1):
        gain = 0.0
        for a in range(fleet):
            gain += best.cost[a] - routes.cost[a]
        if gain > 1e-11:
            for a in range(fleet):
                _copy(routes, best, a)
        if iteration == len(temperature):
            break

        kind = draw(state)
        if kind < 0.3:
            a = routes.owner[int(draw(state) * patients)] if kind < 0.25 else int(draw(state) * fleet)
            other = _exchange_tails(problem, routes, a, int(draw(state) * (routes.size[a] + 1)), removed)
            if other >= 0:
                touched[a] = touched[other] = True
        if kind > 0.12:
            count = _ruin(problem, routes, removed, touched, state)
            for k in range(count):
                pick = k + int(draw(state) * (count - k))
                removed[k], removed[pick] = removed[pick], removed[k]
                touched[_insert(problem, routes, removed[k], state, _BLINK_RATE)] = True

        change = 0.0
        for a in range(fleet):
            if touched[a]:
                change += routes.cost[a] - previous.cost[a]
        accept = change <= -temperature[iteration] * np.log(1.0 - draw(state))
        for a in range(fleet):
            if touched[a] and accept:
                _copy(routes, previous, a)
            elif touched[a]:
                _copy(previous, routes, a)
                _refresh(problem, routes, a)
            touched[a] = False

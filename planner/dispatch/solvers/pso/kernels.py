"""The swarm's inner loops. `link` and `end` are those of `Legs`; a route starts at origin P + its number."""

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import kernel


@kernel
def costs(orders: Ints, link: Floats, end: Floats, allowed: Bools, priority: Ints) -> Floats:
    """Return the total distance that each particle's order of patients decodes to."""
    result = np.empty(len(orders))
    for particle in range(len(orders)):
        result[particle] = decode(orders[particle], link, end, allowed, priority)[0]
    return result


@kernel
def decode(order: Ints, link: Floats, end: Floats, allowed: Bools, priority: Ints) -> tuple[float, Ints, Ints]:
    """Insert the patients in order where they cost least. Return the distance, the routes and their sizes."""
    fleet, patients = allowed.shape
    routes = np.empty((fleet, patients), np.int64)
    # ahead[a, k]: how many on route a are more severe than priority k. Column 0 is thus the route's size.
    ahead = np.zeros((fleet, 4), np.int64)
    left_out = 0
    for patient in order:
        level = priority[patient]
        least, chosen, place = np.inf, -1, -1
        for a in range(fleet):
            if not allowed[a, patient]:
                continue
            first = ahead[a, level]
            before = routes[a, first - 1] if first else patients + a
            for slot in range(first, ahead[a, level - 1] + 1):
                if slot < ahead[a, 0]:
                    after = routes[a, slot]
                    added = link[before, patient] + link[patient, after] - link[before, after]
                    before = after
                else:
                    added = link[before, patient] + end[patient, a] - end[before, a]
                if added < least:
                    least, chosen, place = added, a, slot
        if chosen < 0:  # one-way roads leave no place
            left_out += 1
            continue
        for slot in range(ahead[chosen, 0], place, -1):
            routes[chosen, slot] = routes[chosen, slot - 1]
        routes[chosen, place] = patient
        for milder in range(level):
            ahead[chosen, milder] += 1

    total = 0.0
    sizes = np.empty(fleet, np.int64)
    for a in range(fleet):
        sizes[a] = ahead[a, 0]
        _two_opt(routes[a, : sizes[a]], a, link, end, priority)
        before = patients + a
        for slot in range(sizes[a]):
            total += link[before, routes[a, slot]]
            before = routes[a, slot]
        total += end[before, a]
    return (total + 1e30 * left_out, routes, sizes)


@kernel
def _two_opt(route: Ints, ambulance: int, link: Floats, end: Floats, priority: Ints) -> None:
    """Reverse stretches of equal priority while that shortens the route. Roads may differ by direction."""
    size = len(route)
    improved = True
    while improved:
        improved = False
        for i in range(size - 1):
            before = route[i - 1] if i else len(priority) + ambulance
            forwards = backwards = 0.0
            for j in range(i + 1, size):
                if priority[route[j]] != priority[route[i]]:
                    break
                forwards += link[route[j - 1], route[j]]
                backwards += link[route[j], route[j - 1]]
                old, new = link[before, route[i]] + forwards, link[before, route[j]] + backwards
                if j + 1 < size:
                    old, new = old + link[route[j], route[j + 1]], new + link[route[i], route[j + 1]]
                else:
                    old, new = old + end[route[j], ambulance], new + end[route[i], ambulance]
                if new < old * (1 - 1e-12):
                    for k in range((j - i + 1) // 2):
                        route[i + k], route[j - k] = route[j - k], route[i + k]
                    improved = True
                    break

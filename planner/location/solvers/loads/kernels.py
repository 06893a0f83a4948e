"""Assigns points whole to posts within their limits, and moves the posts, by ruin and recreate under annealing.

Each step takes a chain of points out of neighbouring posts, perhaps moves a post, and puts the points back one by one
(after Christiaens and Vanden Berghe, 2020). A point that fits nowhere pays a fine, which grows while it stays out.
"""

from math import log
from typing import NamedTuple

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import called_kernel, lean_kernel
from planner.core.random_kernel import draw, random_index
from planner.location.solvers.lagrangian import weighted_quantile
from planner.location.solvers.median.kernels import OpenSites, close_site, open_site

OUT, _TAKEN = -1, -2
COST, BEST = range(2)
LEFT_OUT, _REMOVED, _WORK, _STARTED = range(4)
MANY_POINTS = 50
"""With so many points to a post, moving a few at a time is too slow a way to a good assignment."""
_AUCTION_ROUNDS = 700


class Loading(NamedTuple):
    """The points of each post."""

    load: Floats
    room: Floats
    """This and `fixed` have an entry for each site."""
    fixed: Bools
    fine: Floats
    first_fine: Floats
    own: Ints
    """For each point, the slot of its post, or OUT."""
    paid: Floats
    used: Floats
    """For each slot, the load of its points."""
    toll: Floats
    """For each slot, what the auction adds to the cost of a unit of load."""
    removed: Ints
    """The points that the present step has taken out. The next two fields have where each was, by point."""
    old_own: Ints
    old_paid: Floats
    keys: Floats
    sizes: Floats
    best_own: Ints
    best_medians: Ints
    figures: Floats
    counters: Ints
    luck: Ints


@called_kernel
def _put(state: Loading, point: int, slot: int, cost: float) -> float:
    """Give a point another slot, and return the change in cost and fines."""
    old, change = state.own[point], cost - state.paid[point]
    if old >= 0:
        state.used[old] -= state.load[point]
    if slot >= 0:
        state.used[slot] += state.load[point]
    out = int(slot == OUT) - int(old == OUT)
    state.counters[LEFT_OUT] += out
    state.figures[COST] += change
    state.own[point], state.paid[point] = slot, cost
    return float(change + out * state.fine[point])


@called_kernel
def _take(state: Loading, point: int) -> float:
    if state.own[point] == _TAKEN:
        return 0.0
    state.old_own[point], state.old_paid[point] = state.own[point], state.paid[point]
    state.removed[state.counters[_REMOVED]] = point
    state.counters[_REMOVED] += 1
    return _put(state, point, _TAKEN, 0.0)


@called_kernel
def _regret(near: OpenSites, point: int) -> float:
    """Return how much more the point's second nearest post costs than its nearest."""
    one = two = 1e100
    for place in range(near.first[point], near.first[point] + near.opened[point]):
        one, two = min(one, near.open_cost[place]), min(two, max(one, near.open_cost[place]))
    return two - one


@called_kernel
def _take_a_chain(near: OpenSites, state: Loading, point: int) -> float:
    """Take out the point, some of a post near it, some of a post near one of those, and so on."""
    change = _take(state, point)
    for _ in range(1 + random_index(state.luck, 6)):
        if not near.opened[point]:
            break
        place = near.first[point] + random_index(state.luck, near.opened[point])
        for _ in range(2):
            other = near.first[point] + random_index(state.luck, near.opened[point])
            place = other if near.open_cost[other] < near.open_cost[place] else place
        slot = near.open_slot[place]
        first, size = (
            near.start[near.medians[slot]],
            near.start[near.medians[slot] + 1] - near.start[near.medians[slot]],
        )
        for _ in range(1 + random_index(state.luck, 3)):
            found, least, tries = -1, 1e300, 1 + random_index(state.luck, 3 + size // 100)
            for _ in range(15 * tries):
                member = near.point[first + random_index(state.luck, size)]
                state.counters[_WORK] += 3
                if state.own[member] == OUT:
                    change += _take(state, member)
                elif state.own[member] == slot:
                    key = _regret(near, member) / (state.load[member] + 1e-100)
                    found, least, tries = (member, key, tries - 1) if key < least else (found, least, tries - 1)
                    if not tries:
                        break
            if found >= 0:
                point, change = found, change + _take(state, found)
    return change


@called_kernel
def _move_post(near: OpenSites, state: Loading, slot: int, site: int) -> float:
    """Move a post, and take out its points and those that the new site might serve better."""
    old, change = near.medians[slot], 0.0
    for k in range(near.start[old], near.start[old + 1]):
        change += _take(state, near.point[k]) if state.own[near.point[k]] == slot else 0.0
    for k in range(near.start[site], near.start[site + 1]):
        if near.cost[k] < state.paid[near.point[k]] or state.own[near.point[k]] == OUT:
            change += _take(state, near.point[k])
    close_site(near, slot)
    open_site(near, slot, site)
    state.counters[_WORK] += 10 * (near.start[site + 1] - near.start[site])
    return change


@called_kernel
def _put_back(near: OpenSites, state: Loading) -> float:
    """Give each removed point its cheapest post with room, in one of several orders."""
    count, order, change = state.counters[_REMOVED], draw(state.luck), 0.0
    for point in state.removed[:count]:
        key = state.load[point] if order < 0.15 else 1.0 if order < 0.25 else _regret(near, point)
        key = key / (state.load[point] + 1e-100) if order > 0.6 else key
        state.keys[point] = (0.6 + draw(state.luck)) * key * state.fine[point] / state.first_fine[point]
    gap = count
    while gap > 1:  # Shell's sort, the largest key first
        gap = max(gap * 2 // 5, 1)
        for k in range(gap, count):
            point, place = state.removed[k], k
            while place >= gap and state.keys[state.removed[place - gap]] < state.keys[point]:
                state.removed[place], place = state.removed[place - gap], place - gap
            state.removed[place] = point
    for point in state.removed[:count]:
        slot, least, blinks = OUT, 1e300, draw(state.luck) < 0.03
        for place in range(near.first[point], near.first[point] + near.opened[point]):
            other = near.open_slot[place]
            cost = near.open_cost[place] * (1 + 2 * draw(state.luck) if blinks else 1.0)
            if cost < least and state.used[other] + state.load[point] <= state.room[near.medians[other]]:
                slot, least, state.keys[point] = other, cost, near.open_cost[place]
        change += _put(state, point, slot, state.keys[point] if slot >= 0 else 0.0)
        state.counters[_WORK] += 60 + 3 * near.opened[point]
    return change


@called_kernel
def _way_out(near: OpenSites, state: Loading, point: int) -> tuple[float, int]:
    """Return what a point would pay for a unit of load at its cheapest other post, tolls included, and that entry."""
    least, best = 1e100, -1
    for place in range(near.first[point], near.first[point] + near.opened[point]):
        slot = near.open_slot[place]
        price = near.open_cost[place] / (state.load[point] + 1e-100) + state.toll[slot]
        if slot != state.own[point] and price < least and state.load[point] <= state.room[near.medians[slot]]:
            least, best = price, place
    return least, best


@called_kernel
def _shed(near: OpenSites, state: Loading, slot: int, margin: float) -> None:
    """Raise the toll of an overloaded post until enough of its points prefer other posts, and move those."""
    site, count = near.medians[slot], 0
    for point in near.point[near.start[site] : near.start[site + 1]]:
        if state.own[point] == slot and state.load[point]:
            state.old_paid[point] = state.paid[point] / state.load[point] - _way_out(near, state, point)[0]
            state.removed[count], state.keys[count], state.sizes[count] = (
                point,
                state.old_paid[point],
                state.load[point],
            )
            count += 1
    level = weighted_quantile(state.keys, state.sizes, count, state.used[slot] - state.room[site])
    for tied in range(2):
        for point in state.removed[:count]:
            leaves = state.old_paid[point] == level if tied else state.old_paid[point] > level
            if leaves and state.used[slot] > state.room[site]:
                place = _way_out(near, state, point)[1]
                _put(
                    state,
                    point,
                    near.open_slot[place] if place >= 0 else OUT,
                    near.open_cost[place] if place >= 0 else 0.0,
                )
    state.toll[slot] = max(state.toll[slot], min(-level, 1e50)) + margin


@called_kernel
def _auction(near: OpenSites, state: Loading) -> None:
    """Assign the points by raising the tolls of overloaded posts (after Bertsekas and Castanon, 1989).

    With many light points to a post, that is close to the best assignment. Those that still overload one are taken out.
    """
    total = 0.0
    for point in range(len(state.own)):
        place, total = _way_out(near, state, point)[1] if state.load[point] else -1, total + state.load[point]
        if place >= 0:
            _put(state, point, near.open_slot[place], near.open_cost[place])
    margin = 1e-3 * state.figures[COST] / (total + 1e-100) + 1e-100
    for _ in range(_AUCTION_ROUNDS):
        margin *= 1.015
        for slot in range(len(near.medians)):
            if state.used[slot] > state.room[near.medians[slot]]:
                _shed(near, state, slot, margin)
    for point in range(len(state.own)):
        if state.own[point] == OUT or state.used[state.own[point]] > state.room[near.medians[state.own[point]]]:
            _take(state, point)


@lean_kernel
def anneal(near: OpenSites, state: Loading, temperature: float, most_work: int, until_placed: bool) -> None:
    """Take steps at one temperature, and keep the best state with no point left out."""
    counters, points = state.counters, len(state.own)
    counters[_WORK] = 0
    if not counters[_STARTED]:
        for slot in range(len(near.medians)):
            open_site(near, slot, near.medians[slot])
        if counters[LEFT_OUT] and points >= MANY_POINTS * len(near.medians):
            _auction(near, state)
        for point in range(points if counters[LEFT_OUT] == points else 0):
            _take(state, point)
        _put_back(near, state)
        counters[_STARTED] = 1
    moves = min(0.3, 4.0 * len(near.medians) / points)
    while True:
        ends = counters[_WORK] >= most_work or (until_placed and not counters[LEFT_OUT])
        if not counters[LEFT_OUT] and state.figures[COST] < state.figures[BEST] and (ends or points < 3000):
            state.figures[BEST] = state.figures[COST] * (1 - 1e-12)
            for point in range(points):
                state.best_own[point] = state.own[point]
            for slot in range(len(near.medians)):
                state.best_medians[slot] = near.medians[slot]
        if ends:
            return
        point, moved, left, counters[_REMOVED], change = random_index(state.luck, points), -1, -1, 0, 0.0
        if counters[LEFT_OUT] and draw(state.luck) < 0.5:
            while state.own[point] != OUT:
                point, counters[_WORK] = point + 1 if point + 1 < points else 0, counters[_WORK] + 1
            state.fine[point] += 0.02 * state.first_fine[point]
        choices = near.first[point + 1] - near.first[point]
        if choices and draw(state.luck) < moves:
            place, moved = near.first[point] + random_index(state.luck, choices), state.own[point]
            for _ in range(random_index(state.luck, min(choices // 2, 30) + 1) if moved >= 0 else 0):
                other = near.first[point] + random_index(state.luck, choices)
                place = other if near.site_cost[other] < near.site_cost[place] else place
            if moved < 0 and near.opened[point]:
                moved = near.open_slot[near.first[point] + random_index(state.luck, near.opened[point])]
            if moved < 0 or draw(state.luck) < 0.15:
                moved = random_index(state.luck, len(near.medians))
            if near.slot[near.site[place]] < 0 and not state.fixed[near.medians[moved]]:
                left = near.medians[moved]
                change = _move_post(near, state, moved, near.site[place])
        change += _take_a_chain(near, state, point)
        change += _put_back(near, state)
        if change > -temperature * log(draw(state.luck) + 1e-300):
            if left >= 0:
                close_site(near, moved)
                open_site(near, moved, left)
            for point in state.removed[: counters[_REMOVED]]:
                _put(state, point, state.old_own[point], state.old_paid[point])

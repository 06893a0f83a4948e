"""What the load limits allow at best, and why they cannot be met."""

from heapq import heapreplace

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.errors import NoSolution, counted, listing
from planner.location.problem import LocationProblem
from planner.location.solvers.diagnosis import describe_points, round_up
from planner.location.solvers.placement import with_tolerance


def room_of(problem: LocationProblem) -> Floats:
    """Return each site's limit, with a little to spare for the rounding of sums."""
    assert problem.max_load is not None
    return problem.max_load * (1 + 1e-10)


def fewest_posts(problem: LocationProblem, kept: Ints) -> int:
    """Return how many posts it takes to have room for the demand. That exceeds the sites if all have too little."""
    room = room_of(problem)
    totals = np.append(room[kept].sum(), np.sort(np.delete(room, kept))[::-1]).cumsum()
    halves = int((problem.weight > room.max() / 2).sum())  # no two of these fit together
    return max(len(kept) + int(np.searchsorted(totals, problem.weight.sum())), halves)


def check_limits(problem: LocationProblem, p: int | None, kept: Ints, radius: float | None) -> None:
    """Raise NoSolution if the limits plainly cannot be met, by p posts or else by all sites."""
    room, weight, every = room_of(problem), problem.weight, np.arange(len(problem.sites))
    largest = np.full(len(weight), room.max())
    if radius is not None and room.min() < weight.max():
        lists, largest = problem.costs.within(every, with_tolerance(radius)), np.zeros(len(weight))
        np.maximum.at(largest, lists.member, room[lists.owner])
    if (heavy := weight > largest).any():
        raise NoSolution(
            f"no site {'in reach ' * (radius is not None)}has room for the demand of "
            f"{describe_points(problem, heavy, weight)}; each point goes whole to one post, so split them, or raise "
            f"the limit to {round_up(weight[heavy].max())}"
        )
    if (fewest := fewest_posts(problem, kept)) > (posts := p or len(every)):
        cure = f"it takes at least -p {fewest}" if fewest <= len(every) else "add sites"
        fault = f"{counted(posts, 'post' if p else 'site')} cannot take the demand of {weight.sum():,.6g}"
        raise NoSolution(f"{fault} in whole points; {cure}, or {_higher_limits(problem, p, kept)}")


def _higher_limits(problem: LocationProblem, p: int | None, kept: Ints) -> str:
    """Return advice on the limits for p posts, or for all sites. A limit that it names is known to be enough."""
    assert problem.max_load is not None
    weight, limits = problem.weight, problem.max_load
    posts = np.r_[kept, np.argsort(-np.where(np.isin(np.arange(len(limits)), kept), -1, limits))][: p or len(limits)]
    advice = "raise the limits"
    if limits.min() < limits.max():
        names = (f"{problem.sites.ids[site]} {limits[site]:,.6g}" for site in posts[np.argsort(limits[posts])])
        advice += f", which at best are {listing(names, 5)}"
    if p and problem.cost_per_km:  # every post reaches every point
        loads = [0.0] * p
        for size in np.sort(weight)[::-1].tolist():
            heapreplace(loads, loads[0] + size)
        advice += f"; a limit of {round_up(max(loads))} at every site would do"
    return advice


def packing_error(problem: LocationProblem, p: int | None, kept: Ints, own: Ints, proven: bool) -> NoSolution:
    """Return the error for limits that no assignment was found for, given the one that came nearest."""
    posts = counted(p, "post") if p else "the sites, even all of them,"
    fault = f"{posts} cannot take every point whole" if proven else f"no way was found for {posts} to take every point"
    left = describe_points(problem, own < 0, problem.weight)
    cure = f"{'raise -p' if p else 'raise --radius, add sites near them'}, or {_higher_limits(problem, p, kept)}"
    more = "" if proven else "; --method exact will settle it"
    return NoSolution(f"{fault} within the limits; the best try leaves out {left}; {cure}{more}")

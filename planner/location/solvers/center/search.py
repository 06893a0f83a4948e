"""p-center (Hakimi, 1964) and location set covering (Toregas et al., 1971). Weights play no part in either.

p-center:  minimise the largest cost from a point to its nearest open site, with p sites open
LSCP:      minimise the number of open sites, such that each point has one within the radius
"""

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.solvers.center.set_cover import Covers
from planner.location.solvers.placement import Placement, reach_of

_QUICK_STEPS, _PATIENT_STEPS = 1500, 30_000


def solve_p_center(cost: Floats, p: int, kept: Ints, stop: TimeLimit, seed: int = 0, exact: bool = False) -> Placement:
    """The objective is infinite if no placement was found that reaches every point."""
    covers, free = Covers(cost, kept, stop, seed, exact), p - len(kept)
    best = covers.filled(covers.greedy(0, free), free)
    bound = hard = float(covers.closest.max())
    radius = float(covers.costs(best).max())
    longest = float(np.max(cost, where=np.isfinite(cost), initial=0)) if np.isinf(radius) else radius

    # Halve the range by search alone, then ask for anything better at all until that is proven impossible.
    while min(radius, longest) - hard > 1e-3 * min(radius, longest) and _between(covers, hard, radius):
        middle = (hard + min(radius, longest)) / 2
        if (sites := covers.search(middle, best, _QUICK_STEPS)) is None:
            hard = middle
        else:
            best, radius = sites, float(covers.costs(sites).max())
    while radius > bound:
        sites, fewest = covers.decide(float(np.nextafter(radius, 0)), best, _PATIENT_STEPS)
        if sites is None:
            bound = radius if fewest > free else _relaxed_bound(covers, free, bound, min(radius, longest))
            break
        best, radius = sites, float(covers.costs(sites).max())
    return Placement(covers.filled(np.union1d(best, kept), p), radius, bound)


def _between(covers: Covers, low: float, high: float) -> bool:
    """Whether the core has two radii in the range, or may yet get them."""
    costs = covers.cost[:, covers.core]
    return len(covers.core) < 10 or len(np.unique(costs[(costs > low) & (costs < high)])) > 1


def _relaxed_bound(covers: Covers, count: int, low: float, high: float) -> float:
    """The largest radius below which even fractions of sites cannot cover the core."""
    costs = covers.cost[:, covers.core]
    radii = np.unique(costs[(costs > low) & (costs <= high)])
    while len(radii) and radii[-1] > low * 1.005 and not covers.stop.due():
        middle = len(radii) // 2
        if covers.settle(float(np.nextafter(radii[middle], 0)), count, relaxed=True)[1] > count:
            low, radii = float(radii[middle]), radii[middle + 1 :]
        else:
            radii = radii[:middle]
    return low


def solve_lscp(
    cost: Floats, radius: float, kept: Ints, stop: TimeLimit, seed: int = 0, exact: bool = False
) -> Placement:
    """Every point must have some site within the radius."""
    covers, radius = Covers(cost, kept, stop, seed, exact), reach_of(radius)
    best = covers.greedy(radius, len(cost))
    fewest = len(best)
    while len(best) > 1:
        reached = cost[best] <= radius
        alone = (reached & (reached.sum(axis=0) == 1) & (covers.from_kept > radius)).sum(axis=1)
        sites, fewest = covers.decide(radius, np.delete(best, alone.argmin()), _PATIENT_STEPS)
        if sites is None:
            break
        best, fewest = sites, 1
    sites = np.union1d(best, kept)
    return Placement(sites, len(sites), min(max(fewest + len(kept), 1), len(sites)))

"""Decides which vehicle goes to which post, at the least total travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Floats, Ints
from planner.errors import counted, listing
from planner.location.problem import LocationProblem, VehiclePosition

_MOST_PAIRS, _MOST_TRIED = 10_000_000, 100


@dataclass(frozen=True)
class Relocation:
    """An assignment of vehicles to posts."""

    stands: list[VehiclePosition]
    """The given fleet, then the vehicles that had to be added."""
    posts: list[int | None]
    """For each vehicle, the site that it goes to, or None if it is not needed."""
    travel: Floats
    """The cost from each vehicle (row) to each distinct post (column), in the order of the sites."""
    remarks: list[str]


def travel_costs(problem: LocationProblem, stands: Sequence[VehiclePosition], sites: list[int]) -> Floats:
    """Return the cost from where each vehicle stands (row) to each of the sites (column)."""
    if problem.takes_positions and (xy := problem.sites.xy) is not None:
        starts = np.array([stand.xy if stand.site is None else xy[stand.site] for stand in stands])
        distinct, rows = np.unique(starts, axis=0, return_inverse=True)
        return problem.from_places(distinct, xy[sites])[rows.ravel()]
    return problem.between([stand.site for stand in stands if stand.site is not None], sites)


def _most_central_site(problem: LocationProblem, posts: Ints) -> int:
    """Return the site with the least weighted cost to all points. In a large problem, it is one of the posts."""
    sites = np.arange(len(problem.sites))
    if problem.costs.size > _MOST_PAIRS:
        sites = np.unique(posts)[:: len(posts) // _MOST_TRIED + 1]
    totals, reached = np.zeros((2, len(sites)))
    for rows, piece in problem.costs.scan(sites, np.full(len(problem.points), np.inf)):
        weight = problem.weight[piece.member]
        totals[rows] += np.bincount(piece.owner, weight * piece.cost, len(rows))
        reached[rows] += np.bincount(piece.owner, weight, len(rows))
    return int(sites[np.where(reached >= reached.max() * (1 - 1e-9), totals, np.inf).argmin()])


def assign_posts(problem: LocationProblem, fleet: Sequence[VehiclePosition], sites: Ints, kept: Ints) -> Relocation:
    """Match the vehicles to the posts at the least total travel.

    Without a fleet, the kept sites have their vehicles already. Any that are lacking start at the most central site.
    """
    origins = [] if fleet else kept.tolist()
    remarks = []
    if lacking := max(len(sites) - len(fleet) - len(origins), 0):
        origins += [depot := _most_central_site(problem, sites)] * lacking
        remarks.append(
            f"{counted(lacking, 'vehicle')} from the default depot {problem.sites.ids[depot]}, the most central site"
        )
    taken = {stand.vehicle for stand in fleet}
    names = (name for number in count(1) if (name := f"v{number}") not in taken)
    stands = [*fleet, *(VehiclePosition(next(names), site) for site in origins)]

    distinct, column = np.unique(sites, return_inverse=True)
    travel = travel_costs(problem, stands, distinct.tolist())
    no_way = (np.max(travel, where=np.isfinite(travel), initial=0) + 1) * len(sites)
    posts: list[int | None] = [None] * len(stands)
    unreached = []
    for vehicle, post in zip(*linear_sum_assignment(np.minimum(travel[:, column], no_way)), strict=True):
        site = int(sites[post])
        if np.isfinite(travel[vehicle, column[post]]):
            posts[vehicle] = site
        else:
            unreached.append(problem.sites.ids[site])
            stands.append(VehiclePosition(next(names), site))
            posts.append(site)
    if unreached:
        remarks.append(f"no vehicle has a way to {listing(unreached, 5)}, so a new one starts there")
    if spare := [stand.vehicle for stand, post in zip(fleet, posts, strict=False) if post is None]:
        remarks.append(f"not needed, and left where they are: {listing(spare, 5)}")
    if not problem.takes_positions and not problem.sites_are_points:
        remarks.append("the matrix has no costs between sites, so each is the cheapest way through a demand point")
    return Relocation(stands, posts, travel_costs(problem, stands, distinct.tolist()), remarks)

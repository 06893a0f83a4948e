"""Who goes to which post, at the least total travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Floats, Ints
from planner.errors import counted, listing
from planner.location.problem import LocationProblem, Stand


@dataclass(frozen=True)
class Relocation:
    stands: list[Stand]
    """The given fleet, then the vehicles that had to be added."""
    posts: list[int | None]
    """The site that each goes to; None for one that is not needed."""
    travel: Floats
    """From each stand to each distinct post, in the order of the sites."""
    remarks: list[str]


def travel_costs(siting: LocationProblem, stands: Sequence[Stand], sites: list[int]) -> Floats:
    if siting.takes_positions and (xy := siting.sites.xy) is not None:
        return siting.from_places(
            np.array([stand.xy if stand.site is None else xy[stand.site] for stand in stands]), xy[sites]
        )
    return siting.between([stand.site for stand in stands if stand.site is not None], sites)


def relocate(siting: LocationProblem, fleet: Sequence[Stand], sites: Ints, kept: Ints) -> Relocation:
    """Without a fleet, kept sites have their vehicles. Any that are lacking start at the most central site."""
    origins = [] if fleet else kept.tolist()
    remarks = []
    if lacking := max(len(sites) - len(fleet) - len(origins), 0):
        totals = [np.minimum(row, 1e15) @ siting.weight for row in siting.cost]
        origins += [depot := int(np.argmin(totals))] * lacking
        remarks.append(
            f"{counted(lacking, 'vehicle')} from the default depot {siting.sites.ids[depot]}, the most central site"
        )
    taken = {stand.vehicle for stand in fleet}
    names = (name for number in count(1) if (name := f"v{number}") not in taken)
    stands = [*fleet, *(Stand(next(names), site) for site in origins)]

    distinct, column = np.unique(sites, return_inverse=True)
    travel = travel_costs(siting, stands, distinct.tolist())
    no_way = (np.max(travel, where=np.isfinite(travel), initial=0) + 1) * len(sites)
    posts: list[int | None] = [None] * len(stands)
    unreached = []
    for vehicle, post in zip(*linear_sum_assignment(np.minimum(travel[:, column], no_way)), strict=True):
        site = int(sites[post])
        if np.isfinite(travel[vehicle, column[post]]):
            posts[vehicle] = site
        else:
            unreached.append(siting.sites.ids[site])
            stands.append(Stand(next(names), site))
            posts.append(site)
    if unreached:
        remarks.append(f"no vehicle has a way to {listing(unreached, 5)}, so a new one starts there")
    if spare := [stand.vehicle for stand, post in zip(fleet, posts, strict=False) if post is None]:
        remarks.append(f"not needed, and left where they are: {listing(spare, 5)}")
    if not siting.takes_positions and not siting.sites_are_points:
        remarks.append("the matrix has no costs between sites, so each is the cheapest way through a demand point")
    return Relocation(stands, posts, travel_costs(siting, stands, distinct.tolist()), remarks)

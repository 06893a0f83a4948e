"""Draws what sets vehicles, patients, hospitals and roads apart. Whatever is drawn, every patient can be served."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from generators.rules.options import RULES, SEVERAL_SEATS, ChosenRules
from planner.core.arrays import Bools, Floats, Ints
from planner.world.city import City
from planner.world.network import Network


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The traits of a city. Where a rule is not chosen, its traits are such that they restrict nothing."""

    seats: Ints
    """This and the next five have an entry for each ambulance."""
    space: Ints
    advanced: Bools
    wide: Bools
    speed: Floats
    rate: Floats
    size: Ints
    """This and the next four have an entry for each patient."""
    critical: Bools
    specialty: Ints
    destination: Ints
    """The number of the hospital that the goal names, or -1."""
    release_share: Floats
    """The release time as a share of the time at which the witness plan picks the patient up."""
    offers: Bools
    """Whether each hospital (row) has each specialty (column)."""
    narrow: frozenset[tuple[int, int]]
    """The roads that wide ambulances may not drive."""


def draw_traits(city: City, rules: ChosenRules, seed: int) -> Traits:
    """Draw the traits for some rules. Each rule has its own random numbers, so adding one leaves the rest alone."""
    rng = {name: np.random.default_rng([seed, number]) for number, name in enumerate(RULES)}
    fleet, patients, hospitals = len(city.ambulances), len(city.patients), len(city.hospitals)

    def spread(rule: str, least: float, most: float) -> Floats:
        """Return a number for each ambulance, evenly from `most` down to `least`, in random order."""
        return rng[rule].permutation(np.linspace(most, least, fleet))

    def some_patients(rule: str) -> Bools:
        return rng[rule].permutation(patients) < ceil(rules.get(rule, 0) * patients)

    most_seats = rules.get("seats", rules.get("seat-chain", 1 if SEVERAL_SEATS.isdisjoint(rules) else patients))
    seats = spread("seats", most_seats if rules.keys() & SEVERAL_SEATS == {"sizes"} else 1, most_seats)
    largest = int(rules.get("sizes", 1))
    space = spread("sizes", largest, 2 * largest) if "sizes" in rules else seats

    kinds = int(rules.get("specialties", 1))
    offers = rng["specialties"].random((hospitals, kinds)) < 1 / 3
    if hospitals:  # each specialty is offered somewhere, and each hospital offers one
        turns = np.arange(max(hospitals, kinds))
        offers[turns % hospitals, turns % kinds] = True
    specialty = rng["specialties"].integers(kinds, size=patients)
    suitable = [rng["destinations"].choice(np.flatnonzero(offers[:, kind])) for kind in specialty]

    return Traits(
        seats=seats.round().astype(np.int64),
        space=space.round().astype(np.int64),
        advanced=rng["crews"].permutation(fleet) < fleet / 2,
        wide=rng["roads"].permutation(fleet) < fleet / 2,
        speed=spread("speeds", 1, rules.get("speeds", 1)).round(2),
        rate=spread("costs", 1, rules.get("costs", 1)).round(2),
        size=rng["sizes"].integers(1, largest, patients, endpoint=True),
        critical=some_patients("crews"),
        specialty=specialty,
        destination=np.where(some_patients("destinations"), suitable, -1).astype(np.int64),
        release_share=some_patients("releases") * rng["releases"].uniform(0.5, 1, patients),
        offers=offers,
        narrow=_narrow_roads(city.network, rules.get("roads", 0), rng["roads"]),
    )


def _narrow_roads(network: Network, share: float, rng: np.random.Generator) -> frozenset[tuple[int, int]]:
    """Draw a share of the roads, in both directions. A spanning tree of two-way roads is spared."""
    pairs = sorted({(min(ends), max(ends)) for ends in network.roads})
    two_way = np.array([ends for ends in pairs if ends in network.roads and ends[::-1] in network.roads])
    tails, heads = two_way.reshape(-1, 2).T.astype(np.int32)
    graph = coo_array((rng.uniform(1, 2, len(tails)), (tails, heads)), shape=(len(network),) * 2)
    tree = {(min(ends), max(ends)) for ends in np.transpose(minimum_spanning_tree(graph.tocsr()).nonzero()).tolist()}
    spare = [pairs[index] for index in rng.permutation(len(pairs)) if pairs[index] not in tree]
    drawn = spare[: ceil(share * len(pairs))]
    return frozenset(road for ends in drawn for road in (ends, ends[::-1]) if road in network.roads)

"""A highway as arrays for the kernels, and the arrays that one evaluation fills."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.highway.problem import Highway

SINGLE, DOUBLE = 0, 1
"""The kinds of call: one that needs one ambulance, and one that needs two."""
FIRST, BACKUP, NEARER = 0, 1, 2
"""Who answers a call: its atom's first ambulance, its backup, or both, when the nearer one's arrival counts."""


class Road(NamedTuple):
    """A highway as flat arrays. Bases, demand edges and ports are each numbered through all stretches.

    A port is one stretch's side of a junction.
    """

    first_base: Ints
    """For each stretch the index of its first base, and then the total; likewise `first_edge` and `first_port`."""
    first_edge: Ints
    first_port: Ints
    edge_km: Floats
    """For each demand edge, its kilometre post."""
    density: Floats
    """By edge and kind of call, the calls a minute and kilometre in the segment after the edge."""
    mass: Floats
    """By edge and kind of call, the calls a minute on the stretch before the edge."""
    moment: Floats
    """The same sum as `mass`, with each call weighted by its kilometre post."""
    port_km: Floats
    """For each port, its kilometre post."""
    between_km: Floats
    """The shortest distance from each port to each other port."""
    service: Floats
    """For each ambulance, its service rate a minute."""
    km_per_min: float
    reach_km: float
    """The farthest that an ambulance can drive without being late."""
    to_calls: bool
    """Whether travel is measured to where an atom's calls are, and not to its centre."""
    kinds: int
    """The number of kinds of call: 2 if there are double calls, and else 1."""


class Atoms(NamedTuple):
    """The atoms of one setup, a row for each. An atom is a piece of road whose calls have the same two ambulances."""

    used: Ints
    """Its one element is the number of rows that are filled."""
    stretch: Ints
    span_km: Floats
    """For each atom, the kilometre posts of its start and its end."""
    servers: Ints
    """For each atom, its first ambulance and its backup, which is -1 if there is none."""
    entry_km: Floats
    """By atom and who answers, the distances to the atom's start and to its end."""
    rate: Floats
    """By atom and kind of call, the calls a minute."""
    travel_min: Floats
    """By atom, kind of call and who answers, the mean travel time."""
    late: Floats
    """By atom, kind of call and who answers, the share of arrivals that are late."""
    to_port_km: Floats
    """The shortest distance from each base to each port."""
    outside_bases: Ints
    """For each port, the two nearest bases on other stretches, or -1 for one that does not exist."""


class Queue(NamedTuple):
    """The queueing system and its solution. Calls are summed for each pair of ambulances that share atoms."""

    used: Ints
    """Its one element is the number of pairs."""
    pair_of: Ints
    """For each atom, its pair, or -1 if it has no backup."""
    ends: Ints
    """For each pair, its two ambulances, the lower number first."""
    rates: Floats
    """For each pair, the rates of single calls that prefer end 0, of those that prefer end 1, and of double calls."""
    solo_rate: Floats
    """For each ambulance, the rate of its calls that have no backup."""
    busy: Floats
    """For each ambulance, its workload: the probability that it is busy."""
    both: Floats
    """For each pair, the probability that both ambulances are busy."""
    neighbour_busy: Floats
    """For each end of a pair, the approximate probability that the other end is busy, given that this one is free."""
    inflow: Floats
    """For each ambulance, the rate of calls that reach it while it is free. The exact model uses it as scratch."""
    states: Floats
    """For each set of busy ambulances, as a bit mask, its probability in the exact model."""


def build_road(highway: Highway) -> Road:
    """Return the highway as arrays. They leave out the setup, so that they serve for every setup."""
    stretches = highway.stretches
    density, mass, moment = [], [], []
    for stretch in stretches:
        edges = np.array(stretch.demand_edges_km)[:, None]
        rates = np.array([stretch.calls_per_min, stretch.double_calls_per_min], float).T
        density += [rates / np.diff(edges, axis=0), np.zeros((1, 2))]
        mass += [np.zeros((1, 2)), rates.cumsum(axis=0)]
        moment += [np.zeros((1, 2)), (rates * (edges[1:] + edges[:-1]) / 2).cumsum(axis=0)]
    ports = sorted({position for junction in highway.junctions for position in junction})
    on, port_km = np.array([number for number, _ in ports], np.int64), np.array([km for _, km in ports], float)
    between = np.where(on[:, None] == on, abs(port_km[:, None] - port_km), np.inf)
    if ports:
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path  # slow to load, and seldom needed

        for junction in highway.junctions:
            joined = [ports.index(position) for position in junction]
            between[np.ix_(joined, joined)] = 0
        between = shortest_path(csgraph_from_dense(between, null_value=np.inf))
    return Road(
        np.cumsum([0, *(len(stretch.bases_km) for stretch in stretches)]),
        np.cumsum([0, *(len(stretch.demand_edges_km) for stretch in stretches)]),
        np.searchsorted(on, np.arange(len(stretches) + 1)),
        np.array([km for stretch in stretches for km in stretch.demand_edges_km], float),
        np.ascontiguousarray(np.vstack(density)),
        np.ascontiguousarray(np.vstack(mass)),
        np.ascontiguousarray(np.vstack(moment)),
        port_km,
        np.ascontiguousarray(between),
        np.array([rate for stretch in stretches for rate in stretch.service_per_min], float),
        highway.speed_kmh / 60,
        highway.speed_kmh / 60 * highway.threshold_min,
        highway.travel_to == "calls",
        1 + highway.has_double_calls,
    )


def allocate_arrays(road: Road, exact: bool) -> tuple[Atoms, Queue]:
    """Return empty arrays for any setup. Each evaluation in them starts from the solution of the one before."""
    fleet, ports = len(road.service), len(road.port_km)
    most = (2 * fleet + ports + len(road.first_base)) * (2 if ports else 1)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    def real(*shape: int) -> Floats:
        return np.zeros(shape)

    atoms = Atoms(
        whole(1), whole(most), real(most, 2), whole(most, 2), real(most, 3, 2), real(most, 2), real(most, 2, 3),
        real(most, 2, 3), real(fleet, ports), whole(ports, 2),
    )  # fmt: skip
    pairs = fleet + most
    queue = Queue(
        whole(1), whole(most), whole(pairs, 2), real(pairs, 3), real(fleet), real(fleet), real(pairs), real(pairs, 2),
        real(fleet), real(2**fleet if exact else 1),
    )  # fmt: skip
    return atoms, queue

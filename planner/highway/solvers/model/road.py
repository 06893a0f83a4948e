"""A highway as arrays for the kernels, and the arrays that one evaluation fills."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.highway.problem import Highway

SINGLE, DOUBLE = 0, 1
"""The kinds of call."""
FIRST, BACKUP, NEARER = 0, 1, 2
"""Who answers: an atom's own ambulance, its backup, or whichever of the two arrives first."""


class Road(NamedTuple):
    """Bases, demand edges and ports are numbered through all stretches. A port is one stretch's side of a junction."""

    first_base: Ints
    """For each stretch, and one more for the end; likewise `first_edge` and `first_port`."""
    first_edge: Ints
    first_port: Ints
    edge_km: Floats
    density: Floats
    """Calls a minute and kilometre after each edge, by kind."""
    mass: Floats
    """Calls a minute before each edge."""
    moment: Floats
    """The same, with each call times its kilometre post."""
    port_km: Floats
    between_km: Floats
    """From port to port."""
    service: Floats
    km_per_min: float
    reach_km: float
    to_calls: bool
    kinds: int


class Atoms(NamedTuple):
    used: Ints
    """How many rows are filled."""
    stretch: Ints
    span_km: Floats
    crew: Ints
    """The first ambulance and the backup, which is -1 if there is none."""
    entry_km: Floats
    """By who answers, the way to the atom's start and to its end."""
    rate: Floats
    """By kind."""
    travel_min: Floats
    """By kind and who answers; likewise `late`."""
    late: Floats
    to_port_km: Floats
    """From each base."""
    visitors: Ints
    """For each port, the two nearest bases of other stretches, or -1."""


class Queue(NamedTuple):
    """The queueing system. It sees only the pairs of ambulances that share atoms."""

    used: Ints
    pair_of: Ints
    """For each atom; -1 if it has no backup."""
    ends: Ints
    rates: Floats
    """For each pair: single calls that try its first end first, those that try its second, and double calls."""
    lone: Floats
    """For each ambulance, the calls that have no backup."""
    busy: Floats
    """The workloads."""
    both: Floats
    """For each pair, the chance that both are busy."""
    neighbour_busy: Floats
    """Of the approximation: for each end of a pair, the chance that the other is busy while it is free."""
    inflow: Floats
    states: Floats
    """Of the exact model: the chance of each set of busy ambulances."""


def road_of(highway: Highway) -> Road:
    stretches = highway.stretches
    density, mass, moment = [], [], []
    for stretch in stretches:
        edges = np.array(stretch.demand_edges_km)[:, None]
        rates = np.array([stretch.calls_per_min, stretch.double_calls_per_min], float).T
        density += [rates / np.diff(edges, axis=0), np.zeros((1, 2))]
        mass += [np.zeros((1, 2)), rates.cumsum(axis=0)]
        moment += [np.zeros((1, 2)), (rates * (edges[1:] + edges[:-1]) / 2).cumsum(axis=0)]
    ports = sorted({spot for junction in highway.junctions for spot in junction})
    on, port_km = np.array([number for number, _ in ports], np.int64), np.array([km for _, km in ports], float)
    between = np.where(on[:, None] == on, abs(port_km[:, None] - port_km), np.inf)
    if ports:
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path  # slow to load, and seldom needed

        for junction in highway.junctions:
            joined = [ports.index(spot) for spot in junction]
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


def room_for(road: Road, exact: bool) -> tuple[Atoms, Queue]:
    """Each evaluation in this room starts from the solution of the one before."""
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

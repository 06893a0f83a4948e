"""A plain, independent implementation of the hypercube model, and random highways to compare it on."""

from itertools import pairwise

import networkx as nx
import numpy as np

from planner.highway.problem import Highway, Stretch


def random_highway(seed, counts, double=0.0, load=1.0, travel_to="centre", grid=0.01, ring=False):
    rng, stretches = np.random.default_rng(seed), []
    for number, count in enumerate(counts):
        start, length = 10.0 * rng.integers(3), 30.0 * max(count, 1)
        stretches.append(
            Stretch(
                name=f"S{number}",
                start_km=start,
                length_km=length,
                min_spacing_km=10,
                bases_km=tuple(start + np.sort(rng.uniform(0, length, count))),
                splits=tuple(rng.uniform(0.2, 0.8, max(count - 1, 0))),
                service_per_min=tuple(rng.uniform(0.01, 0.025, count)),
                demand_edges_km=(start, *(start + np.sort(rng.uniform(0, length, 3))), start + length),
                calls_per_min=tuple(load * rng.uniform(0, 0.002, 4) * max(count, 1)),
                double_calls_per_min=tuple(load * double * rng.uniform(0, 0.002, 4) * max(count, 1)),
            )
        )
    junctions = [
        ((n, a.start_km + rng.uniform(0, a.length_km)), (n + 1, b.start_km))
        for n, (a, b) in enumerate(pairwise(stretches))
    ]
    junctions += [((0, stretches[0].start_km), (len(counts) - 1, stretches[-1].end_km))] * ring
    return Highway(
        name="random", speed_kmh=90, threshold_min=9, stretches=tuple(stretches), junctions=tuple(junctions),
        travel_to=travel_to, grid=grid,
    )  # fmt: skip


def _atoms(highway):
    """Yield each atom as (stretch, from, to, its own stretch's ambulances in order)."""
    offset = 0
    for number, s in enumerate(highway.stretches):
        count, bases = len(s.bases_km), s.bases_km
        borders = [a + split * (b - a) for (a, b), split in zip(pairwise(bases), s.splits, strict=True)]
        ports = [km for junction in highway.junctions for on, km in junction if on == number]
        for low, high in pairwise(sorted({s.start_km, s.end_km, *bases, *borders, *ports})):
            first = sum(border <= low for border in borders)
            gap = min(max(sum(base <= low for base in bases) - 1, 0), count - 2)
            own = [first, 2 * gap + 1 - first][:count]
            yield number, low, high, [offset + base for base in own]
        offset += count


def _cut_between_stretches(atoms, bases, ways):
    """Cut each atom where the bases nearest to its two ends meet, if one of them is of another stretch."""
    for number, low, high, own in atoms:
        rivals = [*own, *(b for b, (on, _) in enumerate(bases) if on != number)]
        (left, one), (right, other) = (min((ways[b].get((number, km), 1e9), b) for b in rivals) for km in (low, high))
        border = (low + high + right - left) / 2
        inner = [border] * bool({one, other} - set(own) and low + 1e-6 < border < high - 1e-6)
        yield from ((number, *span, own, low, high) for span in pairwise([low, *inner, high]))


def dense_solution(highway, samples=400):
    """Return the measures, with shortest paths by networkx, integrals by sampling, and a dense linear solve."""
    atoms, graph, bases = list(_atoms(highway)), nx.Graph(), highway.bases
    graph.add_weighted_edges_from(((s, low), (s, high), high - low) for s, low, high, _ in atoms)
    graph.add_weighted_edges_from((a, b, 0) for junction in highway.junctions for a, b in pairwise(junction))
    ways = [nx.single_source_dijkstra_path_length(graph, base) for base in bases]
    service, fleet = [rate for s in highway.stretches for rate in s.service_per_min], len(bases)
    streams = []
    for number, low, high, own, start, end in _cut_between_stretches(atoms, bases, ways):
        s, cuts = highway.stretches[number], np.linspace(low, high, samples + 1)
        spots = np.append((cuts[1:] + cuts[:-1]) / 2, (low + high) / 2)
        km = np.array(
            [
                np.minimum(w.get((number, start), 1e9) + spots - start, w.get((number, end), 1e9) + end - spots)
                for w in ways
            ]
        )
        foreign = sorted(
            (b for b in range(fleet) if bases[b][0] != number and km[b, -1] < 1e9), key=lambda b: km[b, -1]
        )
        ahead = [b for b in foreign if all(km[b, -1] < km[o, -1] for o in own)]
        behind = sorted([*own[1:], *(b for b in foreign if b not in ahead)], key=lambda b: km[b, -1])
        servers = [*ahead, *own[:1], *behind][:2]
        for needed, rates in enumerate((s.calls_per_min, s.double_calls_per_min), start=1):
            calls = np.diff(np.interp(cuts, s.demand_edges_km, np.cumsum([0, *rates])))
            if calls.sum() > 0:
                streams.append((calls, needed, servers, km * 60 / highway.speed_kmh))

    def sent(state, needed, servers):
        return [b for b in servers if not state >> b & 1][:needed]

    rates = np.zeros((2**fleet, 2**fleet))
    for state in range(2**fleet):
        for b in range(fleet):
            rates[state, state & ~(1 << b)] += service[b]
        for calls, needed, servers, _ in streams:
            rates[state, state | sum(1 << b for b in sent(state, needed, servers))] += calls.sum()
    system = (rates - np.diag(rates.sum(axis=1))).T
    system[0] = 1
    chance = np.linalg.solve(system, np.eye(2**fleet)[0])

    served = travel = late = 0
    trips, minutes = np.zeros(fleet), np.zeros(fleet)
    for calls, needed, servers, times in streams:
        even = highway.travel_to == "centre"
        weights = np.ones(samples) if even else calls
        for state, p in enumerate(chance):
            if going := sent(state, needed, servers):
                rate, first = p * calls.sum(), times[going].min(axis=0)
                served += rate
                travel += rate * (first[-1] if even else np.average(first[:-1], weights=calls))
                late += rate * np.average(first[:-1] > highway.threshold_min, weights=weights)
                trips[going] += rate
                minutes[going] += rate * (times[going, -1] if even else np.average(times[going, :-1], 1, calls))
    workloads = [sum(p for state, p in enumerate(chance) if state >> b & 1) for b in range(fleet)]
    return {
        "mean_travel_min": travel / served,
        "late_fraction": late / served,
        "loss_probability": 1 - served / sum(stream[0].sum() for stream in streams),
        "workloads": workloads,
        "workload_std": np.std(workloads),
        "dispatch_shares": trips / trips.sum(),
        "travel_min_by_ambulance": minutes / trips,
    }

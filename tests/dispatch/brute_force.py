"""The least distance by trying everything, with nothing of the planners."""

from itertools import pairwise, permutations, product

import networkx as nx


def least_distance(city, strict):
    graph = nx.DiGraph([(*ends, {"weight": length}) for ends, length in city.network.roads.items()])
    graph.add_nodes_from(range(len(city.network)))
    d = nx.floyd_warshall_numpy(graph, range(len(city.network)))
    hospitals = [hospital.node for hospital in city.hospitals]

    def length(ambulance, order):
        reach = {h: d[ambulance.node, h] for h in hospitals} if ambulance.aboard else {ambulance.node: 0.0}
        for patient in order:
            there = min(so_far + d[node, patient.node] for node, so_far in reach.items())
            reach = {h: there + d[patient.node, h] for h in hospitals}
        return min(
            so_far + (0 if ambulance.park is None else d[node, ambulance.park]) for node, so_far in reach.items()
        )

    def best_order(ambulance, patients):
        orders = permutations(patients)
        if strict:
            orders = (order for order in orders if all(a.priority >= b.priority for a, b in pairwise(order)))
        return min(length(ambulance, order) for order in orders)

    return min(
        sum(best_order(a, [p for p, by in zip(city.patients, choice, strict=True) if by is a]) for a in city.ambulances)
        for choice in product(city.ambulances, repeat=len(city.patients))
    )

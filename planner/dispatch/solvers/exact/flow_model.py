"""Least-cost dispatch with one seat as an integer flow through hospitals, solved by HiGHS.

Between two patients an ambulance always passes a hospital, so the model needs arcs between patients and hospitals
only: P x H of them instead of P x P, and none of the many equal orders of patients who share a hospital.

    minimise    the cost of the arcs used
    subject to  one unit leaves each ambulance; inflow = outflow at each patient and hub; each patient is entered once;
                no stock of beds or fuel is overdrawn

A hub is a hospital, with a copy for each priority under the strict rule; flow passes only to a milder copy. Ambulances
that differ in their park, their costs, their fuel or in whom they may take get copies of the whole graph. A solution
may hold a circuit that no ambulance reaches. For the set S of its hubs, these cuts then say that flow may leave S only
if some enters:

    entry[q] <= flow from patient q into S          entry[q] <= flow into q from outside S
    sum of entry[q] + flow into S from ambulances and other hubs  >=  flow from S into p,   for each patient p
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.world.rules import Service

Row = tuple[dict[int, float], float, float]


class Node(NamedTuple):
    """A node of the flow graph: an ambulance, a patient, a hub or the common end."""

    role: str
    number: int = 0
    kind: int = 0
    """This says which copy of the graph it is in, by the first ambulance that uses the copy."""
    level: int = 0
    """This is its priority under the strict rule, and otherwise 0."""


END = Node("end")


class Arc(NamedTuple):
    """A drive between two nodes of the flow graph, with the pick or drop at its end."""

    tail: Node
    head: Node
    cost: float
    uses: tuple[tuple[Hashable, float], ...] = ()
    """What it takes of each stock, such as a hospital's beds or a vehicle's fuel."""
    service: Service | None = None


class FlowModel:
    """The integer program of one situation, which gains subtour elimination cuts each time it is solved."""

    def __init__(
        self, arcs: Iterable[Arc], fleet: int, patients: int, stocks: Mapping[Hashable, float] | None = None
    ) -> None:
        self.fleet, self.has_new_cuts = fleet, False
        self.arcs = [arc for arc in arcs if np.isfinite(arc.cost)]
        self.drops: dict[int, Service | None] = {}
        """The drop of each patient in the latest solution."""
        self.entering: dict[Node, list[int]] = defaultdict(list)
        self.leaving: dict[Node, list[int]] = defaultdict(list)
        for column, (tail, head, *_) in enumerate(self.arcs):
            self.leaving[tail].append(column)
            self.entering[head].append(column)

        lengths = np.array([arc.cost for arc in self.arcs])
        self.program, self.unit = Program(), float(lengths.max(initial=0)) / 1000 or 1.0
        self.program.add_columns(lengths / self.unit, self.fleet, integer=True)

        visits: list[dict[int, float]] = [{} for _ in range(patients)]
        rows: list[Row] = [(dict.fromkeys(self.leaving[Node("ambulance", a)], 1), 1, 1) for a in range(self.fleet)]
        for node in dict.fromkeys([*self.entering, *self.leaving]):
            if node.role in ("patient", "hub"):
                rows.append((dict.fromkeys(self.entering[node], 1.0) | dict.fromkeys(self.leaving[node], -1.0), 0, 0))
            if node.role == "patient":
                visits[node.number] |= dict.fromkeys(self.entering[node], 1)
        used: dict[Hashable, dict[int, float]] = defaultdict(dict)
        for column, arc in enumerate(self.arcs):
            for stock, amount in arc.uses:
                used[stock][column] = amount
        self._stock_rows: list[Row] = [(terms, -np.inf, (stocks or {})[stock]) for stock, terms in used.items()]
        rows += self._stock_rows
        self._add_rows(rows + [(visit, 1, 1) for visit in visits])

    def solve(self, cutoff: float, stop: TimeLimit) -> tuple[float, list[list[int]] | None]:
        """Return a lower bound and each ambulance's patients in order.

        The orders are None if no solution was found, or if it had subtours, which are then cut off.
        """
        self.has_new_cuts = False
        solution = self.program.solve(stop, cutoff=cutoff / self.unit)
        bound = solution.bound * self.unit
        if solution.values is None:
            return bound, None
        flows = np.rint(solution.values[: len(self.arcs)]).astype(int)
        used = nx.MultiDiGraph([self.arcs[column][:2] for column in np.repeat(np.arange(len(flows)), flows)])
        self.drops = {
            arc.tail.number: arc.service
            for arc, n in zip(self.arcs, flows, strict=True)
            if n and arc.tail.role == "patient"
        }
        subtours = [part for part in nx.weakly_connected_components(used) if END not in part]
        for part in subtours:
            self._add_subtour_cuts({node for node in part if node.role == "hub"})
        for terms, _, limit in self._stock_rows:
            # HiGHS lets a stock be overdrawn by its tolerance, which is enough to break a strict limit.
            taken = [column for column, amount in terms.items() if amount and flows[column]]
            if sum(terms[column] for column in taken) > limit:
                self._add_rows([(dict.fromkeys(taken, 1.0), -np.inf, len(taken) - 1)])
                self.has_new_cuts = True
        return bound, None if self.has_new_cuts else self._orders(used)

    def _orders(self, used: "nx.MultiDiGraph") -> list[list[int]]:
        """Read all routes from one Euler circuit, made by joining the end back to each ambulance."""
        used.add_edges_from((END, Node("ambulance", a)) for a in range(self.fleet))
        orders: list[list[int]] = [[] for _ in range(self.fleet)]
        for _, node in nx.eulerian_circuit(used, END):
            if node.role == "ambulance":
                order = orders[node.number]
            elif node.role == "patient":
                order.append(node.number)
        return orders

    def _add_subtour_cuts(self, hubs: set[Node]) -> None:
        """Add the rows that let flow leave a set of hubs only if some enters it."""
        into_hubs: dict[Node, list[int]] = defaultdict(list)
        from_hubs: dict[Node, list[int]] = defaultdict(list)
        for hub in sorted(hubs):
            for column in self.entering[hub]:
                into_hubs[self.arcs[column][0]].append(column)
            for column in self.leaving[hub]:
                from_hubs[self.arcs[column][1]].append(column)
        patients = [node for node in into_hubs if node.role == "patient"]
        needed, *entries = self.program.add_columns(np.zeros(1 + len(patients)), 1).tolist()
        others = [column for node, columns in into_hubs.items() if node.role != "patient" for column in columns]
        rows = [dict.fromkeys(entries + others, 1.0) | {needed: -1.0}]
        for patient, entry in zip(patients, entries, strict=True):
            from_outside = [column for column in self.entering[patient] if column not in from_hubs.get(patient, ())]
            rows += [dict.fromkeys(columns, 1.0) | {entry: -1.0} for columns in (into_hubs[patient], from_outside)]
        rows += [dict.fromkeys(c, -1.0) | {needed: 1.0} for node, c in from_hubs.items() if node.role == "patient"]
        self._add_rows([(row, 0, np.inf) for row in rows])
        self.has_new_cuts = True

    def _add_rows(self, rows: Sequence[Row]) -> None:
        terms, lower, upper = zip(*rows, strict=True)
        columns, values = [column for row in terms for column in row], [v for row in terms for v in row.values()]
        starts, shape = np.cumsum([0, *map(len, terms)]), (len(rows), self.program.width)
        self.program.add_rows(csr_array((np.array(values), np.array(columns, int), starts), shape=shape), lower, upper)

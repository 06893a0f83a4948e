"""Finds a cause that rules out every plan for a task with rules: a patient, a vehicle or a stock of beds to blame.

Each check relaxes the rules, so a cause that it finds is a proof, as long as the rules are all that the task has.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from planner.core.arrays import Floats
from planner.core.words import figure
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Situation
from planner.errors import counted, listing
from planner.world.city import Patient
from planner.world.extra_rules import has_windows
from planner.world.network import Network
from planner.world.pace import Pace
from planner.world.rules import Driving, Rules, Service


def find_cause(situation: Situation, network: Network, pace: Pace) -> str | None:
    """Return why no plan exists from this situation on, or None if no single cause shows."""
    assert situation.rules is not None
    causes = _Causes(situation, situation.rules, network, pace)
    for check in (causes.unserved, causes.out_of_reach, causes.too_few_beds, causes.too_late, causes.too_little_fuel):
        if found := list(dict.fromkeys(check())):
            return "; ".join(found[:2]) + (f"; and {len(found) - 2} more like these" if found[2:] else "")
    return None


class _Causes:
    def __init__(self, situation: Situation, rules: Rules, network: Network, pace: Pace) -> None:
        self.situation, self.rules, self.network, self.pace = situation, rules, network, pace
        carried = [(patient, [a]) for a, ambulance in enumerate(situation.ambulances) for patient in ambulance.aboard]
        self.cases = [(patient, self._takers(patient)) for patient in situation.waiting] + carried
        """Each patient with the vehicles that may pick them up."""

    def _takers(self, patient: Patient) -> list[int]:
        return [a for a, own in enumerate(self.rules.vehicles) if self.rules.needs[patient.name].pick[own.crew]]

    def _drops(self, patient: Patient) -> list[Service]:
        return [drop for drops in self.rules.needs[patient.name].drops for drop in drops]

    def _paths(self, tables: Sequence[Driving], measure: Callable[[Driving], Floats]) -> Paths:
        """Return the shortest paths if each road is driven as by the best of these tables."""
        least = np.min([np.where(np.isinf(t.cost), inf, measure(t)) for t in dict.fromkeys(tables)], axis=0)
        roads = {road: value for road, value in zip(self.network.roads, least.tolist(), strict=True) if value < inf}
        return Paths(replace(self.network, roads=roads))

    def _at(self, name: str, node: int) -> str:
        return name if name == self.network.names[node] else f"{name} (at {self.network.names[node]})"

    def unserved(self) -> Iterator[str]:
        for patient, _ in self.cases:
            if not self.situation.ambulances:
                yield "there is no ambulance; add one"
            elif not self._drops(patient):
                yield self.rules.needs[patient.name].unserved or f"no hospital can take {patient.name}"

    def out_of_reach(self) -> Iterator[str]:
        ambulances, vehicles = self.situation.ambulances, self.rules.vehicles
        kinds = [(own.empty, own.loaded) for own in vehicles]
        every = [table for kind in kinds for table in kind]
        open_roads = {kind: np.isfinite(kind[0].cost).tobytes() + np.isfinite(kind[1].cost).tobytes() for kind in kinds}
        paths = {key: self._paths(kind, lambda table: table.ticks) for kind, key in open_roads.items()}
        loaded = self._paths(every[1::2], lambda table: table.ticks) if every else None
        for patient, takers in self.cases:
            ways = (paths[open_roads[kinds[a]]].lengths([ambulances[a].node], [patient.node])[0, 0] for a in takers)
            if all(way == inf for way in ways):
                yield f"no ambulance that may take {self._at(patient.name, patient.node)} can get there"
            elif loaded and np.isinf(loaded.lengths([patient.node], [d.node for d in self._drops(patient)])).all():
                places = listing(dict.fromkeys(self._at(d.hospital or "", d.node) for d in self._drops(patient)), 5)
                yield f"no road leads from {self._at(patient.name, patient.node)} to a hospital for them: {places}"
        for ambulance, kind in zip(ambulances, kinds, strict=True):
            if (
                ambulance.park is not None
                and paths[open_roads[kind]].lengths([ambulance.node], [ambulance.park]) == inf
            ):
                park = self.network.names[ambulance.park]
                yield f"{self._at(ambulance.name, ambulance.node)} cannot reach {park}, where the goal parks it"

    def too_few_beds(self) -> Iterator[str]:
        """Look for patients who together need more than all the beds that are open to them, by a minimum cut."""
        stocks, amounts = {}, {}
        for patient, _ in self.cases if self.rules.beds else ():
            if all(drop.beds for drop in self._drops(patient)):
                stocks[patient.name] = {drop.beds[0][0]: None for drop in self._drops(patient)}
                amounts[patient.name] = min(drop.beds[0][1] for drop in self._drops(patient))
        if not stocks:
            return
        import networkx as nx  # It takes a while to load.

        graph = nx.DiGraph([(("patient", name), ("stock", stock)) for name, own in stocks.items() for stock in own])
        graph.add_edges_from(("in", ("patient", name), {"capacity": round(1e6 * n)}) for name, n in amounts.items())
        graph.add_edges_from(
            (("stock", s), "out", {"capacity": round(1e6 * min(n, 1e9))}) for s, n in self.rules.beds.items()
        )
        _, (short, _) = nx.minimum_cut(graph, "in", "out")
        patients = [name for name in stocks if ("patient", name) in short]
        beds = list(dict.fromkeys(stock for name in patients for stock in stocks[name]))
        needed, there = sum(amounts[name] for name in patients), sum(self.rules.beds[stock] for stock in beds)
        if needed > there + 1e-6:
            yield (
                f"the beds run out: {counted(len(patients), 'patient')} ({listing(patients, 5)}) need {needed:g}, "
                f"and {listing(beds, 5)} can give {round(there, 4) + 0:g}"
            )

    def too_late(self) -> Iterator[str]:
        """Look for a patient whose time runs out even if the quickest vehicles do nothing else."""
        rules, ambulances = self.rules, self.situation.ambulances
        if not has_windows(rules) or not (rules.has_clock or self.pace.timed):
            return
        gap = 0 if rules.has_clock else 2  # Ticks are rounded up and leave a gap, neither of which a plan must do.
        unit = 1 if rules.has_clock else self.pace.ticks_per_unit
        tables = [table for own in rules.vehicles for table in (own.empty, own.loaded)]
        paths = self._paths(tables, lambda table: np.maximum(table.time - gap, 0))
        for patient, takers in self.cases[: len(self.situation.waiting)]:
            picks = [pick for pick in rules.needs[patient.name].pick if pick]
            drives = paths.lengths([ambulances[a].node for a in takers], [patient.node])[:, 0]
            time = (
                max(min(drives + [rules.vehicles[a].start for a in takers]), min(p.windows[0][0] for p in picks)) - gap
            )
            latest = max(pick.windows[-1][1] for pick in picks)
            if time > latest + gap:
                yield f"{patient.name} must be picked up by {figure(latest / unit)}, and no vehicle gets there in time"
            elif not (rules.has_clock and rules.may_set_down and not rules.shared_clock):
                drops, time = self._drops(patient), time + max(min(pick.time for pick in picks) - gap, 0)
                arrivals = time + paths.lengths([patient.node], [drop.node for drop in drops])[0]
                if all(arrival > drop.windows[-1][1] + gap for arrival, drop in zip(arrivals, drops, strict=True)):
                    earliest = figure(arrivals.min() / unit)
                    yield f"{patient.name} cannot be at a hospital before {earliest}, which is too late"

    def too_little_fuel(self) -> Iterator[str]:
        """Look for a patient whose trip alone is beyond the fuel of every vehicle that may take them."""
        vehicles, ambulances = self.rules.vehicles, self.situation.ambulances
        if all(own.fuel == inf for own in vehicles):
            return
        paths = self._paths([table for own in vehicles for table in (own.empty, own.loaded)], lambda table: table.fuel)
        for patient, takers in self.cases:
            needed = paths.lengths([ambulances[a].node for a in takers], [patient.node])[:, 0]
            if not self.rules.may_set_down:
                needed += paths.lengths([patient.node], [drop.node for drop in self._drops(patient)]).min()
            owns = [vehicles[a] for a in takers]
            if all(
                not (own.empty.pumps or own.loaded.pumps) and own.fuel < n for own, n in zip(owns, needed, strict=True)
            ):
                yield f"no vehicle has the fuel to serve {self._at(patient.name, patient.node)}"

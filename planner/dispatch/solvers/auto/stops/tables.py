"""Builds the tables of the stop search from a situation."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.dispatch.problem import Situation
from planner.dispatch.solvers.auto.prices import Prices
from planner.dispatch.solvers.auto.stops import layout
from planner.dispatch.solvers.auto.stops.layout import COST, IMPOSSIBLE, NONE, TIME, Problem
from planner.dispatch.solvers.auto.stops.ways import Stretch, Ways
from planner.errors import InputError
from planner.world.extra_rules import has_windows
from planner.world.network import Network
from planner.world.rules import ALWAYS, Driving, Service

_HANDOVER_NODES = 150
_NEIGHBOURS, _HANDOVER_SAMPLE = 20, 64
_HANDOVER_CHANCE = 0.3
"""The share of insertions that also try handovers at points drawn anew."""
_MOST_BYTES = 4e9
_GUIDE = 0.15
"""Each unit of time that the average vehicle is busy or unfinished costs this share of a unit of makespan."""


class Objective(NamedTuple):
    """What the search minimises: the task's own costs or, with `prices`, distance and waiting."""

    network: Network
    prices: Prices | None
    ways: dict[Driving, Ways]
    """The ways that have been worked out so far, which later situations use again."""


class StopTables:
    """The tables of one situation. Patients are numbered with the waiting ones first, and then those aboard.

    Each time window closes `margin` ticks early.
    """

    def __init__(
        self, situation: Situation, objective: Objective, handovers: bool, margin: int, rng: np.random.Generator
    ) -> None:
        assert situation.rules is not None
        self.situation, self.objective, self.rules = situation, objective, situation.rules
        aboard = [(a, patient) for a, ambulance in enumerate(situation.ambulances) for patient in ambulance.aboard]
        self.patients = [*situation.waiting, *(patient for _, patient in aboard)]
        self._margin = margin
        self._carriers = [NONE] * len(situation.waiting) + [a for a, _ in aboard]
        self._needs = [self.rules.needs[patient.name] for patient in self.patients]
        self.legs = 3 if handovers and any(any(need.handover) for need in self._needs) else 1
        self._drivings = list(dict.fromkeys(table for own in self.rules.vehicles for table in (own.empty, own.loaded)))
        self._wait_costs = self._price_waiting()
        self._makespan_cost = 0.0 if objective.prices else self.rules.makespan_cost
        self._time_price = self._price_time()
        self._has_windows = has_windows(self.rules)
        self.nodes = self._choose_nodes(rng)
        self._point = {node: point for point, node in enumerate(self.nodes)}
        self.services: list[Service] = []
        self.numbers: dict[Service, int] = {}
        self.ends = np.array(
            [
                (self._point[a.node], len(self.nodes) if a.park is None else self._point[a.park])
                for a in situation.ambulances
            ],
            np.int64,
        )
        """The point at which each vehicle starts, and that at which it must end."""
        ways, self._recipes = self._build_ways()
        self.problem = self._build_problem(ways, rng)

    def _price_waiting(self) -> Floats:
        prices, count = self.objective.prices, len(self.situation.waiting)
        costs = np.zeros(len(self.patients))
        if prices:
            backlog = count / max(sum(ambulance.available for ambulance in self.situation.ambulances), 1)
            costs[:count] = prices.wait_prices(backlog)[[patient.priority - 1 for patient in self.situation.waiting]]
        return costs

    def _road_costs(self, driving: Driving) -> Floats:
        network, prices, _ = self.objective
        return driving.cost if prices is None else prices.length * np.array(list(network.roads.values()))

    def _service_cost(self, service: Service) -> float:
        return 0.0 if self.objective.prices else service.cost

    def _price_time(self) -> float:
        """Return what a unit of time is worth in the choice of a way. At the least, it breaks ties."""
        if self.objective.prices:
            return self.objective.prices.mean_wait
        usable = np.isfinite(self._drivings[0].cost)
        cost, time = self._drivings[0].cost[usable].sum(), self._drivings[0].time[usable].sum()
        services = [s for need in self._needs for drops in need.drops for s in (*need.pick, *drops[:1]) if s]
        delay = max((service.cost_per_time for service in services), default=0.0) + self._makespan_cost
        return float(max(delay, 1e-7 * (cost or 1) / (time or 1)))

    def _choose_nodes(self, rng: np.random.Generator) -> list[int]:
        ambulances, size = self.situation.ambulances, len(self.objective.network)
        choices = {id(drops): drops for need in self._needs for drops in need.drops}.values()
        nodes = [thing.node for thing in (*self.patients, *ambulances)]  # type: ignore[attr-defined]
        nodes += [drop.node for drops in choices for drop in drops] + [a.park for a in ambulances if a.park is not None]
        if self.legs > 1:
            nodes += sorted(rng.permutation(size)[:_HANDOVER_NODES].tolist())
        return list(dict.fromkeys(nodes))

    def _build_ways(self) -> tuple[Floats, list[Ints]]:
        network, _, known = self.objective
        count, tables, recipes = len(self.nodes), [], []
        for driving in self._drivings:
            if driving not in known:
                pump_cost = np.array([self._service_cost(pump) for pump in driving.pumps])
                in_a_hurry = self._has_windows or bool(self._makespan_cost)
                known[driving] = Ways(
                    network, driving, self._road_costs(driving), pump_cost, self._time_price, in_a_hurry
                )
            rows = len(known[driving].paths) + 7 * bool(driving.pumps)
            if 100 * rows * count**2 * len(self._drivings) > _MOST_BYTES:
                size = (
                    f"{count:,} places of patients, hospitals and vehicles, with {len(self._drivings)} kinds of driving"
                )
                advice = "use fewer distinct speeds and costs, or split the problem"
                raise InputError(f"{size}, need more than the limit of {_MOST_BYTES / 1e9:g} GB; {advice}")
            table, recipe = known[driving].table(self.nodes)
            tables.append(table)
            recipes.append(recipe)
        most = max(int(np.isfinite(table[..., COST]).sum(axis=2).max()) for table in tables)
        ways = np.full((len(tables), count + 1, count + 1, most, 4), inf)
        ways[:, :, count, 0] = ways[:, count, :, 0] = 0, 0, 0, -1
        for number, table in enumerate(tables):
            ways[number, :count, :count, : table.shape[2]] = table[:, :, :most]
        return ways, recipes

    def _number(self, service: Service | None) -> int:
        if service is not None and service not in self.numbers:
            self.numbers[service] = len(self.services)
            self.services.append(service)
        return NONE if service is None else self.numbers[service]

    def _build_offers(self, direct: Floats, crews: Sequence[tuple[int, bytes]]) -> tuple[Ints, Ints, list[int]]:
        """Return the offers, the drops of each with the nearest first, and each patient's nearest destination."""
        situation, drops, goals = self.situation, list[int](), []
        offers = np.full((len(self.patients), len(crews), 4), NONE, np.int64)
        price = (direct[..., COST] + self._time_price * direct[..., TIME]).min(axis=0)
        numbered: dict[int, tuple[Ints, Ints]] = {}
        for p, (patient, need) in enumerate(zip(self.patients, self._needs, strict=True)):
            goals.append(self._point[patient.node])
            for column, (crew, allowed) in enumerate(crews):
                pick, options = need.pick[crew], need.drops[crew]
                if pick is None or not options or (p < len(situation.waiting) and not allowed[p]):
                    continue
                if self._carriers[p] != NONE:
                    pick = replace(
                        pick, cost=0.0, cost_per_time=0.0, time=0.0, windows=ALWAYS, room=(inf,) * len(pick.size)
                    )
                if id(options) not in numbered:
                    points = np.array([self._point[drop.node] for drop in options])
                    numbered[id(options)] = np.array([self._number(drop) for drop in options]), points
                numbers, points = numbered[id(options)]
                order = np.argsort(price[self._point[patient.node], points], kind="stable")
                handover = self._number(need.handover[crew]) if self.legs > 1 and self._carriers[p] == NONE else NONE
                offers[p, column] = self._number(pick), handover, len(drops), len(drops) + len(order)
                drops += numbers[order].tolist()
                goals[-1] = int(points[order[0]])
        return offers, np.array(drops, np.int64), goals

    def _build_services(self) -> tuple[layout.Records, Floats, Floats]:
        stocks = {name: number for number, name in enumerate(self.rules.beds)}
        kinds = max((len(service.size) for service in self.services), default=1)
        table, sizes = layout.records(len(self.services), layout.SERVICE), np.zeros((len(self.services), kinds, 2))
        spans: list[tuple[float, float]] = []
        for number, service in enumerate(self.services):
            windows = [(a, max(a, b - self._margin)) for a, b in service.windows if service.windows != ALWAYS]
            rows = np.cumsum([len(spans), len(windows), len(service.beds)])
            spans += [*windows, *((stocks[name], amount) for name, amount in service.beds)]
            delay = 0.0 if self.objective.prices else service.cost_per_time
            table[number] = (
                self._point.get(service.node, NONE),
                *rows[:2],
                *rows[1:],
                self._service_cost(service),
                delay,
                service.time,
            )
            if service.size:
                sizes[number] = np.column_stack([service.size, service.room])
        return table, sizes, np.array(spans, float).reshape(-1, 2)

    def _build_problem(self, ways: Floats, rng: np.random.Generator) -> Problem:
        situation, rules = self.situation, self.rules
        direct = np.ascontiguousarray(ways[..., 0, :3])
        kinds = [(own.crew, allowed.tobytes()) for own, allowed in zip(rules.vehicles, situation.allowed, strict=True)]
        crews = list(dict.fromkeys(kinds))
        offers, drops, goals = self._build_offers(direct, crews)
        services, sizes, spans = self._build_services()
        vehicles = layout.records(len(kinds), layout.VEHICLE)
        for a, own in enumerate(rules.vehicles):
            tables = self._drivings.index(own.empty), self._drivings.index(own.loaded)
            wait_cost = 0.0 if self.objective.prices else own.wait_cost
            vehicles[a] = crews.index(kinds[a]), *tables, own.fuel, own.start, own.end, own.wait_step, wait_cost
        patients = layout.records(len(self.patients), layout.PATIENT)
        patients.point, patients.goal_point = [self._point[patient.node] for patient in self.patients], goals
        patients.carrier, patients.wait_cost = self._carriers, self._wait_costs
        patients.due = [
            max((drop.windows[-1][1] for drop in chain(*need.drops)), default=inf) if self._has_windows else inf
            for need in self._needs
        ]
        patients.rank = [patient.priority * situation.strict for patient in self.patients]

        price = np.minimum((direct[..., COST] + self._time_price * direct[..., TIME]).min(axis=0), IMPOSSIBLE)
        origins, targets = patients.point, patients.goal_point
        unlike = price[np.ix_(origins, origins)] + price[np.ix_(targets, targets)]
        if np.isfinite(due := np.array(patients.due)).any():
            due = np.minimum(due, due[np.isfinite(due)].max())
            unlike += np.abs(due[:, None] - due) * np.median(unlike[unlike < IMPOSSIBLE]) / (np.std(due) or 1)
        neighbours = np.ascontiguousarray(np.argsort(unlike, axis=1, kind="stable")[:, :_NEIGHBOURS])
        handovers = np.array(
            [self._sample_handovers(price, *trip, rng) for trip in zip(origins, targets, strict=True)], np.int64
        )
        return Problem(
            direct=direct,
            ways=ways,
            services=services,
            sizes=sizes,
            spans=spans,
            beds=np.array(list(rules.beds.values()), float),
            vehicles=vehicles,
            patients=patients,
            offers=offers,
            drops=drops,
            neighbours=neighbours,
            handovers=handovers.reshape(len(patients), _HANDOVER_SAMPLE if self.legs > 1 else 0),
            prices=self._build_prices(direct, origins, targets),
        )

    def _sample_handovers(self, price: Floats, origin: int, target: int, rng: np.random.Generator) -> Ints:
        """Draw points for a trip's handovers: those with a small detour, above all where vehicles start or refuel."""
        if self.legs == 1:
            return np.zeros(0, np.int64)
        detour = (price[origin, :-1] + price[:-1, target]) / (price[origin, target] or 1) - 1
        weight = 1 / (1 + (8 * detour) ** 2)
        busy = [*self.ends[:, 0], *(self._point.get(pump.node, origin) for pump in self._drivings[0].pumps)]
        weight[busy] *= 3
        weight[[origin, target]] = 1e-30
        return rng.choice(len(weight), _HANDOVER_SAMPLE, p=weight / weight.sum())

    def _build_prices(self, direct: Floats, origins: Ints, targets: Ints) -> layout.Records:
        """Set the prices of breaking a rule from a typical drive between the places of patients."""
        points = np.unique(np.r_[origins, targets, self.ends[:, 0]])[:200]
        drives = direct[:, points][:, :, points].reshape(-1, 3)
        drives = drives[drives[:, COST] < IMPOSSIBLE / 2]
        cost, time, fuel = (float(np.median(column[column > 0])) if column.any() else 0.0 for column in drives.T)
        self.typical = (cost + self._time_price * time) or 1.0
        """This is the price of a typical drive, which sets the scale of temperatures and penalties."""
        timed = self._has_windows or self._makespan_cost or self.legs > 1 or self.rules.shared_clock
        refuels = any(driving.pumps for driving in self._drivings)
        prices = layout.records(1, layout.PRICES)
        prices.legs, prices.tries = self.legs, 4 if refuels or self.rules.shared_clock else 2 if timed else 1
        prices.has_clock, prices.shared_clock = self.rules.has_clock, self.rules.shared_clock
        prices.has_windows, prices.handover_chance = self._has_windows, _HANDOVER_CHANCE
        prices.makespan, prices.guide = self._makespan_cost, _GUIDE * self._makespan_cost / len(self.ends)
        prices.time, prices.late, prices.fuel = self._time_price, 1 / (time or 1), 1 / (fuel or 1)
        prices.penalty, prices.unserved = 3 * self.typical, 1e5 * self.typical
        prices.ends_at_drop = self.rules.makespan_ends_at_drop
        prices.noise = self.typical
        return prices

    def stretches(self, table: int, first: int, second: int, way: int) -> list[Stretch]:
        """Return the drives and refuellings of one way between two points."""
        recipe = self._recipes[table][first, second, way].tolist()
        return self.objective.ways[self._drivings[table]].stretches(recipe, self.nodes[second])

"""Finds the roads that each vehicle may drive, empty and loaded, with its fuel and its clock."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from planner.pddl import syntax as s
from planner.world.recognition.structure import Role
from planner.world.recognition.trials import Outcome, Trials
from planner.world.rules import ALWAYS, Driving, Service, VehicleRules

Road = tuple[str, str]
_ENDLESS_TANK = 1e9
"""This stands for the level up to which a vehicle can be topped up, where the domain sets none."""


class _Drive(NamedTuple):
    """One road for one vehicle. `reserve` is the fuel that must be left after it."""

    cost: float
    time: float
    ticks: int
    fuel: float
    reserve: float
    opens: float
    closes: float
    action: str


_CLOSED = _Drive(inf, 0, 1, 0, -inf, -inf, inf, "")


@dataclass(eq=False)
class _Survey:
    """All that a vehicle can do on the roads with one kind of load."""

    drives: dict[Road, _Drive]
    pumps: list[Outcome]
    level: float
    """The fuel after refuelling, counted so that driving lowers it."""


class RoadSurvey:
    """Tries every move of each vehicle, once for all vehicles that the domain cannot tell apart."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.resources, resources = trials, trials.resources, trials.resources
        self._terms = [term for role in (*resources.moves, *resources.refuels) for term in role.operator.terms]
        changed = {write.term.name for role in (*resources.picks, *resources.drops) for write in role.operator.writes}
        self._load_matters = any(term.name in changed - trials.unknown for term in self._terms) or any(
            move.carries for move in resources.moves
        )
        self._surveys: dict[Hashable, _Survey] = {}
        self._of_vehicle: dict[str, tuple[_Survey, _Survey]] = {}
        self._refills: dict[str, float] = {}
        self._tables: dict[Hashable, Driving] = {}
        self._shared: dict[tuple[_Survey, _Survey], tuple[VehicleRules, float]] = {}

    def add(self, vehicle: str, load: Callable[[], str | None]) -> None:
        """Survey an empty vehicle. `load` puts some patient into it on the probe, and returns who that is."""
        empty = loaded = self._survey(vehicle, None)
        if self._load_matters:
            with self.trials.probe.sandbox():
                if patient := load():
                    loaded = self._survey(vehicle, patient)
        self._of_vehicle[vehicle] = empty, loaded

    @cached_property
    def roads(self) -> list[Road]:
        """Return each road that some vehicle may drive. All vehicles must have been added."""
        return list(dict.fromkeys(road for survey in self._surveys.values() for road in survey.drives))

    def _survey(self, vehicle: str, patient: str | None) -> _Survey:
        key = self.trials.signature(vehicle, self._terms), patient
        if key not in self._surveys:
            drives: dict[Road, _Drive] = {}
            moves = self.resources.moves
            if patient and any(move.carries for move in moves):
                moves = [move for move in moves if move.carries]
            for outcome in self.trials.outcomes(moves, vehicle, None, patient):
                role, binding = outcome.role, outcome.binding
                road = (
                    binding.get(role.place or "", role.place or ""),
                    binding.get(role.target or "", role.target or ""),
                )
                self._keep_better(drives, road, self._drive(outcome, vehicle))
            self._surveys[key] = _Survey(drives, *self._pumps(vehicle))
        return self._surveys[key]

    def _drive(self, outcome: Outcome, vehicle: str) -> _Drive:
        resources, fuel, reserve = self.resources, 0.0, -inf
        if resources.fuel:
            key, sign = resources.key(resources.fuel, vehicle), resources.signs[resources.fuel]
            change = outcome.changes.get(key, {(): 0.0})
            fuel, reserve = sign * change[()], min(-sign * limit for limit in outcome.limits.get(key, (-inf, inf)))
            reserve -= fuel
            if len(change) > 1 or fuel < 0:
                effect = next(w.effect for w in outcome.role.operator.writes if w.term.name == key[0])
                resources.obstruct(outcome.role, effect, "does not use up an amount that the road decides")
        if outcome.cost < 0:
            resources.doubt(f"{outcome.role.name} can improve the metric, and the planners take it to cost nothing")
        opens, closes = outcome.windows[0]
        cost = max(outcome.cost, 0.0)
        return _Drive(
            cost, max(outcome.time, 0), outcome.ticks, max(fuel, 0), reserve, opens, closes, outcome.role.name
        )

    def _keep_better(self, drives: dict[Road, _Drive], road: Road, drive: _Drive) -> None:
        """Keep the cheaper of two ways to drive a road, or else the quicker."""
        if (known := drives.setdefault(road, drive)) is not drive:
            drives[road], other = sorted((known, drive))
            if other.time < drives[road].time or other.fuel < drives[road].fuel:
                self.resources.doubt("some roads can be driven in several ways, and the planners take the cheapest")

    def _pumps(self, vehicle: str) -> tuple[list[Outcome], float]:
        """Return the ways to refuel, and the least level that they fill up to."""
        resources, pumps, levels = self.resources, list[Outcome](), list[float]()
        for outcome in self.trials.outcomes(resources.refuels, vehicle):
            key, sign = resources.key(resources.fuel, vehicle), resources.signs[resources.fuel or ""]
            change = outcome.changes.get(key, {})
            level = -sign * change.get((), 0.0)
            up_to = max(-sign * limit for limit in outcome.limits.get(key, (-inf, inf)))
            fills_up = change.get(key) == -1 and up_to >= level - 1e-6 * max(abs(level), 1)
            tops_up = len(change) == 1 and level > 0
            if outcome.windows == ALWAYS and (fills_up or tops_up):
                pumps.append(outcome)
                levels.append(level if fills_up else min(up_to, _ENDLESS_TANK))
                self._refills[outcome.role.name] = level * tops_up
            else:
                resources.ignore(next(o for o in resources.structure.others if o.name == outcome.role.name))
            if tops_up:
                resources.doubt(
                    f"{outcome.role.name} adds a fixed amount, and the planners do not count how often it must"
                )
        if len(set(levels)) > 1:
            resources.doubt("refuelling fills up to different levels, and the planners count on the lowest")
        return pumps, min(levels, default=inf)

    def rules(self, vehicle: str, crew: int, nodes: dict[str, int]) -> VehicleRules:
        """Return a vehicle's rules, with tables in the order of `roads`."""
        resources, values, surveys = self.resources, self.trials.probe.values, self._of_vehicle[vehicle]
        if surveys not in self._shared:
            self._shared[surveys] = self._shared_rules(surveys, nodes)
        rules, reserve = self._shared[surveys]
        rules = replace(rules, crew=crew)
        if resources.fuel and reserve > -inf:
            level = -resources.signs[resources.fuel] * float(values[resources.key(resources.fuel, vehicle)])
            rules = replace(rules, fuel=max(level - reserve, 0.0))
        if resources.clock:
            now = resources.signs[resources.clock] * float(values.get(resources.key(resources.clock, vehicle), 0.0))
            step, cost, ticks = self._waiting(vehicle)
            rules = replace(rules, start=now, wait_step=step, wait_cost=cost, wait_ticks=ticks)
        return rules

    def _shared_rules(self, surveys: tuple[_Survey, _Survey], nodes: dict[str, int]) -> tuple[VehicleRules, float]:
        """Return the rules that vehicles with these surveys share, and the fuel that they must keep in reserve."""
        resources = self.resources
        drives = [drive for survey in dict.fromkeys(surveys) for drive in survey.drives.values()]
        reserve = max((drive.reserve for drive in drives), default=-inf)
        if reserve > -inf and reserve - min(drive.reserve for drive in drives) > 1e-5 * max(abs(reserve), 1):
            resources.doubt(f"the {resources.fuel} that must be left differs by road; the planners keep the most")
        start = max(min((drive.opens for drive in drives), default=0.0), 0.0)
        has_end = bool(drives) and all(drive.closes < inf for drive in drives)
        ends = [drive.closes + drive.time for drive in drives] if has_end else [inf]
        if has_end and max(ends) - min(ends) > 1e-5 * max(abs(max(ends)), 1):
            resources.doubt("the time by which a drive must end differs by road, and the planners keep the earliest")
        tables = []
        for survey in surveys[: 1 + (surveys[0] is not surveys[1])]:
            usable = {r: d for r, d in survey.drives.items() if d.opens <= start and (has_end or d.closes == inf)}
            if len(usable) < len(survey.drives):
                resources.doubt(
                    "some roads open or close as time passes, and the planners use only those that stay open"
                )
            tables.append(self._table([usable.get(road, _CLOSED) for road in self.roads], survey, reserve, nodes))
        return VehicleRules(empty=tables[0], loaded=tables[-1], crew=0, start=start, end=min(ends)), reserve

    def _table(self, drives: list[_Drive], survey: _Survey, reserve: float, nodes: dict[str, int]) -> Driving:
        columns = np.array([drive[:4] for drive in drives], float).reshape(-1, 4).T.copy()
        actions, pumps = tuple(drive.action for drive in drives), dict[int, Outcome]()
        for pump in sorted(survey.pumps, key=lambda pump: (pump.cost, pump.time), reverse=True):
            place = pump.role.place and pump.binding.get(pump.role.place, pump.role.place)
            pumps |= {nodes[name]: pump for name in ([place] if place else nodes) if name in nodes}
        tank = survey.level - reserve if pumps and reserve > -inf else inf
        key = columns.tobytes(), actions, tank, tuple((node, p.cost, p.time, p.role.name) for node, p in pumps.items())
        if key not in self._tables:
            stops = [service_of(pumps[node], node) for node in sorted(pumps) if tank < inf]
            services = tuple(replace(stop, refill=self._refills[stop.action]) for stop in stops)
            cost, time, ticks, fuel = columns
            self._tables[key] = Driving(cost, time, ticks, fuel, actions, services, tank)
        return self._tables[key]

    def _waiting(self, vehicle: str) -> tuple[float, float, int]:
        """Return the step by which a vehicle can advance its clock, the cost of a unit of that, and its ticks."""
        resources = self.resources
        key = resources.key(resources.clock, vehicle)
        waits = [outcome for outcome in self.trials.outcomes(resources.waits, vehicle) if key in outcome.changes]
        ticks = max((wait.ticks for wait in waits), default=1)
        if any(len(wait.changes[key]) > 1 for wait in waits) or any(map(self._waits_itself, resources.picks)):
            return 0.0, (self.trials.prices or {}).get(key, 0.0) * resources.signs[key[0]], ticks
        steps = [(wait.time, wait.cost / wait.time) for wait in waits if wait.time > 0]
        return *min(steps, default=(inf, 0.0)), ticks

    def _waits_itself(self, pick: Role) -> bool:
        """Return whether a pick has a conditional effect that sets an early clock forward."""
        conditional = (write for write in pick.operator.writes if isinstance(write.clause.formula, s.When))
        return any(
            isinstance(effect, s.Assignment) and effect.operator == "assign" and term.name == self.resources.clock
            for term, effect, _ in conditional
        )


def service_of(outcome: Outcome, node: int) -> Service:
    """Return what the routing model keeps of an action at a stop."""
    return Service(
        node=node,
        cost=outcome.cost,
        cost_per_time=outcome.cost_per_time,
        time=max(outcome.time, 0.0),
        ticks=outcome.ticks,
        windows=outcome.windows,
        action=outcome.role.name,
        binding=outcome.binding,
    )

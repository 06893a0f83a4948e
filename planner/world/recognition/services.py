"""Finds how each patient can be picked up and dropped, by trying that with each kind of crew."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from math import floor, inf
from typing import NamedTuple

from planner.pddl import syntax as s
from planner.pddl.durative import START
from planner.pddl.rewriting import substitute, terms
from planner.pddl.state import Key, ground, show_key
from planner.pddl.writer import show
from planner.world.recognition.driving import service_of
from planner.world.recognition.structure import Role
from planner.world.recognition.trials import Outcome, Trials
from planner.world.rules import Needs, Service

_MOST_SEATS = 500
"""A vehicle that still takes a patient with this many aboard counts as having no limit."""


def place_of(outcome: Outcome) -> str:
    place = outcome.role.place or ""
    return outcome.binding.get(place, place)


class Carried(NamedTuple):
    """The drops of a patient who is aboard at the start, each with its place, and the room that the patient takes."""

    drops: list[tuple[str, Service]]
    size: tuple[float, ...]
    unserved: str


class ServiceSurvey:
    """Tries picks and drops, once for all vehicles and all patients that the domain cannot tell apart."""

    def __init__(self, trials: Trials, nodes: dict[str, int]) -> None:
        self.trials, self.probe, self.resources, self.nodes = trials, trials.probe, trials.resources, nodes
        self.crews: list[str] = []
        """One vehicle of each kind of crew."""
        self.beds: dict[str, float] = {}
        self.may_set_down = False
        self._roles = (*self.resources.picks, *self.resources.drops)
        self._terms = [term for role in self._roles for term in role.operator.terms]
        self._seat_terms = [t for role in self._roles for test in role.operator.tests for t in terms(test)]
        self.has_seat_facts = any(
            isinstance(term, s.Atom)
            and pick.patient not in term.args
            and not (term in pick.operator.adds and term in pick.operator.needs)
            for pick in self.resources.picks
            for term, _, _ in pick.operator.writes
        )
        """Whether a pick changes a fact of the vehicle, such as being empty."""
        self._unknown = trials.unknown | set(self.resources.loads)
        self._crew_of: dict[Hashable, int] = {}
        self._drops: dict[Hashable, tuple[tuple[Service, ...], Service | None]] = {}
        self._seats: dict[Hashable, float] = {}
        self._stand_ins: list[str] = []

    def crew(self, vehicle: str) -> int:
        """Return the number of an empty vehicle's kind of crew."""
        number = self._crew_of.setdefault(self.trials.signature(vehicle, self._terms), len(self.crews))
        self.crews += [vehicle] * (number == len(self.crews))
        return number

    def needs(self, patient: str, place: str, goal: Sequence[s.Formula]) -> Needs:
        """Return how a waiting patient can be served."""
        resources, lying = self.resources, self.resources.structure.patient_position
        leaves = all(lying.atom(r.patient or "", r.place or "") in r.operator.deletes for r in resources.picks)
        position = [ground(lying.atom(patient, place), {})] * leaves
        used = [*self._terms, *(substitute(term, {patient: "?"}) for formula in goal for term in terms(formula))]
        kind = self.trials.signature(patient, used, position), tuple(substitute(f, {patient: "?"}) for f in goal)
        picks, drops, handovers, unserved = [], [], list[Service | None](), ""
        for crew, vehicle in enumerate(self.crews):
            pick = None
            found: tuple[tuple[Service, ...], Service | None] = (), None
            with self.probe.sandbox() as mark:
                if outcome := self._best_pick(vehicle, place, patient):
                    if (crew, kind) not in self._drops:
                        self._drops[crew, kind] = self._find_drops(vehicle, patient, goal)
                    if (found := self._drops[crew, kind])[0]:
                        self.probe.undo(mark)
                        pick = self._pick_service(outcome, crew, found[0][0], position)
                    elif not unserved:
                        unserved = self._why_no_drop(vehicle, patient, goal)
            picks.append(pick)
            drops.append(found[0] if pick else ())
            handovers.append(found[1] if pick else None)
        if any(picks):
            unserved = ""
        elif not unserved and self.crews:
            unserved = f"no vehicle may pick {patient} up: {self._failure(resources.picks, self.crews, place, patient)}"
        return Needs(pick=tuple(picks), drops=tuple(drops), handover=tuple(handovers), unserved=unserved)

    def carried(self, vehicle: str, patient: str, goal: Sequence[s.Formula]) -> Carried:
        """Return how a patient who is aboard at the start can be dropped. The nodes need not be known yet."""
        mark, drops, changes = self.probe.mark(), [], {}
        for drop in self._tried_drops(vehicle, patient, goal):
            if self._meets(goal):
                drops.append((place_of(drop), self._drop_service(drop, self._beds_taken(drop, mark))))
                changes = {key[0]: abs(change[()]) for key, change in drop.changes.items()}
        size = (1.0, *(changes.get(name, 0.0) for name in self.resources.loads))
        return Carried(drops, size, "" if drops else self._why_no_drop(vehicle, patient, goal))

    def needs_aboard(self, crew: int, carried: Carried) -> Needs:
        """Return the needs of a patient who is aboard at the start. The pick is past, and only takes up room."""
        pick = Service(node=-1, cost=0.0, time=0.0, ticks=0, size=carried.size, room=(inf,) * len(carried.size))
        drops = tuple(replace(drop, node=self.nodes[place]) for place, drop in carried.drops if place in self.nodes)
        crews = range(len(self.crews))
        return Needs(
            pick=tuple(pick if other == crew else None for other in crews),
            drops=tuple(drops if other == crew else () for other in crews),
            handover=(None,) * len(crews),
            unserved=carried.unserved,
        )

    def _meets(self, goal: Iterable[s.Formula]) -> bool:
        return all(self.probe.holds(formula, {}) for formula in goal)

    def _best_pick(self, vehicle: str, place: str, patient: str) -> Outcome | None:
        """Apply the cheapest pick for which an empty vehicle has room."""
        picks = self.trials.outcomes(self.resources.picks, vehicle, place, patient, self._unknown)
        fitting = [pick for pick in picks if min(self._room(pick)[1], default=0) >= 0]
        if len({(pick.cost, pick.time, pick.windows) for pick in fitting}) > 1:
            self.resources.doubt("a patient can be picked up in several ways, and the planners take the cheapest")
        best = min(fitting, key=lambda pick: (pick.cost, pick.time), default=None)
        return best and self.trials.apply(best.role, best.binding, self._unknown)

    def _room(self, pick: Outcome) -> tuple[list[float], list[float]]:
        """Return the patient's size in each load function, and how much of each may be taken up before the pick."""
        sizes, rooms = [], []
        for name in self.resources.loads:
            key = next((key for key in (*pick.changes, *pick.limits) if key[0] == name), None)
            change = pick.changes[key][()] if key in pick.changes else 0.0
            low, high = pick.limits.get(key or (), (-inf, inf))
            empty = float(self.probe.values.get(key or (), 0.0)) - change
            rises = change > 0 or (change == 0 and high < inf)
            sizes.append(abs(change))
            rooms.append(-1.0 if not low <= empty <= high else high - empty if rises else empty - low)
        return sizes, rooms

    def _pick_service(self, pick: Outcome, crew: int, drop: Service, position: list[Key]) -> Service:
        vehicle, patient = self.crews[crew], pick.binding[pick.role.patient or ""]
        with self.probe.sandbox():
            self.trials.apply(pick.role, pick.binding, self._unknown)
            sizes, rooms = self._room(pick)
        atoms = [term for term in self._seat_terms if isinstance(term, s.Atom)]
        kind = crew, self.trials.signature(patient, atoms, position)
        if kind not in self._seats:
            self._seats[kind] = seats = self._count_seats(vehicle, place_of(pick), patient, drop)
            if any(
                other[0] == crew and known != seats for other, known in self._seats.items() if isinstance(other, tuple)
            ):
                self.resources.doubt("the number of seats depends on the patient; the planners do not try every mix")
        service = service_of(pick, self.nodes[place_of(pick)])
        return replace(service, size=(1.0, *sizes), room=(self._seats[kind] - 1, *rooms))

    def _count_seats(self, vehicle: str, place: str, patient: str, drop: Service) -> float:
        """Return how many patients like this one the vehicle can pick up one after the other, and then drop."""
        probe, trials, resources = self.probe, self.trials, self.resources
        if any(move.carries and move.patient for move in resources.moves):
            return 1
        facts, roles = probe.about(patient, self._terms), {role.name: role for role in resources.drops}
        about_vehicle = [
            t for t in self._seat_terms if isinstance(t, s.Atom) and t.name != resources.structure.aboard.name
        ]
        states: list[Hashable] = []
        with probe.sandbox():
            while len(states) < _MOST_SEATS and not (len(states) > 2 and states[-1] == states[-2]):
                mark, double = probe.mark(), self._stand_in(len(states), patient, facts)
                if not trials.first(resources.picks, vehicle, place, double):
                    return max(len(states), 1)
                seat_facts = [key for key in probe.changed_since(mark) if double not in key]
                states.append((trials.signature(vehicle, about_vehicle), *seat_facts))
                if (
                    len(states) > 1
                    and len(states) in (2, 3, 4)
                    and not self._can_unload(vehicle, len(states), roles[drop.action], drop)
                ):
                    resources.doubt(f"{vehicle} can pick up more patients than it can drop again; the planners do not")
                    return len(states) - 1
        return inf

    def _stand_in(self, number: int, patient: str, facts: dict[Key, float | None]) -> str:
        """Put a double of a patient on the probe, and return its name."""
        types = tuple(sorted(self.probe.task.objects[patient]))
        name = f"#{number}:{'+'.join(types)}"
        self.probe.declare([s.Typed(name, types)])
        self._stand_ins[number:] = [name]
        for key, value in facts.items():
            copy = (key[0], *(name if arg == patient else arg for arg in key[1:]))
            self.probe.set_fact(copy, True) if value is None else self.probe.set_value(copy, value)
        return name

    def _can_unload(self, vehicle: str, count: int, role: Role, drop: Service) -> bool:
        """Return whether the vehicle can drop the doubles that it has aboard, if the beds do not run out."""
        place = drop.binding.get(role.place or "", role.place)
        with self.probe.sandbox():
            return all(self.unload(vehicle, double, place) for double in self._stand_ins[:count])

    def unload(self, vehicle: str, patient: str, place: str | None = None) -> bool:
        """Drop a patient on the probe without using up a bed, and return whether that could be done."""
        mark = self.probe.mark()
        if drop := self.trials.first(self.resources.drops, vehicle, place, patient):
            for key in self._beds_taken(drop, mark):
                self.probe.set_fact(key, key not in self.probe.facts)
        return drop is not None

    def _beds_taken(self, drop: Outcome, mark: int) -> list[Key]:
        stock = {ground(write.term, drop.binding) for write in self.resources.stock_facts(drop.role)}
        return [key for key in self.probe.changed_since(mark) if key in stock] if stock else []

    def _tried_drops(self, vehicle: str, patient: str, goal: Sequence[s.Formula]) -> Iterable[Outcome]:
        """Yield the drops that may meet the goal: only at the place that the goal names, if it names one."""
        for role in self.resources.drops:
            named = [
                wanted.args[added.args.index(role.place)]
                for wanted in goal
                for added in role.operator.adds
                if isinstance(wanted, s.Atom) and wanted.name == added.name and role.place in added.args
            ]
            yield from self.trials.outcomes([role], vehicle, named[0] if named else None, patient)

    def _find_drops(
        self, vehicle: str, patient: str, goal: Sequence[s.Formula]
    ) -> tuple[tuple[Service, ...], Service | None]:
        """Return the drops that meet the goal of a patient who is aboard on the probe, and the handover, if any."""
        if self._meets(goal):
            self.resources.doubt("the goal is met once a patient is aboard, and the planners deliver them all the same")
        mark, services = self.probe.mark(), dict[Hashable, Service]()
        for drop in self._tried_drops(vehicle, patient, goal):
            if place_of(drop) in self.nodes and self._meets(goal):
                service = self._drop_service(drop, self._beds_taken(drop, mark))
                services.setdefault(
                    (service.hospital, service.cost, service.time, service.windows, service.beds), service
                )
        return tuple(services.values()), self._handover(vehicle, patient, goal)

    def _drop_service(self, drop: Outcome, taken: list[Key]) -> Service:
        """Return a drop with the beds that it uses up. The probe must show the state after it."""
        role, beds = drop.role, []
        for key, change in drop.changes.items():
            if key[0] in self.resources.beds:
                low, high = drop.limits.get(key, (-inf, inf))
                amount, now = abs(change[()]), float(self.probe.values[key])
                stock = amount + (high - now if change[()] > 0 else now - low) if low <= now <= high else 0.0
                stock = floor(stock) if amount.is_integer() and stock < inf else stock
                if abs(self.beds.setdefault(show_key(key), stock) - stock) > 1e-6:
                    self.resources.doubt(
                        f"the limit on {show_key(key)} differs by patient; the planners keep the lowest"
                    )
                self.beds[show_key(key)] = min(self.beds[show_key(key)], stock)
                beds.append((show_key(key), amount))
        if taken:
            if show_key(taken[0]) not in self.beds:
                self.beds[show_key(taken[0])] = self._count_beds(drop, taken)
            beds.append((show_key(taken[0]), 1.0))
        held = [w.term for w in self.resources.stock_facts(role) if w.term in role.operator.deletes]
        locks = tuple(
            dict.fromkeys(show_key(ground(atom, drop.binding)) for atom in held if atom in role.operator.adds)
        )
        if locks:
            self.resources.doubt(
                f"{role.name} serves one vehicle at a time; vehicles queue, but the search does not see it"
            )
        hospital = drop.binding[role.hospital[0]] if role.hospital else place_of(drop)
        return replace(
            service_of(drop, self.nodes.get(place_of(drop), -1)), hospital=hospital, beds=tuple(beds), locks=locks
        )

    def _count_beds(self, drop: Outcome, taken: list[Key]) -> float:
        """Return the length of the chain of symbols that a drop starts to count down, or 1 for a single bed."""
        role, probe = drop.role, self.probe
        facts = [w.term for w in self.resources.stock_facts(role) if isinstance(w.term, s.Atom)]
        old, new = ([fact for fact in facts if fact in side] for side in (role.operator.deletes, role.operator.adds))
        if not old or not new or old[0].name != new[0].name:
            return 1
        steps = {a: b for a, b in zip(old[0].args, new[0].args, strict=True) if a != b}
        links = [atom for atom in role.operator.needs if atom != old[0] and {*steps, *steps.values()} <= set(atom.args)]
        variables = [v for v in role.operator.variables if v.name in steps.values()]
        count, binding = 1, drop.binding
        while count < len(probe.task.objects):
            onward = {name: value for name, value in binding.items() if name not in steps.values()}
            onward |= {name: binding[following] for name, following in steps.items()}
            found = (b for b in probe.candidates(variables, links, onward) if probe.holds(s.And(tuple(links)), b))
            if not (binding := next(found, {})):
                break
            count += 1
        return count

    def _handover(self, vehicle: str, patient: str, goal: Sequence[s.Formula]) -> Service | None:
        """Return a drop short of the goal after which the patient can be picked up again, if it works at every node."""
        resources, mark = self.resources, self.probe.mark()
        try:
            for drop in self.trials.outcomes(resources.drops, vehicle, None, patient):
                if place_of(drop) in self.nodes and not self._meets(goal):
                    takes_beds = self._beds_taken(drop, mark) or any(key[0] in resources.beds for key in drop.changes)
                    self.may_set_down = True
                    again = self.trials.first(resources.picks, vehicle, place_of(drop), patient)
                    return (
                        service_of(drop, -1)
                        if again and not (takes_beds or resources.shared_seats) and self._any_place()
                        else None
                    )
            return None
        finally:
            self.probe.undo(mark)

    def _any_place(self) -> bool:
        """Return whether picks and drops ask nothing of their place that is not true of every node."""
        lying = self.resources.structure.patient_position
        for role in self._roles:
            for term in role.operator.terms:
                asks = role.place in term.args and term != lying.atom(role.patient or "", role.place or "")
                if asks and (term.args[1:] or any((term.name, node) not in self.probe.facts for node in self.nodes)):
                    return False
        return True

    def _why_no_drop(self, vehicle: str, patient: str, goal: Sequence[s.Formula]) -> str:
        with self.probe.sandbox():
            if not self.trials.first(self.resources.drops, vehicle, None, patient):
                why = self._failure(self.resources.drops, [vehicle], None, patient)
                return f"there is no hospital that can take {patient}: {why}"
        return f"no drop makes the goal {' '.join(map(show, goal))} true"

    def _failure(self, roles: Sequence[Role], vehicles: Sequence[str], place: str | None, patient: str) -> str:
        """Name the first condition of an action that no binding satisfies together with those before it."""
        role, source = roles[0], self.probe.task.domain_source
        variables, conditions = role.operator.variables, [formula for _, formula in role.operator.conditions]
        partials = [binding for vehicle in vehicles if (binding := role.bind(vehicle, place, patient))]
        for count, condition in enumerate(conditions, 1):
            so_far = s.And(tuple(conditions[:count]))
            used = [v for v in variables if any(v.name in term.args for term in terms(so_far))]
            if not any(self.probe.holds(so_far, b) for p in partials for b in self.probe.candidates(used, [so_far], p)):
                text = show(condition, {role.patient or "": patient})
                line = source.line(max(next((term.pos for term in terms(condition)), 0), 0))
                self.resources.blame_ignored(role, condition)
                return f"the condition {text} of {role.name} ({source.file}:{line}) cannot be met"
        early = [effect for time, effect in role.operator.effects if time == START]
        for time, condition in role.operator.conditions:
            if time != START and s.Not(condition) in early:
                place = f"{source.file}:{source.line(max(next(terms(condition)).pos, 0))}"
                return f"{role.name} needs {show(condition)} {time} ({place}), and deletes it at its start"
        return f"{role.name} ({source.file}:{source.line(role.operator.schema.pos)}) has no objects or values that fit"

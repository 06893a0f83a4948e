"""Sorts out what else a domain's actions change, and finds the conditions that the routing model cannot express.

A function that actions change and conditions read is one of these:

    load    picks and drops change it, and moves do not
    beds    drops use it up
    fuel    moves use it up and test it, and a further action may fill it up
    clock   moves advance it, and picks or drops test it, advance it or cost more as it grows

A function that no condition reads can only be a cost. A fact that actions change is the state of a patient, of a
vehicle, or of a hospital's beds.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from planner.pddl import syntax as s
from planner.pddl.rewriting import terms
from planner.pddl.task import Task
from planner.pddl.writer import show
from planner.world.recognition.operators import Clause, Operator, Write
from planner.world.recognition.structure import UNNAMED, Obstacle, Role, Structure


class Resources:
    """The part that each changing function and fact plays, with the roles as they are without any obstacles."""

    def __init__(self, task: Task, structure: Structure) -> None:
        self.task, self.structure = task, structure
        self.obstacles: list[Obstacle] = []
        """What stands in the way of planning. A plan from elsewhere can be replayed in spite of them."""
        self.caveats: list[str] = []
        """Where the task may allow plans that the model does not. With any, nothing is proven about the task."""
        self.loads: list[str] = []
        self.beds: set[str] = set()
        self.states: set[str] = set()
        """The functions of a patient that picks and drops set."""
        self.fuel: str | None = None
        self.clock: str | None = None
        self.signs: dict[str, float] = {}
        """For fuel and clock: 1 if moves increase the function, and -1 if they decrease it."""
        self.shared_seats = False
        """Whether being full is a state of the whole fleet."""
        self.refuels: list[Role] = []
        self.waits: list[Role] = []
        self.ignored: list[Operator] = []
        """The actions that the model has no place for."""
        self.latest: s.Fluent | None = None
        """A function that actions raise to their vehicle's clock, so that it ends as the makespan."""
        self._clock_read: str | None = None
        groups = [
            [self._without_maximum(role) for role in roles]
            for roles in (structure.moves, structure.picks, structure.drops)
        ]
        self._core = [role for roles in groups for role in roles]
        self._unusable: set[str] = set()
        self._sort_functions()
        self._sort_other_actions()
        self.moves, self.picks, self.drops = ([self._without_obstacles(role) for role in roles] for roles in groups)
        self._note_doubts()

    def obstruct(self, role: Role, node: s.Node, why: str) -> None:
        """Note that a condition or effect of an action stands in the way."""
        pos = next((term.pos for term in terms(node) if term.pos >= 0), role.operator.schema.pos)
        obstacle = Obstacle.at(self.task.domain_source.error(f"{show(node)} in {role.name} {why}", pos))
        if all(obstacle.message != other.message for other in self.obstacles):
            self.obstacles.append(obstacle)

    def doubt(self, caveat: str) -> None:
        if caveat not in self.caveats:
            self.caveats.append(caveat)

    def key(self, function: str | None, vehicle: str) -> tuple[str, ...]:
        """Return the fuel or the clock of a vehicle as a ground fluent."""
        for move in self.structure.moves:
            for term, _, _ in move.operator.writes:
                if isinstance(term, s.Fluent) and term.name == function:
                    return (term.name, *(vehicle if arg == move.vehicle else arg for arg in term.args))
        return ("",)

    def stock_facts(self, drop: Role) -> list[Write]:
        """Return the effects by which a drop takes a bed that is a fact, such as ``(not (free ?bed))``."""
        of_vehicles = {
            w.term.name
            for pick in self.structure.picks
            for w in pick.operator.writes
            if pick.vehicle not in w.term.args
        }
        tested = {term.name for test in drop.operator.tests for term in terms(test)} - of_vehicles
        return [
            write
            for write in drop.operator.writes
            if isinstance(write.term, s.Atom)
            and write.term.name in tested
            and {drop.vehicle, drop.patient}.isdisjoint(write.term.args)
        ]

    def _without_maximum(self, role: Role) -> Role:
        """Return a role without an effect such as ``(when (> (clock ?v) (latest)) (assign (latest) (clock ?v)))``."""
        kept = []
        for clause in role.operator.effects:
            match clause.formula:
                case s.When(
                    s.Comparison(symbol, left, right), s.Assignment("assign", s.Fluent(_, ()) as latest, value)
                ):
                    sides = (left, right) if ">" in symbol else (right, left)
                    clocks = [term.name for term in terms(value) if term.args == (role.vehicle,)]
                    if symbol != "=" and sides == (value, latest) and clocks:
                        self.latest, self._clock_read = latest, clocks[0]
                        continue
            kept.append(clause)
        return replace(role, operator=replace(role.operator, effects=tuple(kept)))

    def _sort_functions(self) -> None:
        updates: dict[str, list[tuple[Role, Write]]] = {}
        for role in self._core:
            for write in role.operator.writes:
                if isinstance(write.term, s.Fluent):
                    updates.setdefault(write.term.name, []).append((role, write))
        for name, changes in updates.items():
            readers: set[str] = {role.kind for role in self._core if name in self._functions_read(role)}
            readers |= {"drop"} if name == self._clock_read else set()
            if readers and (why := self._sort_function(name, changes, readers)):
                self._unusable.add(name)
                self.obstruct(changes[0][0], changes[0][1].effect, why)

    def _functions_read(self, role: Role) -> set[str]:
        """Return the functions on which an action's conditions, duration or costs depend."""
        operator = role.operator
        read = {term.name for node in (*operator.tests, operator.schema.duration or s.And()) for term in terms(node)}
        for term, effect, _ in operator.writes:
            if isinstance(effect, s.Assignment):
                read |= {other.name for other in terms(effect.value)} - {term.name}
        return read

    def _sort_function(self, name: str, changes: list[tuple[Role, Write]], readers: set[str]) -> str | None:
        """Give a function its part, or return why it has none."""
        writers = {role.kind for role, _ in changes}
        args = [{arg for arg in write.term.args if arg[0] == "?"} for _, write in changes]
        of_vehicle = all(own <= {role.vehicle} for own, (role, _) in zip(args, changes, strict=True))
        shared = not any(args) and len(self.structure.vehicles) > 1
        if "move" in writers:
            if not of_vehicle:
                return "changes a number that belongs to no one vehicle, and that other actions depend on"
            effect = changes[0][1].effect
            assert isinstance(effect, s.Assignment)
            falls = isinstance(effect.value, s.Arithmetic) and effect.value.operator == "-"
            self.signs[name] = -1.0 if effect.operator == "decrease" or (effect.operator == "assign" and falls) else 1.0
            if writers == readers == {"move"} and not shared and self.fuel is None:
                self.fuel = name
            elif self.clock is None:
                self.clock = name
            else:
                return f"is a further quantity that driving uses up, beside ({self.clock})"
        elif all(role.patient in write.term.args for role, write in changes):
            self.states.add(name)
        elif writers == {"pick", "drop"} and of_vehicle and not (shared and "move" in readers):
            self.loads.append(name)
            if shared:
                self._take_turns(name)
        elif writers == readers == {"drop"} and not any(role.vehicle in write.term.args for role, write in changes):
            self.beds.add(name)
        else:
            return (
                "changes a number that is tested, and that is no vehicle's load, fuel or clock, nor a hospital's beds"
            )
        return None

    def _sort_other_actions(self) -> None:
        tested = {term.name for role in self._core for test in role.operator.tests for term in terms(test)}
        tested |= {self.structure.position.name, *self.signs}
        for operator in self.structure.others:
            # A lock that the action takes at its start and gives back at its end changes nothing.
            lasting = [
                write.term
                for write in operator.writes
                if write.term.name in tested and not (write.term in operator.adds and write.term in operator.needs)
            ]
            names = {term.name for term in lasting}
            if names in ({self.fuel}, {self.clock}, {self.fuel, self.clock}):
                vehicle = next((arg for term in lasting for arg in term.args if arg[0] == "?"), UNNAMED)
                if self.fuel in names:
                    self.refuels.append(self.structure.anchored("refuel", operator, vehicle))
                else:
                    self.waits.append(self.structure.anchored("wait", operator, vehicle))
            elif all(operator.objects(variable.name) for variable in operator.variables):
                self.ignore(operator)

    def ignore(self, operator: Operator) -> None:
        """Note that plans do without an action."""
        if operator not in self.ignored:
            self.ignored.append(operator)
            self.doubt(f"{self.task.domain_source.file} has the action {operator.name}, which the planners do not use")

    def blame_ignored(self, role: Role, condition: s.Formula) -> None:
        """Note a condition as an obstacle, if an action that plans do without changes it."""
        names = {term.name for term in terms(condition)}
        for operator in self.ignored:
            if any(write.term.name in names for write in operator.writes):
                why = f"needs the action {operator.name}, which is no move, pick, drop, refuelling or wait"
                return self.obstruct(role, condition, why)

    def _without_obstacles(self, role: Role) -> Role:
        """Check a role's conditions against what other roles change, and return it without those in the way."""
        operator, kept = role.operator, []
        for clause in operator.conditions:
            if why := next(self._faults(role, clause.formula), None):
                self.obstruct(role, clause.formula, why)
            elif self._unusable.isdisjoint(term.name for term in terms(clause.formula)):
                kept.append(clause)
        for test in operator.tests[len(operator.conditions) :]:
            if why := next(self._faults(role, test), None):
                self.obstruct(role, test, why)
        return replace(role, operator=replace(operator, conditions=tuple(kept)))

    def _faults(self, role: Role, condition: s.Formula) -> Iterator[str]:
        """Yield the reasons why a condition cannot be told from the vehicle's own route."""
        structure = self.structure
        for atom in terms(condition):
            if not isinstance(atom, s.Atom):
                continue
            if any(rule.name == atom.name for rule in self.task.domain.derived) and self._derived_changes(atom.name):
                yield "is derived by recursion from facts that actions change"
            subject = (structure.position.read(atom) or [role.patient])[0] or ""
            if subject != (role.patient or "") and self._objects(role, subject) & {*structure.vehicles, "?vehicle"}:
                yield "depends on where a vehicle is in another way than by being there"
            for writer, write in self._writers(role, atom):
                if why := self._conflict(role, atom, writer, write):
                    yield why

    def _conflict(self, role: Role, atom: s.Atom, writer: Role, write: Write) -> str | None:
        """Return why a role may not test a fact that another changes, or None if it may."""
        term = write.term
        if writer.kind == "move":
            restored = term in writer.operator.adds and term in writer.operator.needs and writer.vehicle in term.args
            return None if restored else f"is changed by {writer.name}, so no fixed table can tell where it holds"
        if writer.patient in term.args:
            pair = self.structure.aboard.read(atom)
            own_load = pair is not None and pair[1] in (role.vehicle, UNNAMED)
            about_own = role.patient is not None and role.patient in atom.args
            return None if about_own or own_load else "depends on what has become of other patients"
        if writer.kind == "drop" and write in self.stock_facts(writer):
            return None if role.kind == "drop" else f"is changed by {writer.name} for all vehicles"
        if writer.vehicle in term.args:
            return None if role.vehicle in atom.args else "depends on the state of other vehicles"
        if writer.place in term.args:
            return f"is changed by {writer.name}, so it depends on what has happened at that place"
        if not term.args and len(self.structure.vehicles) > 1:
            if role.kind == "move":
                return f"is changed by {writer.name} for all vehicles"
            self._take_turns(atom.name)
        return None

    def _take_turns(self, name: str) -> None:
        self.shared_seats = True
        self.doubt(f"({name}) does not name the vehicle, so the planners let only one at a time carry patients")

    def _writers(self, role: Role, atom: s.Atom) -> Iterable[tuple[Role, Write]]:
        """Yield the effects of moves, picks and drops that may change an atom of a role's condition."""
        for writer in self._core:
            for write in writer.operator.writes:
                if isinstance(write.term, s.Atom) and write.term.name == atom.name:
                    pairs = zip(atom.args, write.term.args, strict=True)
                    if all(self._objects(role, own) & self._objects(writer, other) for own, other in pairs):
                        yield writer, write

    def _objects(self, role: Role, arg: str) -> set[str]:
        """Return what an argument can stand for. A mark keeps the roles apart where the problem has no such object."""
        if arg == role.vehicle:
            return self.structure.vehicles | {"?vehicle"}
        if arg == role.patient:
            return (role.operator.objects(arg) & self.structure.patients) | {"?patient"}
        return role.operator.objects(arg) | ({"?place"} if arg in (role.place, role.target) else set())

    def _derived_changes(self, name: str) -> bool:
        names, rules = {name}, self.task.domain.derived
        for _ in rules:
            names |= {term.name for rule in rules if rule.name in names for term in terms(rule.body)}
        written = {write.term.name for role in self._core for write in role.operator.writes}
        return not names.isdisjoint({*written, self.structure.position.name})

    def _note_doubts(self) -> None:
        """Note the ways in which the domain allows more than carrying each patient in a vehicle."""
        structure = self.structure
        if structure.movers & structure.patients:
            self.doubt(f"{structure.moves[0].name} lets patients move by themselves, which the planners do not use")
        if structure.aboard.holder is None and len(structure.vehicles) > 1:
            self.doubt(
                f"({structure.aboard.name}) does not name the vehicle, so another one could drop the patient; "
                "the planners keep each patient in the vehicle that picked them up"
            )
        for drop in structure.drops:
            if not any(structure.aboard.read(atom) for atom in drop.operator.deletes):
                self.doubt(f"{drop.name} leaves ({structure.aboard.name}) true; the planners drop each patient once")
        if carrying := [move.name for move in structure.moves if move.carries]:
            self.doubt(
                f"{carrying[0]} moves the patient's place too, so the goal may hold before the drop that we plan"
            )
        for move in self.moves:
            loads = {*self.loads, *self.states}
            varies = [t for t in move.operator.terms if t.name in loads or (move.patient in t.args and len(t.args) > 1)]
            varies += [t for t in move.operator.terms if isinstance(t, s.Fluent) and move.patient in t.args]
            varies += [t for test in _complex(move.operator.conditions) for t in terms(test) if move.patient in t.args]
            if varies := [term for term in varies if not structure.aboard.read(term)]:
                self.doubt(
                    f"{move.name} depends on {show(varies[0])}; the planners take every load to be like the first"
                )


def _complex(conditions: Iterable[Clause]) -> list[s.Formula]:
    return [formula for _, formula in conditions if not isinstance(formula, s.Atom)]

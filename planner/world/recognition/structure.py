"""Finds what moves, and what it loads and unloads: the mobile and portable types of Long and Fox (2000).

A move replaces the place in one fact of a vehicle. A pick needs a vehicle and a patient at one place, and adds a
fact about the patient: the aboard fact. A drop needs the vehicle's place and that fact.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from planner.errors import InputError
from planner.pddl import syntax as s
from planner.pddl.rewriting import negation, substitute, terms
from planner.pddl.state import Key
from planner.pddl.task import Task
from planner.world.recognition.operators import Clause, Operator, read_operators

UNNAMED = "vehicle"
"""The name of the one vehicle in a domain whose facts name none, as in ``(ambulance-at ?place)``."""


class Obstacle(InputError):
    """Something in a sound task that the routing model cannot express, with its place in the file."""

    @classmethod
    def at(cls, error: InputError) -> "Obstacle":
        return cls(error.message, error.file, error.line, error.column, error.excerpt)


class Relation(NamedTuple):
    """A predicate that ties a subject to its holder: a vehicle or patient to a place, or a patient to a vehicle."""

    name: str
    subject: int | None
    """The index of the subject among the arguments, or None if the predicate does not name it."""
    holder: int | None

    def read(self, atom: s.Atom | s.Fluent) -> tuple[str, str] | None:
        """Return the subject and the holder, or None for another predicate."""
        return self.read_key((atom.name, *atom.args)) if isinstance(atom, s.Atom) else None

    def read_key(self, key: Key) -> tuple[str, str] | None:
        if key[0] != self.name:
            return None
        subject, holder = (UNNAMED if index is None else key[index + 1] for index in (self.subject, self.holder))
        return subject, holder

    def atom(self, subject: str, holder: str) -> s.Atom:
        """Return the fact, for a predicate that has no further arguments."""
        args = {self.subject: subject, self.holder: holder}
        return s.Atom(self.name, tuple(args[index] for index in (0, 1) if index in args))


@dataclass(frozen=True, eq=False)
class Role:
    """An action with its part in the routing model, and the variables or constants that stand for each thing."""

    kind: Literal["move", "pick", "drop", "refuel", "wait"]
    operator: Operator
    """It lacks the conditions and effects on the vehicle's position, which the routes take care of."""
    vehicle: str
    place: str | None
    """For a move, this is where it starts."""
    target: str | None = None
    patient: str | None = None
    hospital: tuple[str, s.Atom] | None = None
    """The variable for the hospital object at a drop's place, with the atom that puts it there."""
    carries: bool = False
    """Whether a move changes the position of the patient who is aboard, too."""

    @property
    def name(self) -> str:
        return self.operator.name

    def bind(self, vehicle: str, place: str | None = None, patient: str | None = None) -> dict[str, str] | None:
        """Return the binding of the things that are given, or None if the action has another constant for one."""
        pairs = {self.vehicle: vehicle, self.place: place, self.patient: patient}
        binding = {arg: name for arg, name in pairs.items() if arg and name}
        if any(arg[0] != "?" and arg not in (name, UNNAMED) for arg, name in binding.items()):
            return None
        return binding


@dataclass(frozen=True)
class Structure:
    """The parts that a domain's predicates and actions play."""

    position: Relation
    patient_position: Relation
    aboard: Relation
    moves: tuple[Role, ...]
    picks: tuple[Role, ...]
    drops: tuple[Role, ...]
    others: tuple[Operator, ...]
    """The actions that neither move, pick nor drop."""

    @cached_property
    def patients(self) -> set[str]:
        """Return the objects that may be picked up or dropped."""
        found = {name for r in self.picks + self.drops for name in r.operator.objects(r.patient or "")}
        return found - self._carriers if found - self._carriers else found

    @cached_property
    def _carriers(self) -> set[str]:
        return {name for role in self.picks for name in role.operator.objects(role.vehicle)}

    @cached_property
    def movers(self) -> set[str]:
        """Return the objects that may move by themselves."""
        return {name for role in self.moves for name in role.operator.objects(role.vehicle)}

    @cached_property
    def vehicles(self) -> set[str]:
        return self.movers - self.patients

    def anchored(self, kind: Literal["refuel", "wait"], operator: Operator, vehicle: str) -> Role:
        """Return a further action as a role of this vehicle variable, at the vehicle's place if it names one."""
        place = next((at for subject, at in _positions(operator, self.position) if subject == vehicle), None)
        return Role(kind, _without(operator, [self.position.atom(vehicle, place or "")]), vehicle, place)


def find_structure(task: Task) -> Structure:
    """Return the first reading of the domain in which something moves, picks and drops, or raise an Obstacle."""
    operators = read_operators(task)
    candidates = dict.fromkeys(position for operator in operators for position, *_ in _shifts(operator))
    message = "no action moves a vehicle, by deleting the fact of its place and adding that fact for another place"
    pos = task.domain.pos
    for position in sorted(candidates, key=lambda position: position.subject is None):
        if moves := _moves(operators, position):
            rest = [operator for operator in operators if all(move.name != operator.name for move in moves)]
            if structure := _with_loading(task, position, moves, rest):
                return _without_occupancy(task, _without_positions(structure))
            if pos == task.domain.pos:
                pos = moves[0].operator.schema.pos
                message = (
                    f"{moves[0].name} moves a vehicle, but no action loads something that is at its place "
                    "so that another action can unload it"
                )
    raise Obstacle.at(task.domain_source.error(message, pos))


def _shifts(operator: Operator) -> Iterator[tuple[Relation, str, str, str]]:
    """Yield each fact that the action needs and replaces by the same with another holder: subject, old and new."""
    for old in operator.deletes:
        for new in operator.adds:
            if old.name == new.name and len(old.args) <= 2 and old in operator.needs:
                changed = [index for index, arg in enumerate(old.args) if arg != new.args[index]]
                if len(changed) == 1:
                    (index,) = changed
                    relation = Relation(old.name, 1 - index if len(old.args) == 2 else None, index)
                    subject = UNNAMED if relation.subject is None else old.args[relation.subject]
                    yield relation, subject, old.args[index], new.args[index]


def _positions(operator: Operator, position: Relation) -> list[tuple[str, str]]:
    return [pair for atom in operator.needs if (pair := position.read(atom))]


def _moves(operators: list[Operator], position: Relation) -> list[Role]:
    """Return the actions that shift a position. Putting a patient into a vehicle with that same predicate is none."""
    shifts = {}
    for operator in operators:
        placed = {subject for subject, _ in _positions(operator, position)}
        if found := [shift[1:] for shift in _shifts(operator) if shift[0] == position and placed.isdisjoint(shift[2:])]:
            shifts[operator] = found
    alone = {name for operator, found in shifts.items() if len(found) == 1 for name in operator.objects(found[0][0])}
    moves = []
    for operator, found in shifts.items():
        vehicle, origin, target = max(found, key=lambda shift: len(operator.objects(shift[0]) & alone))
        moves.append(Role("move", operator, vehicle, origin, target))
    return moves


def _with_loading(task: Task, position: Relation, moves: list[Role], rest: list[Operator]) -> Structure | None:
    """Return the structure whose aboard fact is the most convincing, if any action picks and another drops."""
    movers = {name for move in moves for name in move.operator.objects(move.vehicle)}
    anchors = {}
    for operator in rest:
        left = [atom for atom in operator.deletes if atom not in operator.adds]
        kept = [pair for pair in _positions(operator, position) if position.atom(*pair) not in left]
        if kept:
            anchors[operator] = max(kept, key=lambda pair: len(operator.objects(pair[0]) & movers))
    readings: dict[tuple[Relation, Relation], list[Role]] = {}
    for operator, (vehicle, place) in anchors.items():
        for lying in operator.needs:
            if len(lying.args) == 2 and lying.args.count(place) == 1 and vehicle not in lying.args:
                at = lying.args.index(place)
                patient = lying.args[1 - at]
                for fact in operator.adds:
                    if patient in fact.args and place not in fact.args:
                        holder = fact.args.index(vehicle) if vehicle in fact.args else None
                        relations = (
                            Relation(lying.name, 1 - at, at),
                            Relation(fact.name, fact.args.index(patient), holder),
                        )
                        readings.setdefault(relations, []).append(Role("pick", operator, vehicle, place, None, patient))
    best, most, goal = None, -1, {arg for term in terms(task.problem.goal) for arg in term.args}
    for (lying_at, aboard), picks in readings.items():
        drops, unloads = _drops(
            aboard, {o: pair for o, pair in anchors.items() if all(p.operator is not o for p in picks)}
        )
        removes = lying_at.atom(picks[0].patient or "", picks[0].place or "") in picks[0].operator.deletes
        placed = [pair[0] for fact in task.problem.init if isinstance(fact, s.Atom) and (pair := lying_at.read(fact))]
        score = 2 * (aboard.holder is not None) + unloads + 2 * removes + (len(set(placed)) == len(placed))
        score += 8 * any(not goal.isdisjoint(pick.operator.objects(pick.patient or "")) for pick in picks)
        if drops and score > most:
            used = {role.operator for role in (*picks, *drops)}
            others = tuple(operator for operator in rest if operator not in used)
            best, most = Structure(position, lying_at, aboard, tuple(moves), tuple(picks), tuple(drops), others), score
    if best:
        best = replace(best, drops=tuple(replace(drop, hospital=_hospital_of(task, drop)) for drop in best.drops))
        _add_patients_of_goal(task, best)
    return best


def _hospital_of(task: Task, drop: Role) -> tuple[str, s.Atom] | None:
    """Return a further variable of a drop whose objects are each at one place, with the atom that says where."""
    for atom in drop.operator.needs:
        if len(atom.args) == 2 and atom.args.count(drop.place or "") == 1 and atom not in drop.operator.deletes:
            at = atom.args.index(drop.place or "")
            variable = atom.args[1 - at]
            facts = {fact.args for fact in task.problem.init if isinstance(fact, s.Atom) and fact.name == atom.name}
            placed = [args[1 - at] for args in facts if args[1 - at] in drop.operator.objects(variable)]
            if variable not in (drop.vehicle, drop.patient) and variable[0] == "?" and len(set(placed)) == len(placed):
                return variable, atom
    return None


def _add_patients_of_goal(task: Task, structure: Structure) -> None:
    """Count as patients those whom the goal names and who have a patient's type, even if no pick can apply to them."""
    facts = (structure.patient_position.read(fact) for fact in task.problem.init if isinstance(fact, s.Atom))
    lying = dict(filter(None, facts))
    goal = list(terms(task.problem.goal))
    places = {*lying.values(), *(pair[1] for term in goal if (pair := structure.patient_position.read(term)))}
    others = [
        *(move.operator.objects(arg or "") for move in structure.moves for arg in (move.vehicle, move.target)),
        *(drop.operator.objects(drop.hospital[0]) for drop in structure.drops if drop.hospital),
    ]
    named = {arg for term in goal for arg in term.args}.difference(places, *others)
    for pick in structure.picks:
        for variable in pick.operator.variables:
            if variable.name == pick.patient:
                fitting = lying if variable.types == ("object",) else task.members(variable.types)
                pick.operator.members[variable.name] |= named.intersection(fitting)


def _drops(aboard: Relation, anchors: dict[Operator, tuple[str, str]]) -> tuple[list[Role], bool]:
    """Return the actions that drop, and whether they delete the aboard fact. If some do, the others are no drops."""
    drops, unloading = [], []
    for operator, (vehicle, place) in anchors.items():
        for fact in operator.needs:
            if (pair := aboard.read(fact)) and (aboard.holder is None or pair[1] == vehicle):
                drops.append(Role("drop", operator, vehicle, place, None, pair[0]))
                unloading += drops[-1:] * (fact in operator.deletes)
                break
    return unloading or drops, bool(unloading)


def _without_positions(structure: Structure) -> Structure:
    """Take the vehicle's position out of each role.

    Where moves keep the patient's position up to date, that goes too: the pick then deletes it and the drop adds it.
    """
    position, lying, aboard = structure.position, structure.patient_position, structure.aboard
    moves = []
    for move in structure.moves:
        operator, ends = move.operator, [move.place or "", move.target or ""]
        carried = [pair[0] for write in operator.writes if (pair := lying.read(write.term)) and pair[0] != move.vehicle]
        named = [pair[0] for term in operator.terms if (pair := aboard.read(term)) and pair[0] != move.vehicle]
        patient = next((v.name for v in operator.variables if v.name in (*carried, *named)), None)
        own = [position.atom(move.vehicle, end) for end in ends]
        operator = _without(operator, [*own, *(lying.atom(name, end) for name in carried for end in ends)])
        moves.append(replace(move, operator=operator, patient=patient, carries=bool(carried)))
    carries = any(move.carries for move in moves)

    def at_stop(role: Role) -> Role:
        fact = lying.atom(role.patient or "", role.place or "")
        dropped = [fact] if carries and role.kind == "drop" else []
        operator = _without(role.operator, [position.atom(role.vehicle, role.place or ""), *dropped])
        if carries:
            change = Clause("at end", fact if dropped else s.Not(fact))
            operator = replace(operator, effects=(*operator.effects, change))
        return replace(role, operator=operator)

    picks, drops = (tuple(map(at_stop, roles)) for roles in (structure.picks, structure.drops))
    return replace(structure, moves=tuple(moves), picks=picks, drops=drops)


def _without_occupancy(task: Task, structure: Structure) -> Structure:
    """Take out of the moves a mark on the place where the only vehicle is, which can never be in its own way.

    A condition such as ``(clear ?to)`` then asks for a place that is clear at the start, or is the vehicle's own.
    """
    facts = (structure.position.read(fact) for fact in task.problem.init if isinstance(fact, s.Atom))
    starts = [pair[1] for pair in facts if pair and pair[0] in structure.vehicles]
    if len(starts) != 1:
        return structure
    moves = []
    for move in structure.moves:
        operator, effects = move.operator, [effect for _, effect in move.operator.effects]
        conditions = list(operator.conditions)
        for place, (time, free) in enumerate(conditions):
            mark = free.body if isinstance(free, s.Not) else free
            if isinstance(mark, s.Atom) and mark.args == (move.target,) and negation(free) in effects:
                behind = {move.target or "": move.place or ""}
                if substitute(free, behind) in effects:
                    operator = _without(operator, [mark, substitute(mark, behind)])
                    conditions[place] = Clause(time, s.Or((free, s.Atom("=", (*mark.args, *starts)))))
        moves.append(replace(move, operator=replace(operator, conditions=tuple(conditions))))
    return replace(structure, moves=tuple(moves))


def _without(operator: Operator, atoms: list[s.Atom]) -> Operator:
    """Return the operator without the conditions that are these atoms, and the effects that change only them."""
    literals = [*atoms, *map(s.Not, atoms[1:])]
    conditions = tuple(clause for clause in operator.conditions if clause.formula not in literals)
    kept = {write.clause for write in operator.writes if write.term not in atoms}
    return replace(operator, conditions=conditions, effects=tuple(c for c in operator.effects if c in kept))

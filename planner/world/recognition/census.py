"""Reads from the initial state and the goal who is where: vehicles, patients, hospitals and places."""

from collections.abc import Iterable, Iterator, Mapping

from planner.errors import NoSolution, counted, listing
from planner.pddl import syntax as s
from planner.pddl.state import Key, ground
from planner.pddl.writer import show
from planner.world.recognition.goals import Goal, read_goal, usual_goal
from planner.world.recognition.labels import Labels
from planner.world.recognition.probe import Probe
from planner.world.recognition.resources import Resources
from planner.world.recognition.structure import UNNAMED, Obstacle, Relation, Role


class Census:
    """The objects of each kind, in the order of their declaration. With `any_goal`, no goal is an error."""

    def __init__(self, probe: Probe, resources: Resources, labels: Labels, any_goal: bool) -> None:
        self.probe, self.resources, self.labels, self.structure = probe, resources, labels, resources.structure
        self.vehicles = self._places_of(self.structure.position, self.structure.vehicles)
        """The place of each vehicle that has one."""
        self.lying = self._places_of(self.structure.patient_position, self.structure.patients)
        """The place of each patient who has one."""
        self.carriers = self._find_carriers()
        """The vehicle of each patient who is aboard."""
        self.hospitals = self._find_hospitals()
        """The place of each hospital, where hospitals are objects at places."""
        try:
            self.goal = read_goal(probe, resources)
        except NoSolution:
            if not any_goal:
                raise
            self.goal = Goal({name: usual_goal(resources, name) for name in self.lying})
        goals = self.goal.patients
        self.wanted = [name for name in self.in_order(goals) if not probe.holds(s.And(tuple(goals[name])), {})]
        """The patients whose goal does not hold yet."""
        on_the_ground = {name: place for name, place in self.lying.items() if name not in self.carriers}
        self.waiting = {name: on_the_ground[name] for name in self.wanted if name in on_the_ground}
        self.bystanders = {name: at for name, at in on_the_ground.items() if name not in goals and self._waits(name)}
        if not any_goal:
            self._check_goal()

    def in_order(self, names: Iterable[str]) -> list[str]:
        """Return objects without repeats, in the order of their declaration."""
        chosen = set(names)
        return [name for name in dict.fromkeys((*self.resources.task.objects, UNNAMED)) if name in chosen]

    def _facts(self, relation: Relation) -> Iterator[tuple[Key, str, str]]:
        """Yield each true fact of a relation, with its subject and its holder."""
        for key in self.probe.keys(relation.name):
            if pair := relation.read_key(key):
                yield key, *pair

    def _places_of(self, relation: Relation, subjects: set[str]) -> dict[str, str]:
        """Return where each subject is at the start, and refuse one that is in two places."""
        found: dict[str, tuple[str, Key]] = {}
        for key, subject, place in self._facts(relation):
            if subject in subjects and place not in self.structure.vehicles:
                first, first_key = found.setdefault(subject, (place, key))
                if first != place:
                    line = self.labels.error(first_key, "").line
                    who = f"({relation.name}) names no vehicle, and the one" if subject == UNNAMED else subject
                    message = f"{who} is at {place} here and at {first} on line {line}"
                    raise self.labels.refuse(key, message + "; keep one" * (subject != UNNAMED))
        return {subject: found[subject][0] for subject in self.in_order(found)}

    def _find_carriers(self) -> dict[str, str]:
        carriers: dict[str, str] = {}
        for key, patient, vehicle in self._facts(self.structure.aboard):
            if self.structure.aboard.holder is None:
                vehicle = min(
                    self.vehicles, key=lambda name: (name in carriers.values(), self.is_ready(name)), default=""
                )
            if patient in self.structure.patients and vehicle in self.vehicles:
                if patient in carriers or (self.labels.standard and patient in self.lying and self._waits(patient)):
                    other = "in another ambulance" if patient in carriers else "waiting"
                    raise self.labels.refuse(key, f"{patient} is in {vehicle} and also {other}; keep one")
                carriers[patient] = vehicle
        return carriers

    def _find_hospitals(self) -> dict[str, str]:
        places: dict[str, str] = {}
        for drop in self.resources.drops:
            if drop.hospital:
                variable, atom = drop.hospital
                members = drop.operator.objects(variable) - self.structure.vehicles - self.structure.patients
                relation = Relation(atom.name, atom.args.index(variable), atom.args.index(drop.place or ""))
                places = {name: place for _, name, place in self._facts(relation) if name in members} | places
        return {name: places[name] for name in self.in_order(places)}

    def _has_needs(self, pick: Role, binding: Mapping[str | None, str]) -> bool:
        """Return whether the atoms that a pick needs of these variables alone are true."""
        bound = {variable: name for variable, name in binding.items() if variable}
        own = (atom for atom in pick.operator.needs if atom.args and set(atom.args) <= bound.keys())
        return all(ground(atom, bound) in self.probe.facts for atom in own)

    def _waits(self, patient: str) -> bool:
        place = self.lying[patient]
        return any(self._has_needs(pick, {pick.patient: patient, pick.place: place}) for pick in self.resources.picks)

    def is_ready(self, vehicle: str) -> bool:
        """Return whether a vehicle has all that some pick asks of the vehicle alone, such as being available."""
        return any(self._has_needs(pick, {pick.vehicle: vehicle}) for pick in self.resources.picks)

    def declared(self, role: Role, variable: str | None) -> list[str]:
        """Return the objects that a variable's type and its unary conditions admit, or none if those say nothing."""
        types = next((item.types for item in role.operator.variables if item.name == variable), ("object",))
        written = {w.term.name for r in (*self.resources.picks, *self.resources.drops) for w in r.operator.writes}
        guards = [atom.name for atom in role.operator.needs if atom.args == (variable,) and atom.name not in written]
        members = self.resources.task.members(types) if guards or types != ("object",) else []
        return [name for name in members if all((guard, name) in self.probe.facts for guard in guards)]

    def places(self) -> list[str]:
        """Return the places that are declared as such, and those at which something is."""
        declared = (name for move in self.resources.moves for name in self.declared(move, move.target))
        things = self.vehicles, self.waiting, self.bystanders, self.hospitals, self.goal.parks
        return [*(place for places in things for place in places.values()), *declared]

    def _check_goal(self) -> None:
        task = self.resources.task
        if extra := [name for name in self.carriers if name not in self.wanted]:
            names = listing(extra, 5)
            self.resources.doubt(f"the planners deliver all who are aboard, though the goal does not name {names}")
        for name in self.wanted:
            if name not in self.lying and name not in self.carriers:
                fact = show(self.structure.patient_position.atom(name, "PLACE"))
                pos = next((item.pos for item in task.problem.objects if item.name == name), task.problem.pos)
                error = task.problem_source.error(f"the patient {name} is nowhere; add {fact} to :init", pos)
                if self.labels.standard and not self.resources.ignored:
                    raise error
                self.resources.obstacles.append(Obstacle.at(error))
        for name in self.goal.parks:
            if name not in self.vehicles:
                message = f"the goal parks {name}, which is nowhere at the start"
                self.resources.obstacles.append(Obstacle.at(task.problem_source.error(message, task.problem.pos)))

    def warnings(self) -> Iterator[str]:
        """Yield a warning about the vehicles that stand nowhere, and about the patients whom the goal leaves out."""
        declared = (name for move in self.resources.moves for name in self.declared(move, move.vehicle))
        if nowhere := self.in_order(set(declared) - self.vehicles.keys() - self.structure.patients):
            yield f"no place is given for {listing(nowhere, 5)}, so the plan does without"
        if names := list(self.bystanders):
            yield f"the plan leaves {counted(len(names), 'patient')} whom the goal does not need: {listing(names, 5)}"

"""Puts together what is recognised in a task: the city, its rules, and the way to add a patient to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from planner.errors import InputError, NoSolution, counted, listing
from planner.pddl import syntax as s
from planner.pddl.rewriting import substitute
from planner.pddl.state import ground, show_key
from planner.pddl.task import Task
from planner.world.city import PRIORITIES, Ambulance, City, Hospital, Patient
from planner.world.pace import STEPS, Pace
from planner.world.recognition.driving import RoadSurvey
from planner.world.recognition.goals import Goal, check_rest, read_goal
from planner.world.recognition.labels import Labels
from planner.world.recognition.probe import Probe
from planner.world.recognition.resources import Resources
from planner.world.recognition.services import ServiceSurvey, hospital_variable
from planner.world.recognition.structure import UNNAMED, Obstacle, Relation, Role, find_structure
from planner.world.recognition.trials import Trials
from planner.world.rules import Needs, Rules

Facts = list[s.Atom | s.Assignment]
TEMPLATE = "#patient"
"""This names a made-up patient who stands for those who may arrive, in a problem that has none waiting."""


class RoutingModel:
    """A task as a city with rules. Raises an Obstacle if nothing in the domain moves, picks and drops.

    With `any_goal`, a goal that cannot be met is no error, as is right for replaying a plan or reading the map.
    """

    def __init__(self, task: Task, roles: Mapping[str, str] | None = None, any_goal: bool = False) -> None:
        self.structure = structure = find_structure(task)
        self.resources = Resources(task, structure)
        self.task, self.warnings = _with_starting_costs(task, (*structure.moves, *structure.picks, *structure.drops))
        self.probe = Probe(self.task)
        self.labels = Labels(self.probe, self.resources, roles or {})
        self.trials = Trials(self.resources, self.probe)
        self._nodes: dict[str, int] = {}
        self._services = ServiceSurvey(self.trials, self._nodes)
        self._arrived: dict[str, tuple[s.Typed, Facts, list[s.Formula]]] = {}
        self._any_goal = any_goal
        self.city = self._read_city()

    @property
    def rules(self) -> Rules:
        assert self.city.rules is not None
        return self.city.rules

    def _in_order(self, names: Iterable[str]) -> list[str]:
        chosen = set(names)
        return [name for name in dict.fromkeys((*self.task.objects, UNNAMED)) if name in chosen]

    def _holders(self, relation: Relation, subjects: set[str]) -> dict[str, str]:
        """Return where each subject is at the start, and refuse one that is in two places."""
        found: dict[str, tuple[str, tuple[str, ...]]] = {}
        for key in self.probe.keys(relation.name):
            subject, holder = relation.read_key(key) or ("", "")
            if subject not in subjects or holder in self.structure.vehicles:
                continue
            first, first_key = found.setdefault(subject, (holder, key))
            if first != holder:
                line = self.labels.error(first_key, "").line
                raise self.labels.error(key, f"{subject} is at {holder} here and at {first} on line {line}; keep one")
        return {subject: holder for subject, (holder, _) in found.items()}

    def _read_city(self) -> City:
        structure, probe, resources, services = self.structure, self.probe, self.resources, self._services
        standing = self._holders(structure.position, structure.vehicles)
        vehicles, lying = self._in_order(standing), self._holders(structure.patient_position, structure.patients)
        carriers = self._carriers(vehicles, lying)
        self.goal = goal = self._read_goal(lying)
        wanted = [p for p in self._in_order(goal.patients) if not all(probe.holds(f, {}) for f in goal.patients[p])]
        self._check_patients(wanted, lying, carriers)
        waiting = [name for name in wanted if name in lying and name not in carriers]
        unnamed = [name for name in self._in_order(lying) if name not in goal.patients and name not in carriers]
        bystanders = [name for name in unnamed if self._waits(name, lying[name])]

        carried = {name: services.carried(v, name, goal.patients.get(name, ())) for name, v in carriers.items()}
        for name, vehicle in carriers.items():
            services.unload(vehicle, name)
        if not self._any_goal:
            check_rest(goal, probe, resources, bool(wanted))
        places = [*standing.values(), *(lying[name] for name in (*waiting, *bystanders)), *goal.parks.values()]
        hospitals = self._hospital_objects()
        self._template = (*waiting, TEMPLATE)[0]
        if not waiting:
            lying[TEMPLATE] = self._make_template(places)

        survey = RoadSurvey(self.trials)
        for vehicle in vehicles or [self._make_up("#vehicle", resources.moves[0], resources.moves[0].vehicle)]:
            survey.add(vehicle, partial(self._load, vehicle, {name: lying[name] for name in waiting or [TEMPLATE]}))
        roads = survey.roads
        self._check_roads()
        names = self._in_order(
            [*self._declared_places(), *places, *hospitals.values(), *(end for r in roads for end in r)]
        )
        nodes = self._nodes
        nodes |= {name: node for node, name in enumerate(names)}
        network, has_lengths = self.labels.network(names, roads)

        crews = {vehicle: services.crew(vehicle) for vehicle in vehicles}
        needs = {name: services.needs(name, lying[name], goal.patients[name]) for name in waiting}
        if not waiting and lying[TEMPLATE] in nodes:
            needs[TEMPLATE] = services.needs(TEMPLATE, lying[TEMPLATE], self._goal_of(TEMPLATE))
        needs |= {name: services.needs_aboard(crews[v], *carried[name]) for name, v in carriers.items()}
        rules = Rules(
            vehicles=tuple(survey.rules(vehicle, crews[vehicle], roads, nodes) for vehicle in vehicles),
            needs=needs,
            beds=services.beds,
            base_cost=sum(
                price * float(probe.values.get(key, key == ())) for key, price in (self.trials.prices or {}).items()
            ),
            makespan_cost=self._makespan_cost(),
            has_clock=resources.clock is not None,
            shared_clock=resources.clock is not None
            and len({resources.key(resources.clock, v) for v in vehicles}) < len(vehicles),
            may_set_down=services.may_set_down,
        )
        if not any(map(hospital_variable, resources.drops)):
            drops = (drop for need in needs.values() for options in need.drops for drop in options)
            hospitals = {name: name for name in self._in_order({drop.hospital or "" for drop in drops})}

        def patient(name: str, place: str) -> Patient:
            return Patient(name, nodes[place], self.labels.priority(name) or PRIORITIES[0])

        ambulances = tuple(
            Ambulance(
                name,
                nodes[standing[name]],
                tuple(patient(p, standing[name]) for p, carrier in carriers.items() if carrier == name),
                name in carriers.values() or self._is_available(name, crews[name], needs),
                nodes[goal.parks[name]] if name in goal.parks else None,
            )
            for name in vehicles
        )
        city = City(
            self.task.problem.name,
            network,
            ambulances,
            tuple(Hospital(name, nodes[place]) for name, place in hospitals.items()),
            tuple(patient(name, lying[name]) for name in waiting),
            tuple(patient(name, lying[name]) for name in bystanders),
            rules,
            has_lengths,
            self.labels.standard or "priority" in self.labels.names,
        )
        self._warn(city, standing)
        return city

    def _read_goal(self, lying: Mapping[str, str]) -> Goal:
        try:
            return read_goal(self.probe, self.resources)
        except NoSolution:
            if not self._any_goal:
                raise
        return Goal({name: self._usual_goal(name) for name in lying})

    def _carriers(self, vehicles: Sequence[str], lying: dict[str, str]) -> dict[str, str]:
        """Return the vehicle of each patient who is aboard at the start."""
        structure, carriers = self.structure, dict[str, str]()
        for key in self.probe.keys(structure.aboard.name):
            patient, vehicle = structure.aboard.read_key(key) or ("", "")
            if structure.aboard.holder is None and vehicles:
                vehicle = next((other for other in vehicles if other not in carriers.values()), vehicles[0])
            if patient not in structure.patients or vehicle not in vehicles:
                continue
            if patient in carriers or (
                patient in lying and self.labels.standard and self._waits(patient, lying[patient])
            ):
                other = "in another ambulance" if patient in carriers else "waiting"
                raise self.labels.error(key, f"{patient} is in {vehicle} and also {other}; keep one")
            carriers[patient] = vehicle
        return carriers

    def _waits(self, patient: str, place: str) -> bool:
        """Return whether a patient who lies somewhere has all else that some pick asks of the patient alone."""
        return any(
            all(
                ground(atom, binding) in self.probe.facts
                for atom in pick.operator.needs
                if set(atom.args) <= binding.keys()
            )
            for pick in self.resources.picks
            for binding in [{pick.patient or "": patient, pick.place or "": place}]
        )

    def _check_patients(self, wanted: Sequence[str], lying: Mapping[str, str], carriers: Mapping[str, str]) -> None:
        if extra := [name for name in carriers if name not in wanted]:
            self.resources.doubt(
                f"the planners deliver all who are aboard, though the goal does not name {listing(extra, 5)}"
            )
        lost = [name for name in wanted if name not in lying and name not in carriers]
        if lost and not self._any_goal:
            fact = self.structure.patient_position.atom(lost[0], "PLACE")
            pos = next((item.pos for item in self.task.problem.objects if item.name == lost[0]), self.task.problem.pos)
            message = f"the patient {lost[0]} is nowhere; add {show_key(ground(fact, {}))} to :init"
            self.resources.obstacles.append(Obstacle.at(self.task.problem_source.error(message, pos)))

    def _hospital_objects(self) -> dict[str, str]:
        """Return the place of each hospital, where hospitals are objects at places."""
        places: dict[str, str] = {}
        for drop in self.resources.drops:
            if found := hospital_variable(drop):
                variable, atom = found
                members = drop.operator.objects(variable) - self.structure.vehicles - self.structure.patients
                relation = Relation(atom.name, atom.args.index(variable), atom.args.index(drop.place or ""))
                for name, place in filter(None, map(relation.read_key, self.probe.keys(atom.name))):
                    if name in members:
                        places.setdefault(name, place)
        return {name: places[name] for name in self._in_order(places)}

    def _declared(self, role: Role, variable: str) -> list[str]:
        """Return the objects that a variable's type and its unary conditions admit, or none if those say nothing."""
        types = next((item.types for item in role.operator.variables if item.name == variable), ("object",))
        written = {w.term.name for r in (*self.resources.picks, *self.resources.drops) for w in r.operator.writes}
        guards = [atom.name for atom in role.operator.needs if atom.args == (variable,) and atom.name not in written]
        members = self.task.members(types) if guards or types != ("object",) else []
        return [name for name in members if all((guard, name) in self.probe.facts for guard in guards)]

    def _declared_places(self) -> list[str]:
        return [name for move in self.resources.moves for name in self._declared(move, move.target or "")]

    def _check_roads(self) -> None:
        """Report a road that the problem states, but whose length it leaves out."""
        length = self.labels.names.get("distance")
        for move in self.resources.moves if length else ():
            for atom in move.operator.needs:
                if sorted(atom.args) == sorted((move.place or "", move.target or "")):
                    fluents = [t for t in move.operator.terms if t.name == length] or [
                        s.Fluent(length or "", atom.args)
                    ]
                    for key in self.probe.keys(atom.name):
                        binding = dict(zip(atom.args, key[1:], strict=True))
                        if not any(ground(fluent, binding) in self.probe.values for fluent in fluents):
                            tail, head = binding[move.place or ""], binding[move.target or ""]
                            message = f"the road from {tail} to {head} has no {length}"
                            if self.labels.standard:
                                raise self.labels.error(key, f"{message}; add (= ({length} {tail} {head}) LENGTH)")
                            self.warnings.append(f"{message}; roads without one cannot be driven")
                            return

    def _make_up(self, name: str, role: Role, variable: str) -> str:
        """Put an object on the probe that has what a role asks of one variable alone."""
        self.probe.declare(replace(item, name=name) for item in role.operator.variables if item.name == variable)
        for atom in role.operator.needs:
            if atom.args == (variable,):
                self.probe.set_fact((atom.name, name), True)
        return name

    def _make_template(self, places: Sequence[str]) -> str:
        """Make up a waiting patient on the probe, and return their place."""
        pick = self.resources.picks[0]
        place = (*places, *self._declared_places(), "#place")[0]
        self._make_up(TEMPLATE, pick, pick.patient or "")
        self._state([self.structure.patient_position.atom(TEMPLATE, place), *self.labels.priority_facts(TEMPLATE, 1)])
        return place

    def _state(self, facts: Facts) -> None:
        for fact in facts:
            if isinstance(fact, s.Atom):
                self.probe.set_fact(ground(fact, {}), True)
            elif isinstance(fact.value, float):
                self.probe.set_value(ground(fact.fluent, {}), fact.value)

    def _usual_goal(self, patient: str) -> list[s.Formula]:
        drop = self.resources.drops[0]
        return [s.Atom(atom.name, (patient,)) for atom in drop.operator.adds if atom.args == (drop.patient,)]

    def _goal_of(self, patient: str) -> list[s.Formula]:
        return self.goal.patients.get(patient) or self._usual_goal(patient)

    def _load(self, vehicle: str, lying: Mapping[str, str]) -> str | None:
        """Put the first patient whom a vehicle can pick up into it on the probe, and return who that is."""
        picks = self.resources.picks
        return next((name for name, place in lying.items() if self.trials.first(picks, vehicle, place, name)), None)

    def _is_available(self, vehicle: str, crew: int, needs: Mapping[str, Needs]) -> bool:
        """Return whether a vehicle may pick some patient up, or at least has what a pick asks of the vehicle alone."""
        return any(need.pick[crew] for need in needs.values()) or any(
            all(
                (atom.name, vehicle) in self.probe.facts for atom in pick.operator.needs if atom.args == (pick.vehicle,)
            )
            for pick in self.resources.picks
        )

    def _makespan_cost(self) -> float:
        cost = (self.trials.prices or {}).get(("total-time",), 0.0)
        if self.resources.clock and self.probe.timeline:
            message = (
                f"timed literals and the clock ({self.resources.clock}) are two kinds of time, and the model has one"
            )
            self.resources.obstacles.append(Obstacle.at(self.task.problem_source.error(message, self.task.problem.pos)))
        if cost < 0 or (cost and self.resources.clock):
            self.resources.doubt("the planners do not aim for the metric's (total-time) as it is written")
        return max(cost, 0.0) / (1 if self.resources.clock else self.trials.ticks_per_unit)

    def _warn(self, city: City, standing: Mapping[str, str]) -> None:
        declared = (name for move in self.resources.moves for name in self._declared(move, move.vehicle))
        nowhere = [
            name for name in dict.fromkeys(declared) if name not in standing and name not in self.structure.patients
        ]
        self.warnings += self.labels.warnings
        if nowhere:
            self.warnings.append(f"no place is given for {listing(nowhere, 5)}, so the plan does without")
        if parked := [name for name in self.goal.parks if name not in standing and not self._any_goal]:
            raise NoSolution(f"the goal parks {parked[0]}, which is nowhere at the start")
        if city.has_priorities and (unranked := [p.name for p in city.patients if not self.labels.priority(p.name)]):
            self.warnings.append(f"no priority is given for {listing(unranked, 5)}; taking 1, the least severe")
        if off_duty := [ambulance.name for ambulance in city.ambulances if not ambulance.available]:
            self.warnings.append(f"not available, and so given no patient: {listing(off_duty, 5)}")
        if names := [patient.name for patient in city.bystanders]:
            self.warnings.append(
                f"the plan leaves {counted(len(names), 'patient')} whom the goal does not need: {listing(names, 5)}"
            )

    @cached_property
    def pace(self) -> Pace:
        """Return the ticks that the first vehicle needs for each road, and for a typical pick and drop."""
        rules = self.rules
        if not self.task.durative:
            return STEPS
        served = [
            (need.pick[c], need.drops[c][0])
            for need in rules.needs.values()
            for c in range(len(need.pick))
            if need.serves(c)
        ]
        pick, drop = next(((pick.ticks, drop.ticks) for pick, drop in served if pick and pick.ticks), (1, 1))
        roads = rules.vehicles[0].empty.ticks if rules.vehicles else np.ones(len(self.city.network.roads))
        return Pace(self.trials.ticks_per_unit, pick, drop, roads)

    def admit(self, patient: Patient) -> None:
        """Add a later patient to the rules, with the facts and the goal of the patient whom they are like."""
        name, like = patient.name, patient.like or self._template
        if name in self.task.objects and name in self.rules.needs:
            return
        if name not in self.task.objects:
            self._arrived[name] = self._describe(patient, like)
            self.probe.declare(self._arrived[name][:1])
            self._state(self._arrived[name][1])
        goal = self._arrived[name][2] if name in self._arrived else self._goal_of(name)
        self.rules.needs[name] = self._services.needs(name, self.city.network.names[patient.node], goal)

    def template_warnings(self, later: Iterable[Patient]) -> list[str]:
        """Warn if later patients take after the first one of the problem, though not all of its patients are alike."""
        needs = [self.rules.needs[patient.name] for patient in self.city.patients]
        kinds = {(*map(id, need.drops), *(pick and (pick.size, pick.windows) for pick in need.pick)) for need in needs}
        if len(kinds) < 2 or all(patient.like or patient.name in self.task.objects for patient in later):
            return []
        return [
            f"later patients have the needs and the goal of {self._template}; a column 'like' can name another patient"
        ]

    def _describe(self, patient: Patient, like: str) -> tuple[s.Typed, Facts, list[s.Formula]]:
        """Return the declaration, the facts and the goal of a later patient."""
        name, lying, task = patient.name, self.structure.patient_position, self.probe.task
        if not (goal := [substitute(formula, {like: name}) for formula in self._goal_of(like)]):
            raise InputError(
                "the problem has no patient whose goal later ones could share; add one", task.problem_source.file
            )
        own = (lying.name, self.labels.names.get("priority"))
        symbols: list[s.Atom | s.Fluent] = [s.Atom(p.name, ("?",) * len(p.parameters)) for p in task.domain.predicates]
        symbols += [s.Fluent(f.name, ("?",) * len(f.parameters)) for f in task.domain.functions]
        facts: Facts = [lying.atom(name, self.city.network.names[patient.node])]
        for (symbol, *args), value in self.probe.about(like, [t for t in symbols if t.name not in own]).items():
            renamed = tuple(name if arg == like else arg for arg in args)
            facts.append(
                s.Atom(symbol, renamed) if value is None else s.Assignment("=", s.Fluent(symbol, renamed), value)
            )
        declared = next(item for item in (*task.problem.objects, *task.domain.constants) if item.name == like)
        return s.Typed(name, declared.types), facts + self.labels.priority_facts(name, patient.priority), goal

    def task_with(self, arrivals: Sequence[Patient]) -> Task:
        """Return the task with later patients in its problem from the start."""
        problem = self.task.problem
        new = [self._arrived[patient.name] for patient in arrivals if patient.name in self._arrived]
        if not new:
            return self.task
        goal = problem.goal.parts if isinstance(problem.goal, s.And) else (problem.goal,)
        problem = replace(
            problem,
            objects=(*problem.objects, *(declared for declared, _, _ in new)),
            init=(*problem.init, *(fact for _, facts, _ in new for fact in facts)),
            goal=s.And((*goal, *(formula for _, _, formulas in new for formula in formulas))),
        )
        return replace(self.task, problem=problem)


def _with_starting_costs(task: Task, roles: Iterable[Role]) -> tuple[Task, list[str]]:
    """Return the task with 0 for each counter without arguments that has no starting value, and a warning for each."""
    counters = [
        write.term.name
        for role in roles
        for write in role.operator.writes
        if isinstance(write.effect, s.Assignment) and write.effect.operator == "increase" and not write.term.args
    ]
    given = {item.fluent.name for item in task.problem.init if isinstance(item, s.Assignment)}
    if not (lacking := [name for name in dict.fromkeys(counters) if name not in given]):
        return task, []
    zeros = (s.Assignment("=", s.Fluent(name), 0.0) for name in lacking)
    problem = replace(task.problem, init=(*zeros, *task.problem.init))
    return replace(task, problem=problem), [f"({name}) has no starting value; taking 0" for name in lacking]

"""Puts together what is recognised in a task: the city, its rules, and the way to add a patient to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from planner.errors import listing
from planner.pddl import syntax as s
from planner.pddl.task import Task
from planner.world.city import PRIORITIES, Ambulance, City, Hospital, Patient
from planner.world.pace import STEPS, Pace
from planner.world.recognition.census import Census
from planner.world.recognition.driving import RoadSurvey
from planner.world.recognition.goals import check_rest
from planner.world.recognition.labels import Labels
from planner.world.recognition.newcomers import Newcomers
from planner.world.recognition.probe import Probe
from planner.world.recognition.resources import Resources
from planner.world.recognition.services import Carried, ServiceSurvey
from planner.world.recognition.structure import Obstacle, Role, find_structure
from planner.world.recognition.trials import Trials
from planner.world.rules import Rules


class RoutingModel:
    """A task as a city with rules. Raises an Obstacle if nothing in the domain moves, picks and drops.

    With `any_goal`, a goal that cannot be met is no error, as is right for replaying a plan or reading the map.
    """

    def __init__(self, task: Task, roles: Mapping[str, str] | None = None, any_goal: bool = False) -> None:
        self.structure = structure = find_structure(task)
        self.resources = resources = Resources(task, structure)
        self.task, self.warnings = _with_starting_costs(task, (*structure.moves, *structure.picks, *structure.drops))
        probe = Probe(self.task)
        self.labels = Labels(probe, resources, roles or {})
        self._trials, self._census = Trials(resources, probe), Census(probe, resources, self.labels, any_goal)
        self._nodes: dict[str, int] = {}
        self._services = ServiceSurvey(self._trials, self._nodes)

        carried = self._empty_vehicles()
        if not any_goal:
            check_rest(self._census.goal, probe, resources, bool(self._census.wanted))
        self._newcomers = Newcomers(self._census)
        survey = self._survey_roads()
        places = self._census.in_order([*self._census.places(), *(end for road in survey.roads for end in road)])
        self._nodes |= {name: node for node, name in enumerate(places)}
        network, has_lengths = self.labels.network(places, survey.roads, resources.moves)
        self.rules = self._build_rules(survey, carried)
        self.city = City(
            task.problem.name,
            network,
            tuple(map(self._ambulance, self._census.vehicles)),
            self._hospitals(),
            tuple(self._patient(*pair) for pair in self._census.waiting.items()),
            tuple(self._patient(*pair) for pair in self._census.bystanders.items()),
            self.rules,
            has_lengths,
            self.labels.standard or "priority" in self.labels.names,
        )
        self.warnings += [*self.labels.warnings, *self._city_warnings(), *self._census.warnings()]

    def _empty_vehicles(self) -> dict[str, Carried]:
        """Find the drops of the patients who are aboard at the start, and then take those patients out on the probe."""
        carriers, goals = self._census.carriers, self._census.goal.patients
        carried = {name: self._services.carried(own, name, goals.get(name, ())) for name, own in carriers.items()}
        for name, vehicle in carriers.items():
            mark = self._trials.probe.mark()
            self._services.unload(vehicle, name)
            if self._services.has_seat_facts and all(name in key for key in self._trials.probe.changed_since(mark)):
                self.resources.doubt(f"{name} is aboard and takes up no seat; the planners give them one")
        return carried

    def _survey_roads(self) -> RoadSurvey:
        survey, move = RoadSurvey(self._trials), self.resources.moves[0]
        for vehicle in self._census.vehicles or [self._trials.probe.make_up("#vehicle", move.operator, move.vehicle)]:
            survey.add(vehicle, partial(self._load, vehicle))
        return survey

    @property
    def _examples(self) -> dict[str, str]:
        """Return the place of each waiting patient or, if there are none, of the made-up one."""
        return self._census.waiting or {self._newcomers.template: self._newcomers.template_place}

    def _load(self, vehicle: str) -> str | None:
        """Put the first patient whom a vehicle can pick up into it on the probe, and return who that is."""
        picks, examples = self.resources.picks, self._examples.items()
        return next((name for name, place in examples if self._trials.first(picks, vehicle, place, name)), None)

    def _build_rules(self, survey: RoadSurvey, carried: Mapping[str, Carried]) -> Rules:
        resources, services, vehicles = self.resources, self._services, self._census.vehicles
        self._crews = {vehicle: services.crew(vehicle) for vehicle in vehicles}
        examples = [
            (name, place)
            for name, place in self._examples.items()
            if place in self._nodes and self._newcomers.goal_of(name)
        ]
        needs = {name: services.needs(name, place, self._newcomers.goal_of(name)) for name, place in examples}
        for name, vehicle in self._census.carriers.items():
            needs[name] = services.needs_aboard(self._crews[vehicle], carried[name])
        prices, values = self._trials.prices or {}, self._trials.probe.values
        clocks = {resources.key(resources.clock, vehicle) for vehicle in vehicles}
        return Rules(
            vehicles=tuple(survey.rules(vehicle, self._crews[vehicle], self._nodes) for vehicle in vehicles),
            needs=needs,
            beds=services.beds,
            base_cost=sum(price * float(values.get(key, key == ())) for key, price in prices.items()),
            makespan_cost=self._makespan_cost(),
            makespan_ends_at_drop=resources.latest is not None
            and all(write.term != resources.latest for move in self.structure.moves for write in move.operator.writes),
            has_clock=resources.clock is not None,
            shared_clock=resources.clock is not None and len(clocks) < len(vehicles),
            one_at_a_time=resources.latest is not None or (resources.clock is not None and len(clocks) < len(vehicles)),
            shared_seats=resources.shared_seats,
            may_set_down=services.may_set_down,
        )

    def _makespan_cost(self) -> float:
        clock, task = self.resources.clock, self.task
        cost = (self._trials.prices or {}).get(("total-time",), 0.0) * task.temporal
        if clock and task.problem.timed_literals:
            message = f"timed literals and the clock ({clock}) are two kinds of time, and the model has one"
            self.resources.obstacles.append(Obstacle.at(task.problem_source.error(message, task.problem.pos)))
        if cost < 0 or (cost and clock):
            self.resources.doubt("the planners do not aim for the metric's (total-time) as it is written")
        if latest := self.resources.latest:
            cost += (self._trials.prices or {}).get((latest.name,), 0.0)
        return max(cost, 0.0) / (1 if clock else self._trials.ticks_per_unit)

    def _patient(self, name: str, place: str) -> Patient:
        return Patient(name, self._nodes[place], self.labels.priority(name) or PRIORITIES[0])

    def _ambulance(self, name: str) -> Ambulance:
        census, place = self._census, self._census.vehicles[name]
        aboard = tuple(self._patient(patient, place) for patient, own in census.carriers.items() if own == name)
        picks = any(need.pick[self._crews[name]] for need in self.rules.needs.values())
        park = self._nodes[census.goal.parks[name]] if name in census.goal.parks else None
        return Ambulance(name, self._nodes[place], aboard, picks or census.is_ready(name), park)

    def _hospitals(self) -> tuple[Hospital, ...]:
        """Return the hospital objects or, in a domain without any, the places to which some patient may be taken."""
        places = self._census.hospitals
        if not all(drop.hospital for drop in self.resources.drops):
            drops = (drop for need in self.rules.needs.values() for options in need.drops for drop in options)
            named = self._census.in_order(drop.hospital or "" for drop in drops)
            places = {name: places.get(name, name) for name in named}
        return tuple(Hospital(name, self._nodes[place]) for name, place in places.items())

    def _city_warnings(self) -> Iterator[str]:
        city = self.city
        if city.has_priorities and (unranked := [p.name for p in city.patients if not self.labels.priority(p.name)]):
            yield f"no priority is given for {listing(unranked, 5)}; taking 1, the least severe"
        if off_duty := [ambulance.name for ambulance in city.ambulances if not ambulance.available]:
            yield f"not available, and so given no patient: {listing(off_duty, 5)}"

    @property
    def is_misread(self) -> bool:
        """Return whether the task only looks like one of routing: it has more to it, and nobody to deliver."""
        carried = any(ambulance.aboard for ambulance in self.city.ambulances)
        doubtful = self.resources.obstacles or self.resources.ignored
        return bool(doubtful) and not (self.city.hospitals and (self.city.patients or carried))

    @cached_property
    def pace(self) -> Pace:
        """Return the ticks that the first vehicle needs for each road, and for a typical pick and drop."""
        if not self.task.durative:
            return STEPS
        offers = (pair for need in self.rules.needs.values() for pair in zip(need.pick, need.drops, strict=True))
        ticks = ((pick.ticks, drops[0].ticks) for pick, drops in offers if pick and pick.ticks and drops)
        vehicles = self.rules.vehicles
        roads = vehicles[0].empty.ticks if vehicles else np.ones(len(self.city.network.roads))
        return Pace(self._trials.ticks_per_unit, *next(ticks, (1, 1)), roads)

    def admit(self, patient: Patient) -> None:
        """Extend the rules to a patient who arrives during the run."""
        name, place = patient.name, self.city.network.names[patient.node]
        if name not in self.task.objects:
            self._newcomers.add(patient, place)
            self.rules.needs[name] = self._services.needs(name, place, self._newcomers.goal_of(name))

    def template_warnings(self, later: Iterable[Patient]) -> list[str]:
        """Warn if later patients take after the first one of the problem, though its patients are not all alike."""
        needs = [self.rules.needs[patient.name] for patient in self.city.patients]
        kinds = {(*map(id, need.drops), *(pick and (pick.size, pick.windows) for pick in need.pick)) for need in needs}
        if len(kinds) < 2 or all(patient.like or patient.name in self.task.objects for patient in later):
            return []
        template = self._newcomers.template
        return [f"later patients have the needs and the goal of {template}; a column 'like' can name another patient"]

    def task_with(self, arrivals: Sequence[Patient]) -> Task:
        """Return the task with later patients in its problem from the start."""
        return self._newcomers.added_to(self.task, arrivals)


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

"""One dispatch run: a task, the executor that works on it, and the checked result."""

from dataclasses import asdict, replace
from functools import cached_property

from planner.dispatch.settings import Settings
from planner.dispatch.spawn import Spawner
from planner.dispatch.start import start
from planner.errors import NoSolution
from planner.inputs.arrivals import arrivals_text
from planner.pddl.from_world import completed_problem, lacks_starting_cost
from planner.pddl.plan_file import entries_of
from planner.pddl.task import Task
from planner.pddl.to_world import read_city
from planner.pddl.validator import validate_plan
from planner.pddl.vocabulary import Vocabulary
from planner.report.result import PlanResult, Record
from planner.world.stop import Stop
from planner.world.totals import add_up


class Run:
    def __init__(self, task: Task, settings: Settings, stop: Stop, expects_calls: bool = False) -> None:
        self.task, self.settings, self.stop = task, settings, stop
        self.words = Vocabulary(task)
        self.city, assumed = read_city(self.words)
        self.warnings = [*task.warnings, *assumed]
        if lacks_starting_cost(self.words):
            self.warnings.append("(total-cost) has no starting value; taking 0")
        self.executor = start(self.city, settings, stop, expects_calls)

    @cached_property
    def spawner(self) -> Spawner:
        return Spawner(self.city, self.executor.planner.paths, self.task.objects, self.settings.seed)

    def result(self, **further_settings: object) -> PlanResult:
        """The finished plan, if the user's own domain accepts it."""
        executor, city = self.executor, self.city
        actions, arrivals = executor.actions, executor.arrivals
        task = replace(self.task, problem=completed_problem(self.words, city.network, arrivals))
        verdict = validate_plan(task, entries_of(actions))
        if not verdict.valid:
            raise NoSolution(
                f"{task.domain_source.file} or the goal differs from the standard ambulance world, "
                f"and rejects the plan that suits that world: {verdict.explanation}"
            )
        totals = add_up(city, arrivals, actions)
        warnings = self.warnings + ["the search was cut short; this is its best plan so far"] * self.stop.cut_short
        return PlanResult(
            problem=city.name,
            planner=self.settings.planner,
            steps=totals.steps,
            distance=totals.distance,
            wait=totals.wait,
            wait_by_priority=totals.wait_by_priority,
            delivered=totals.delivered,
            valid=verdict.valid,
            metric=verdict.metric,
            routes=totals.routes,
            labels={patient.name: patient.label for patient in arrivals if patient.label},
            plan=tuple(map(str, actions)),
            cut_short=self.stop.cut_short,
            settings=asdict(self.settings) | further_settings,
            warnings=tuple(warnings),
            _record=Record(task, arrivals_text(arrivals, city.network) if executor.expects_calls else None),
        )

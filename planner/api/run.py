"""One dispatch run: a task, the executor that works on it, and the checked result."""

from dataclasses import replace
from functools import cached_property

from planner.api.engines import ENGINE_ADVICE
from planner.api.replayed import replay_plan
from planner.dispatch.settings import Settings
from planner.dispatch.spawn import Spawner
from planner.dispatch.start import start
from planner.errors import NoSolution
from planner.pddl.differences import differences
from planner.pddl.from_world import completed_problem, lacks_starting_cost
from planner.pddl.plan_file import Entry, entries_of
from planner.pddl.task import Task
from planner.pddl.timing import DomainPace
from planner.pddl.to_world import read_city
from planner.pddl.vocabulary import ForeignDomain, Vocabulary
from planner.report.result import PlanResult
from planner.world.pace import STEPS
from planner.world.stop import Stop


class Rejected(NoSolution):
    """The user's domain does not accept the plan that suits the standard one."""


class Run:
    def __init__(self, task: Task, settings: Settings, stop: Stop, expects_calls: bool = False) -> None:
        self.task, self.settings, self.stop = task, settings, stop
        try:
            self.words = Vocabulary(task)
            self.city, assumed = read_city(self.words)
        except ForeignDomain as error:
            error.message += f"; {ENGINE_ADVICE}"
            raise
        self.warnings = [*task.warnings, *assumed]
        if lacks_starting_cost(self.words):
            self.warnings.append("(total-cost) has no starting value; taking 0")
        if not settings.has_objective and settings.weights != Settings().weights:
            self.warnings.append(f"the {settings.planner} planner has its own costs, and ignores objective and weights")
        self.pace = DomainPace(self.words, self.city) if task.durative else STEPS
        self.executor = start(self.city, settings, stop, expects_calls, self.pace)

    @cached_property
    def spawner(self) -> Spawner:
        return Spawner(self.city, self.executor.planner.paths, self.task.objects, self.settings.seed)

    def entries(self) -> list[Entry]:
        actions = self.executor.actions
        entries = self.pace.entries(actions) if isinstance(self.pace, DomainPace) else entries_of(actions)
        return [entry._replace(args=self.words.arranged(entry.name, entry.args)) for entry in entries]

    def result(self, **further_settings: object) -> PlanResult:
        """The finished plan, if the user's own domain accepts it."""
        executor = self.executor
        task = replace(self.task, problem=completed_problem(self.words, self.city.network, executor.arrivals))
        arrivals = executor.arrivals if executor.expects_calls else None
        replayed = replay_plan(task, self.entries(), (self.words, self.city), arrivals)
        if not replayed.verdict.valid:
            how = differences(self.words) or "or the goal differs from the standard one"
            reason = f"{task.domain_source.file} {how}, and rejects our plan: {replayed.verdict.explanation}"
            raise Rejected(f"{reason}; {ENGINE_ADVICE}")
        result = replayed.result(
            self.settings.planner,
            executor.replans,
            cut_short=self.stop.cut_short,
            settings=self.settings.to_json() | further_settings,
            warnings=(
                *self.warnings,
                *["the search was cut short; this is its best plan so far"] * self.stop.cut_short,
            ),
        )
        if self.settings.planner != "exact" or executor.expects_calls:
            return result
        from planner.dispatch.exact import TOLERANCE, ExactPlanner

        assert isinstance(executor.planner, ExactPlanner)
        optimal = executor.planner.bound >= result.distance * (1 - 2 * TOLERANCE)
        return replace(result, optimal=optimal, bound=result.distance if optimal else executor.planner.bound)

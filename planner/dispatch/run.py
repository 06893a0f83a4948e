"""One dispatch run: a task, the executor that works on it, and the checked result."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from planner.core.time_limit import TimeLimit
from planner.dispatch.engines import engine_advice
from planner.dispatch.executor import Executor
from planner.dispatch.options import Settings
from planner.dispatch.problem import TOLERANCE
from planner.dispatch.report.result import PlanResult, plan_result
from planner.dispatch.spawn import Spawner
from planner.errors import NoSolution
from planner.files.text import FilePath
from planner.pddl.plan_file import Entry
from planner.pddl.syntax import Fluent, Metric
from planner.pddl.task import Task
from planner.pddl.writer import show
from planner.world.city import Patient
from planner.world.differences import domain_differences
from planner.world.from_pddl import read_city
from planner.world.goals import goal_caveats
from planner.world.pace import STEPS
from planner.world.replayed import replay_plan, with_arrivals
from planner.world.steps import entries_of
from planner.world.timing import DomainPace
from planner.world.to_pddl import completed_problem, lacks_starting_cost
from planner.world.vocabulary import ForeignDomain, Vocabulary


class Rejected(NoSolution):
    """The built-in planners have no plan for a task that differs from the standard one, though an engine may."""


class Run:
    """Reads the city from a task, executes a planner on it, and validates the plan against the user's domain."""

    def __init__(
        self,
        task: Task,
        settings: Settings,
        stop: TimeLimit,
        expects_calls: bool = False,
        arrivals: FilePath | None = None,
    ) -> None:
        self.task, self.settings, self.stop = task, settings, stop
        try:
            self.words = Vocabulary(task)
            city, assumed = read_city(self.words)
        except ForeignDomain as error:
            error.message += f"; {engine_advice(task)}"
            raise
        self.city, self.scheduled, deferred = with_arrivals(task, city, arrivals)
        self.caveats = goal_caveats(self.words, city)
        """These say where the planners solve something other than the task. With any, no bound is reported."""
        if how := domain_differences(self.words):
            self.caveats.insert(0, f"{task.domain_source.file} {how}, which the planners do not take into account")
        self.pace = DomainPace(self.words, self.city) if task.durative else STEPS
        self.warnings = [*task.warnings, *self.caveats, *assumed, *deferred, *self._option_warnings()]
        self.executor = Executor(self.city, settings, stop, expects_calls or arrivals is not None, self.pace)

    def _option_warnings(self) -> Iterable[str]:
        """Yield warnings about parts of the task and the settings that are assumed or ignored."""
        metric, settings = self.task.problem.metric, self.settings
        if lacks_starting_cost(self.words):
            yield "(total-cost) has no starting value; taking 0"
        if metric and metric != Metric("minimize", Fluent(self.words.functions.get("total-cost", ""))):
            yield f"the planners do not aim to {metric.direction} {show(metric.expression)}; it is only reported"
        if not settings.has_objective and settings.weights != Settings().weights:
            yield f"the {settings.planner} planner has its own costs, and ignores objective and weights"
        if isinstance(self.pace, DomainPace) and self.pace.speeds_differ:
            yield "the ambulances differ in speed; the plan's times are true, but it is made as if all were the first"

    @cached_property
    def spawner(self) -> Spawner:
        return Spawner(self.city, self.executor.planner.paths, self.task.objects, self.settings.seed)

    def execute(self, spawned: Iterable[Patient] = ()) -> None:
        """Run to the end, with the patients of the arrivals table and those who are `spawned`."""
        try:
            self.executor.run([*self.scheduled, *spawned])
        except NoSolution as error:
            if not self.caveats:
                raise
            reason = str(error).replace("no plan exists", "our planners find no plan")
            raise Rejected(f"{reason}. But {'; '.join(self.caveats)}; {engine_advice(self.task)}") from None

    def entries(self) -> list[Entry]:
        """Return the plan so far, with times and the order of arguments as the user's domain has them."""
        actions = self.executor.actions
        entries = self.pace.entries(actions) if isinstance(self.pace, DomainPace) else entries_of(actions)
        return [entry._replace(args=self.words.order_args(entry.name, entry.args)) for entry in entries]

    def result(self, **further_settings: object) -> PlanResult:
        """Return the finished plan with its figures, or raise Rejected if the user's domain does not accept it."""
        executor, cut_short = self.executor, self.stop.cut_short
        task = replace(self.task, problem=completed_problem(self.words, self.city.network, executor.arrivals))
        arrivals = executor.arrivals if executor.expects_calls else None
        replayed = replay_plan(task, self.entries(), (self.words, self.city), arrivals)
        if not replayed.verdict.valid:
            how = domain_differences(self.words) or "or the goal differs from the standard one"
            reason = f"{task.domain_source.file} {how}, and rejects our plan: {replayed.verdict.explanation}"
            raise Rejected(f"{reason}; {engine_advice(task)}")
        warnings = (*self.warnings, *["the search was cut short; this is its best plan so far"] * cut_short)
        settings = self.settings.to_json() | further_settings
        result = plan_result(
            replayed, self.settings.planner, executor.replans, cut_short=cut_short, settings=settings, warnings=warnings
        )
        if (bound := executor.planner.bound) is None or executor.expects_calls or self.caveats:
            return result
        optimal = bound >= result.distance * (1 - 2 * TOLERANCE)
        return replace(result, optimal=optimal, bound=result.distance if optimal else bound)

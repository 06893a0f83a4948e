"""The replications of a study, each a job that any process can carry out."""

import pickle
import threading
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from planner.core.time_limit import TimeLimit
from planner.errors import InputError
from planner.simulation.problem import Scenario
from planner.simulation.solvers.calls import Calls, draw_calls
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.event_loop import run
from planner.simulation.solvers.fleet import CallRecords
from planner.simulation.solvers.outcome import Outcome, outcome_of
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import Rule
from planner.simulation.solvers.travel_times import compute_travel_times


class Job(NamedTuple):
    policy: str
    size: int
    replication: int
    keep: int
    """See `outcome_of`."""


@dataclass(frozen=True, eq=False)
class Study:
    scenario: Scenario
    policies: dict[str, Policy]
    days: float
    warm_up_days: float
    seed: int

    def calls(self, replication: int) -> Calls:
        return draw_calls(self.scenario, self.days, self.warm_up_days, self.seed, replication)


@dataclass(eq=False)
class StudyRunner:
    """A study with its large tables."""

    study: Study
    context: PolicyContext
    _rules: dict[tuple[str, int], Rule] = field(default_factory=dict)

    def rule(self, name: str, size: int) -> Rule:
        with _LOCK:
            if (name, size) not in self._rules:
                self._rules[name, size] = self.study.policies[name].rule(self.context, size)
            return self._rules[name, size]

    def run(self, name: str, size: int, calls: Calls, orders: bool = False) -> CallRecords:
        rule, make = self.rule(name, size), self.study.policies[name].make_decide
        room = 8 * len(calls.time_min) + 1 if orders else 0
        while True:
            decide = make(self.context, rule.homes) if make else None
            records = run(self.context.travel, self.study.scenario.service, rule, calls, decide, room)
            if not orders or records.order_count[0] < room:
                return records
            room *= 8

    def outcome(self, job: Job) -> Outcome:
        calls = self.study.calls(job.replication)
        return outcome_of(self.study.scenario.service, calls, self.run(job.policy, job.size, calls), job.size, job.keep)


_LOCK = threading.RLock()
_RUNNERS: dict[bytes, StudyRunner] = {}


def run_in_worker(packed: bytes, job: Job) -> Outcome | InputError:
    """In a worker. It makes the tables of the pickled study itself, once, as that is quicker than sending them."""
    with _LOCK:
        if (key := sha256(packed).digest()) not in _RUNNERS:
            _RUNNERS.clear()
            study = pickle.loads(packed)
            context = PolicyContext(study.scenario, compute_travel_times(study.scenario), study.seed, TimeLimit())
            _RUNNERS[key] = StudyRunner(study, context)
        runner = _RUNNERS[key]
    try:
        return runner.outcome(job)
    except InputError as error:  # raised for a user's policy
        return error

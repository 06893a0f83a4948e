"""What `plan` returns."""

from dataclasses import dataclass, field, fields
from typing import Any

from planner.inputs.text import FilePath
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem
from planner.report.run_folder import write_run_folder
from planner.world.steps import plan_text
from planner.world.totals import Trip


@dataclass(frozen=True)
class Record:
    """What a run folder needs beyond the figures."""

    task: Task
    arrivals_csv: str | None


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    """A validated plan and its figures. The fields are the keys of ``plan --json``."""

    problem: str
    planner: str
    steps: int
    distance: float
    wait: int
    wait_by_priority: dict[int, int]
    delivered: int
    valid: bool
    metric: float | None
    cut_short: bool
    routes: dict[str, Trip]
    labels: dict[str, str]
    """The user's own text for each later patient whose name had to be changed for PDDL."""
    plan: tuple[str, ...] = field(repr=False)
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    _record: Record = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        plain = {item.name: getattr(self, item.name) for item in fields(self) if not item.name.startswith("_")}
        return plain | {
            "wait_by_priority": {str(priority): wait for priority, wait in self.wait_by_priority.items()},
            "routes": {name: {"stops": list(t.stops), "distance": t.distance} for name, t in self.routes.items()},
            "plan": list(self.plan),
            "warnings": list(self.warnings),
        }

    def save(self, folder: FilePath) -> None:
        """Write a run folder, whole or not at all."""
        record = self._record
        files = {
            "domain.pddl": write_domain(record.task.domain),
            "problem.pddl": write_problem(record.task.problem),
            "plan.txt": plan_text(self.plan),
        }
        if record.arrivals_csv is not None:
            files["arrivals.csv"] = record.arrivals_csv
        write_run_folder(folder, self.to_json(), files)

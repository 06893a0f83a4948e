"""The result that `plan` returns, and the files of its run folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from planner.files.text import FilePath
from planner.pddl.portable import PortableTask
from planner.pddl.task import Task
from planner.viewer.plan_scene import plan_scene
from planner.viewer.run_folder import write_run_folder
from planner.viewer.scene import Scene
from planner.world.arrivals import arrivals_text
from planner.world.events import Time
from planner.world.replayed import Replayed
from planner.world.steps import plan_text
from planner.world.totals import Trip, plan_totals


@dataclass(frozen=True)
class Record:
    """The data that a run folder needs beyond the result's figures."""

    task: Task
    arrivals_csv: Callable[[Mapping[str, str]], str] | None
    """This writes the table of later patients, given the objects' new names in the folder."""
    scene: Callable[[], Scene]

    def files(self, plan: Sequence[str]) -> dict[str, str]:
        """Return the text of each file of the run folder by its name."""
        portable = PortableTask(self.task)
        domain, problem, lines = portable.texts(plan)
        files = {"domain.pddl": domain, "problem.pddl": problem, "plan.txt": plan_text(lines)}
        if self.arrivals_csv is not None:
            files["arrivals.csv"] = self.arrivals_csv(portable.renaming.new["object"])
        return files


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    """A validated plan and its figures. The fields are the keys of ``plan --json``."""

    problem: str
    planner: str
    steps: int
    timed: bool
    makespan: Time
    distance: float | None
    """This and the next three are None where the task's domain does not tell them."""
    wait: Time | None
    wait_by_priority: dict[int, Time] | None
    delivered: int | None
    valid: bool
    metric: float | None
    bound: float | None = None
    """No plan does better than this in the objective, distance or metric. Only the exact planner proves one."""
    optimal: bool = False
    cut_short: bool = False
    routes: dict[str, Trip]
    labels: dict[str, str]
    """The user's own text for each later patient whose name had to be changed for PDDL."""
    plan: tuple[str, ...] = field(repr=False)
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    _record: Record = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        plain = {item.name: getattr(self, item.name) for item in fields(self) if not item.name.startswith("_")}
        waits = self.wait_by_priority
        return plain | {
            "wait_by_priority": None if waits is None else {str(level): wait for level, wait in waits.items()},
            "routes": {name: {"stops": list(t.stops), "distance": t.distance} for name, t in self.routes.items()},
            "plan": list(self.plan),
            "warnings": list(self.warnings),
        }

    def save(self, folder: FilePath) -> None:
        """Write a run folder, whole or not at all."""
        write_run_folder(folder, self.to_json(), self._record.files(self.plan), self._record.scene())


def plan_result(replayed: Replayed, planner: str, replans: Sequence[Time] = (), **facts: Any) -> PlanResult:
    """Build the result of a replayed plan. `facts` are the fields that the plan itself does not determine."""
    arrivals, network = replayed.arrivals or (), replayed.city.network
    table = None if replayed.arrivals is None else partial(arrivals_text, arrivals, network)
    return PlanResult(
        problem=replayed.city.name,
        planner=planner,
        valid=replayed.verdict.valid,
        metric=replayed.verdict.metric,
        timed=replayed.timed,
        labels={patient.name: patient.label for patient in arrivals if patient.label},
        plan=tuple(map(str, replayed.plan)),
        _record=Record(replayed.task, table, partial(plan_scene, replayed, f"{planner} planner", replans)),
        **vars(plan_totals(replayed.city, arrivals, replayed.events, replayed.timed)),
        **facts,
    )

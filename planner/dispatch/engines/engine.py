"""What ambuplan needs to know about an engine in order to run it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from math import ceil, inf
from pathlib import Path

from planner.dispatch.engines.features import Feature
from planner.dispatch.engines.process import LOG
from planner.pddl.portable.requirements import with_requirements
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem

DOMAIN, PROBLEM = "domain.pddl", "problem.pddl"
INSTALL = "install ambuplan with its 'engines' extra (pip install '.[engines]' in its folder)"


@dataclass(frozen=True)
class Job:
    """The settings of one run of an engine."""

    folder: Path
    seconds: float
    anytime: bool
    """Whether the engine should go on improving its plan until it is stopped."""
    seed: int

    @property
    def backstop(self) -> int:
        """The engine should end by itself after this many seconds, in case ambuplan is killed before it."""
        return ceil(min(self.seconds, 10**6)) + 5

    @property
    def log(self) -> str:
        return (self.folder / LOG).read_text(encoding="utf-8", errors="replace")

    @property
    def limited(self) -> bool:
        return self.seconds < inf


class Engine(ABC):
    """A planner of another project that runs as a process, reads PDDL files and writes plans."""

    name: str
    package: str
    features: frozenset[Feature]
    improves = True
    """Whether the engine has an anytime mode."""
    reads_subtypes = True

    @property
    def home(self) -> Path | None:
        """This is the folder of the engine's Python package, or None if that is not installed."""
        spec = find_spec(self.package)
        return Path(spec.origin).parent if spec and spec.origin else None

    def missing(self) -> str | None:
        """Return what the user must do before the engine can run, or None if it is ready."""
        return None if self.home and find_spec("psutil") else INSTALL

    def translate(self, task: Task) -> Task:
        """Return a normalized task in the form that the engine reads."""
        return task

    @abstractmethod
    def command(self, job: Job) -> list[str]:
        """Return the command that plans for DOMAIN and PROBLEM in the job's folder."""

    @abstractmethod
    def plans(self, job: Job) -> list[str]:
        """Return the text of each plan that the engine has written, oldest first. The last may be unfinished."""

    def failure(self, job: Job, status: int) -> str:
        """Return why the engine ended by itself without a plan."""
        ending = "it crashed" if status < 0 else f"it ended with status {status}" if status else "it gave up"
        last_words = " ".join(" ".join(job.log.strip().splitlines()[-3:]).split())[-300:]
        return f"{ending} ({last_words})" if last_words else ending

    def proves_unsolvable(self, task: Task, status: int | None) -> bool:
        """Return whether the engine's exit status shows that no other engine need try the task."""
        return False


def write_task(task: Task, folder: Path) -> None:
    """Write DOMAIN and PROBLEM, with the requirements that the task has."""
    task = with_requirements(task)
    (folder / DOMAIN).write_text(write_domain(task.domain), encoding="utf-8")
    (folder / PROBLEM).write_text(write_problem(task.problem), encoding="utf-8")


def numbered_files(folder: Path, pattern: str) -> list[str]:
    """Return the texts of the files whose names are `pattern` with 1, 2 and so on in place of its braces."""
    texts: list[str] = []
    while (file := folder / pattern.format(len(texts) + 1)).exists():
        texts.append(file.read_text(encoding="utf-8", errors="replace"))
    return texts

"""The engines that ambuplan runs directly from their packages, so that no other reader of PDDL comes between."""

import re
import shutil
import sys

from planner.dispatch.engines.action_costs import with_action_costs
from planner.dispatch.engines.engine import DOMAIN, PROBLEM, Engine, Job, numbered_files
from planner.dispatch.engines.features import Feature
from planner.dispatch.engines.sequential import sequential_task
from planner.pddl.task import Task


class FastDownward(Engine):
    """Fast Downward (Helmert, 2006) as LAMA (Richter and Westphal, 2010), or as only LAMA's first search."""

    name, package = "fast-downward", "up_fast_downward"
    features = frozenset({Feature.DURATIVE, Feature.DERIVED})
    _UNSOLVABLE, _EXHAUSTED, _OUT_OF_MEMORY = (10, 11), (12, 13), (20, 22, 24)

    def translate(self, task: Task) -> Task:
        return with_action_costs(sequential_task(task))

    def command(self, job: Job) -> list[str]:
        driver = [sys.executable, f"{self.home}/downward/fast-downward.py"]
        if job.limited and sys.platform != "win32":
            driver += ["--overall-time-limit", f"{job.backstop}s"]
        alias, plan_file = ("lama", "plan") if job.anytime else ("lama-first", "plan.1")
        return [*driver, "--alias", alias, "--plan-file", plan_file, DOMAIN, PROBLEM]

    def plans(self, job: Job) -> list[str]:
        return [text for text in numbered_files(job.folder, "plan.{}") if "; cost" in text]

    def failure(self, job: Job, status: int) -> str:
        if status in self._UNSOLVABLE + self._EXHAUSTED:
            return "its search shows the goal to be out of reach"
        return "it ran out of memory" if status in self._OUT_OF_MEMORY else super().failure(job, status)

    def proves_unsolvable(self, task: Task, status: int | None) -> bool:
        return status in self._UNSOLVABLE and not task.durative


class Enhsp(Engine):
    """ENHSP (Scala, Haslum, Thiébaux and Ramírez, 2016), with greedy best-first search on a given heuristic."""

    name, package = "enhsp", "up_enhsp"
    features = frozenset({Feature.DURATIVE, Feature.NUMERIC})

    def __init__(self, *heuristic: str) -> None:
        self._heuristic = heuristic

    def missing(self) -> str | None:
        steps = [super().missing(), None if shutil.which("java") else "install Java 17 or later for ENHSP"]
        return " and ".join(filter(None, steps)) or None

    def translate(self, task: Task) -> Task:
        return sequential_task(task)

    def command(self, job: Job) -> list[str]:
        java = ["java", "-XX:-UsePerfData", "-jar", f"{self.home}/ENHSP/enhsp.jar"]
        options = ["-anytime"] * job.anytime + ["-timeout", str(job.backstop)] * job.limited
        return [*java, "-o", DOMAIN, "-f", PROBLEM, "-h", *self._heuristic, "-s", "gbfs", "-npm", *options]

    def plans(self, job: Job) -> list[str]:
        return re.findall(r"Found Plan:(.*?)Plan-Length:", job.log, re.DOTALL)

    def failure(self, job: Job, status: int) -> str:
        if "unsolvable" in job.log.lower():
            return "its search shows the goal to be out of reach"
        return super().failure(job, status)


class Lpg(Engine):
    """LPG-td (Gerevini, Saetti and Serina, 2006), a local search for temporal and numeric tasks."""

    name, package = "lpg", "up_lpg"
    features = frozenset(Feature) - {Feature.CONTINUOUS}

    def missing(self) -> str | None:
        advice = super().missing()
        return advice and f"{advice}, which has LPG on x86-64 for Linux up to Python 3.12 and Windows up to 3.13"

    def command(self, job: Job) -> list[str]:
        program = f"{self.home}/{'winlpg.exe' if sys.platform == 'win32' else 'lpg'}"
        options = ["-n", "1000" if job.anytime else "1", "-seed", str(job.seed % 10**9 + 1)]
        return [program, "-o", DOMAIN, "-f", PROBLEM, "-out", "plan", "-cputime", str(job.backstop), *options]

    def plans(self, job: Job) -> list[str]:
        texts = numbered_files(job.folder, "plan_{}.SOL")
        return [text for text in texts if "no solution" not in text]

"""The public functions that validate plans and convert problems to standard PDDL."""

from planner.files.text import FilePath
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.pddl.validator import Verdict, validate_plan
from planner.pddl.writer import write_problem
from planner.world.load import load_task


def validate(domain: FilePath, problem: FilePath, plan: FilePath | None = None) -> Verdict:
    """Check a plan against a domain as it is written. Without a plan, check the two files."""
    task = load_task(problem, domain)
    if plan is None:
        return Verdict(valid=True, warnings=task.warnings)
    return validate_plan(task, parse_plan(Source.read(plan)))


def convert(problem: FilePath) -> str:
    """Return a problem of the ambulance domain as standard PDDL. It may be in the dialect of Baldassarre et al."""
    return write_problem(load_task(problem).problem)

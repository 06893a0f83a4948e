"""Loads a domain and a problem into a checked task."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from planner.errors import InputError
from planner.files.text import FilePath
from planner.pddl.check import check
from planner.pddl.parser import parse
from planner.pddl.source import Source
from planner.pddl.syntax import Domain, Problem
from planner.pddl.task import Task
from planner.world import dialect


@cache
def shipped_domain(name: str = "ambulance") -> Source:
    """Return a file of domains/, which a wheel holds inside the package and a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    file = package / "domains" / f"{name}.pddl"
    if not file.exists():
        file = package.parent / "domains" / file.name
    return Source(file.read_text(encoding="utf-8"), f"domains/{file.name}")


def read_definition(source: Source) -> Domain | Problem:
    """Read a domain or a problem. A problem in the dialect of Baldassarre et al. comes back as standard PDDL."""
    return dialect.parse_dialect(source) if dialect.is_dialect_problem(source) else parse(source)


def load_task(problem: FilePath, domain: FilePath | None = None) -> Task:
    """Read and check a problem file and its domain. Without a domain, the standard one is used."""
    domain_source = None if domain is None else Source.read(domain)
    return make_task(Source.read(problem), domain_source)


def make_task(problem_source: Source, given: Source | None = None) -> Task:
    """Parse and check a problem with the `given` domain, or with the standard one."""
    warnings, domain_given = [], given is not None
    if given and dialect.is_report_domain(given):
        warnings.append(f"{given.file} is the report's domain, which is not legal PDDL; using the standard one")
        given = None
    domain_source = given or shipped_domain()
    domain = read_definition(domain_source)
    if not isinstance(domain, Domain):
        message = "this is a problem, where the domain should be; give the domain first, then the problem"
        raise domain_source.error(message, domain.pos)
    problem = None if dialect.is_report_domain(problem_source) else read_definition(problem_source)
    if not isinstance(problem, Problem):
        message = "this is a domain, where the problem should be"
        message += "; give the domain first, then the problem" if domain_given else "; name a problem"
        raise problem_source.error(message, problem.pos if problem else 0)

    mismatch = problem.domain != domain.name and not dialect.is_dialect_problem(problem_source)
    other = f"the problem is for the domain '{problem.domain}'"
    if mismatch:
        used = f"{given.file} defines '{domain.name}'" if given else "none was given, so the standard one is used"
        other = f"{other}, but {used}"
        warnings.append(other)
    task = Task(domain, replace(problem, domain=domain.name), domain_source, problem_source, tuple(warnings))
    try:
        check(task)
    except InputError as error:
        if mismatch and error.file == problem_source.file:
            error.message += f" ({other})"
        raise
    return task


def standard_task(problem: Problem) -> Task:
    """Pair a problem that the program built with the shipped domain that it names, without checking it."""
    domain = parse(shipped_domain(problem.domain))
    assert isinstance(domain, Domain)
    return Task(domain, problem, shipped_domain(problem.domain), Source("", problem.name))

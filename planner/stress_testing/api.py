"""Stress testing: runs every planner on many generated cities, and validates each plan again once it is saved."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from generators.stress_cases import StressCase, stress_case
from planner.core.jobs import run_jobs
from planner.core.time_limit import TimeLimit
from planner.dispatch.api import plan
from planner.dispatch.options import PLANNERS, Settings
from planner.dispatch.report.result import PlanResult
from planner.errors import InputError
from planner.files.table import csv_text
from planner.files.text import FilePath
from planner.pddl.writer import write_problem
from planner.viewer.run_folder import RESULT, check_run_folder, write_run_folder
from planner.world.api import validate
from planner.world.load import shipped_domain
from planner.world.to_pddl import city_problem

Row = dict[str, Any]

_SIZES = ("nodes", "roads", "ambulances", "hospitals", "patients")
COLUMNS = (
    "case",
    "shape",
    *_SIZES,
    "timed",
    "options",
    "planner",
    "valid",
    "distance",
    "wait",
    "steps",
    "seconds",
    "error",
)
_TIMED_DOMAIN = "ambulance-temporal.pddl"


@dataclass(frozen=True)
class StressResult:
    """The result of `stress`. The fields, but for the rows, are the keys of ``stress --json``."""

    cases: int
    runs: int
    failed: int
    cut_short: bool
    output: str
    failures: list[dict[str, Any]]
    """For each failed run: its case, planner, error, problem file and the command that repeats it."""
    planners: dict[str, dict[str, float]]
    """For each planner: its valid runs, their seconds, and its mean distance and wait as multiples of the best."""
    rows: list[Row] = field(repr=False)
    """The rows of results.csv, one for each case and planner."""

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "rows"} | {"valid": not self.failed}


def stress(
    output: FilePath = "stress",
    *,
    cases: int = 100,
    planners: Sequence[str] = tuple(PLANNERS),
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[], object] | None = None,
) -> StressResult:
    """Run each planner on each case, and write a table, two plots and the failing cases into a folder.

    `progress` is called after each case.
    """
    from planner.stress_testing.report import by_planner, stress_plots

    if not 1 <= cases <= 1_000_000 or not planners:
        raise InputError("a sweep needs from 1 to 1,000,000 cases, and a planner")
    names = tuple(dict.fromkeys(Settings(planner=name, seed=seed).planner for name in planners))
    check_run_folder(output, (RESULT, "results.csv", "quality.png", "time.png"))
    done: dict[int, list[Row]] = {}
    with TimeLimit(time_limit) as stop:
        for number, rows in run_jobs(partial(run_case, seed, names), range(cases), stop, jobs, scheduler):
            died = {"valid": False, "error": "the worker process died"}
            done[number] = rows or [_blank_row(number, stress_case(seed, number), name) | died for name in names]
            if progress:
                progress()
    rows = [row for number in sorted(done) for row in done[number]]

    files: dict[str, str | bytes] = {"results.csv": csv_text([COLUMNS, *([row[c] for c in COLUMNS] for row in rows)])}
    failures = []
    for row in (row for row in rows if not row["valid"]):
        inputs = _input_files(stress_case(seed, row["case"]))
        paths = [str(Path(output) / name) for name in inputs]
        command = f"ambuplan plan {shlex.join(paths)} --planner {row['planner']} {row['options']}"
        failures.append(
            {key: row[key] for key in ("case", "planner", "error")} | {"file": paths[-1], "command": command}
        )
        files |= inputs
    if failures:
        files["failures.txt"] = "".join(f"# {failure['error']}\n{failure['command']}\n" for failure in failures)
    result = StressResult(
        len(done), len(rows), len(failures), len(done) < cases, str(output), failures, by_planner(rows), rows
    )
    write_run_folder(
        output, result.to_json() | {"settings": {"cases": cases, "seed": seed}}, files | stress_plots(rows)
    )
    return result


def run_case(seed: int, planners: Sequence[str], number: int) -> list[Row]:
    """Generate one case, run each planner on it, and return a row of results for each."""
    case, rows = stress_case(seed, number), []
    _warm_up(tuple(planners))
    with TemporaryDirectory() as scratch:
        files = _write_inputs(case, scratch)
        for name in planners:
            row, began = _blank_row(number, case, name), perf_counter()
            try:
                result = plan(*files, planner=name, **case.options)
                row |= {"seconds": round(perf_counter() - began, 4), "steps": result.steps}
                row |= {"distance": round(result.distance, 6), "wait": result.wait}
                row["error"] = _check_saved_plan(case, result, Path(scratch))
            except Exception as error:  # finding these is the point
                row["error"] = " ".join(f"{type(error).__name__}: {error}".replace(scratch, "").split())
            rows.append(row | {"valid": not row["error"]})
    for row in (row for row in rows if row["planner"] == "exact" and row["valid"] and "spawn" not in case.options):
        if shorter := [r["planner"] for r in rows if r["valid"] and r["distance"] < row["distance"] * (1 - 1e-6)]:
            row |= {"valid": False, "error": f"{shorter[0]} found a shorter plan than the proven optimum"}
    return rows


@cache
def _warm_up(planners: tuple[str, ...]) -> None:
    """Run each planner once, so that loading and compiling do not count as the time of a process's first case."""
    with TemporaryDirectory() as scratch:
        for name in planners:
            with suppress(Exception):  # the cases will show it
                plan(*_write_inputs(stress_case(0, 0), scratch), planner=name)


def _input_files(case: StressCase) -> dict[str, str]:
    """Return the text of a case's files by name: the domain, if it is not the standard one, then the problem."""
    domain = {_TIMED_DOMAIN: shipped_domain("ambulance-temporal").text} if case.timed else {}
    return domain | {f"{case.city.name}.pddl": write_problem(city_problem(case.city))}


def _write_inputs(case: StressCase, folder: str) -> list[Path]:
    """Write a case's files, and return their paths as `plan` takes them: the problem, then any domain."""
    paths = {Path(folder) / name: text for name, text in reversed(_input_files(case).items())}
    for path, text in paths.items():
        path.write_text(text, encoding="utf-8")
    return list(paths)


def _blank_row(number: int, case: StressCase, planner: str) -> Row:
    """Return a row that describes the case, with its results still empty."""
    city, options = case.city, case.options
    roads = len({frozenset(ends) for ends in city.network.roads})
    sizes = len(city.network), roads, len(city.ambulances), len(city.hospitals), case.patient_count
    flags = ["--strict-priority"] * options["strict_priority"] + ["--no-reposition"] * (not options["reposition"])
    flags += [f"--{key.replace('_', '-')} {options[key]}" for key in ("spawn", "spawn_limit", "seed") if key in options]
    known = {"case": number, "shape": case.shape, "timed": case.timed, "options": " ".join(flags), "planner": planner}
    return dict.fromkeys(COLUMNS, "") | known | dict(zip(_SIZES, sizes, strict=True))


def _check_saved_plan(case: StressCase, result: PlanResult, scratch: Path) -> str:
    """Save a plan, read it back and validate it. Return what is wrong with it, or '' if nothing is."""
    files = result._record.files(result.plan)
    for name, text in files.items():
        (scratch / name).write_text(text, encoding="utf-8")
    verdict = validate(scratch / "domain.pddl", scratch / "problem.pddl", scratch / "plan.txt")
    if not verdict.valid:
        return f"the saved plan is invalid: {verdict.explanation}"
    if result.delivered != case.patient_count:
        return f"{result.delivered} of {case.patient_count} patients were delivered"
    if verdict.metric is None or abs(verdict.metric - result.distance) > 1e-9 * result.distance:
        return f"the distance is given as {result.distance}, and the plan's metric is {verdict.metric}"
    return ""

"""The public function `stage`, which takes an air ambulance staging problem from its files to a result."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from planner.core.time_limit import TimeLimit
from planner.errors import explained_by
from planner.files.form import Format
from planner.files.text import FilePath
from planner.files.where import Where
from planner.staging.options import MethodOptions
from planner.staging.read import ROLES, read_bases, read_staging
from planner.staging.report.result import StageResult, build_result
from planner.staging.solvers.costs import costs_on
from planner.staging.solvers.solve import solve


def stage(
    bases: FilePath,
    missions: FilePath,
    *,
    helicopters: int,
    planes: int,
    method: str = "auto",
    device: str = "auto",
    fleet: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    where: Where = None,
    crs: str | int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> StageResult:
    """Choose a base for each aircraft, so that flying out to the missions and back from them is shortest.

    `progress` is called now and then with the best value so far, and a bound on it or None.
    Raises InputError for bad input, and NoSolution if the fleet does not fit the bases or the missions.
    """
    options = MethodOptions(method, seed, device, time_limit)
    stop, make_costs = TimeLimit.of_run(time_limit), costs_on(device)
    form = Format.of(columns or {}, ROLES, decimal, geographic=True, where=where, crs=crs)
    with explained_by(form.warnings):
        data = read_staging(read_bases(bases, form), missions, helicopters, planes, form, fleet)
        form.check_used()
        stop.watcher = progress
        count = len(data.staging.weight)
        stop.reserve(0.1 + 4e-6 * count, saving=1.2 + 2.5e-4 * count)
        with stop:
            solution = solve(data.staging, options, make_costs, stop)
    result = build_result(data, options, solution, stop.cut_short)
    return replace(result, warnings=result.warnings + stop.warnings())

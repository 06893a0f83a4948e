"""The public function `simulate`, which compares policies on a scenario file and writes the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from planner.core.jobs import check_runner
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, explained_by
from planner.files.form import Format
from planner.files.text import FilePath, split_part
from planner.files.where import Where
from planner.simulation.options import DEFAULT_POLICIES
from planner.simulation.read.design import fleet_sizes_of, run_length
from planner.simulation.read.policies import policy_named
from planner.simulation.read.scenario import load_scenario
from planner.simulation.read.service_tables import ROLES
from planner.simulation.replications import MOST_LISTED_CALLS, Replications
from planner.simulation.report.result import FILES, SimulationResult
from planner.simulation.report.study_results import against_the_log, result_of
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.study import Study, StudyRunner
from planner.viewer.run_folder import RESULT, check_run_folder


def simulate(
    scenario: FilePath,
    *,
    policies: str | Sequence[str] = DEFAULT_POLICIES,
    days: float | None = None,
    replications: int | None = None,
    warm_up_days: float | None = None,
    fleet_sizes: Sequence[int] | None = None,
    calls: FilePath | None = None,
    fleet: FilePath | None = None,
    output: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    where: Where = None,
    crs: str | int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SimulationResult:
    """Run each policy on the same calls. With `output`, write the report there, and resume what an earlier run left.

    `progress` is called with the number of runs that are done and the number in all.
    """
    names = list(dict.fromkeys([policies] if isinstance(policies, str) else policies))
    if not names or seed < 0:
        raise InputError("name at least one policy, and give a seed of 0 or more")
    check_runner(jobs, scheduler)
    if output is not None:
        check_run_folder(output, (RESULT, *FILES))
    stop, form = TimeLimit.of_run(time_limit), Format.of(columns or {}, ROLES, decimal, True, day_first, where, crs)
    with explained_by(form.warnings):
        loaded = load_scenario(scenario, {"calls": calls, "fleet": fleet}, form)
        prepare = {name: policy_named(name, loaded, loaded.form) for name in names}
        loaded.form.check_used()
        check_inputs_survive(loaded.files, output, FILES)
        days, warm_up_days, replications = run_length(loaded, days, warm_up_days, replications, len(names))
        sizes = fleet_sizes_of(loaded, fleet_sizes, output is not None)

    with stop:
        calls_a_run = days * loaded.scenario.service.daily_calls
        listed = min(calls_a_run * replications * len(names), MOST_LISTED_CALLS)
        stop.reserve(0.3 + 1e-5 * calls_a_run + (1.0 + 6e-6 * listed) * (output is not None))
        context = PolicyContext(loaded.scenario, seed, stop.share(0.5))
        study = Study(loaded.scenario, {name: prepare[name](context) for name in names}, days, warm_up_days, seed)
        runs = Replications(StudyRunner(study, context), replications, sizes, output)
        runs.run(stop, jobs, scheduler, progress)
    outcomes = runs.whole_outcomes()
    result = result_of(loaded, runs, outcomes, output, time_limit)
    result = replace(result, recorded=against_the_log(loaded, runs.runner, result.settings["replications"]))
    if result.output is not None:
        from planner.simulation.report.folder import write_simulation

        write_simulation(result.output, result, runs.runner, outcomes, loaded.files)
        runs.clear_checkpoints()
    return replace(result, warnings=result.warnings + stop.warnings())


def check_inputs_survive(inputs: Sequence[FilePath], output: FilePath | None, names: Sequence[str]) -> None:
    """Raise an InputError if a file of the report would replace one of the inputs."""
    written = [Path(output, name).resolve() for name in names] if output is not None else []
    for file in (file for file in inputs if Path(split_part(file)[0]).resolve() in written):
        raise InputError("this input would be written over; choose another folder for -o", str(file))

"""Policies compared by simulation, from a scenario file to a result and its report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from planner.core.jobs import check_runner
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, counted, listing
from planner.files.table import Format
from planner.files.text import FilePath
from planner.simulation.options import DEFAULT_POLICIES
from planner.simulation.read.policies import policy_named
from planner.simulation.read.scenario import LoadedScenario, load_scenario
from planner.simulation.read.service_tables import ROLES
from planner.simulation.replications import Store, replicate
from planner.simulation.report.result import FILES, SimulationResult
from planner.simulation.report.study_results import result_of
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.outcome import CALLS
from planner.simulation.solvers.study import Job, Study, StudyRunner
from planner.simulation.solvers.travel_times import compute_travel_times
from planner.viewer.run_folder import RESULT, check_run_folder, is_finished

_MOST_CALLS, _MOST_KEPT_CALLS, _MOST_LISTED_CALLS = 10_000_000, 400_000_000, 10_000_000
_CALLS_WORTH_A_POOL = 1_500_000
"""Below this, starting other processes costs more than it saves."""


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
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SimulationResult:
    """Run each policy on the same calls. With `output`, write the report there, and resume what an earlier run left.

    `progress` is told how many runs are done, and of how many.
    """
    names = list(dict.fromkeys([policies] if isinstance(policies, str) else policies))
    if not names or seed < 0:
        raise InputError("name at least one policy, and give a seed of 0 or more")
    check_runner(jobs, scheduler)
    if output is not None:
        check_run_folder(output, (RESULT, *FILES))
    stop, form = TimeLimit(time_limit), Format.of(columns or {}, ROLES, decimal, True, day_first)
    loaded = load_scenario(
        scenario, {key: file for key, file in {"calls": calls, "fleet": fleet}.items() if file is not None}, form
    )
    files = loaded.files
    prepare = {name: policy_named(name, loaded, form) for name in names}
    form.check_used()
    written = [Path(output, name).resolve() for name in FILES] if output is not None else []
    for file in (file for file in files if Path(file).resolve() in written):
        raise InputError("this input would be written over; choose another folder for -o", str(file))
    days, warm_up_days, replications = _period(loaded, days, warm_up_days, replications, len(names))
    sizes = _sizes(loaded, fleet_sizes, output is not None)
    each = max(days * loaded.scenario.service.calls_per_day, 1)
    listed = 0 if output is None else int(min(max(_MOST_LISTED_CALLS / each / len(names), 1), replications))

    with stop:
        context = PolicyContext(loaded.scenario, compute_travel_times(loaded.scenario), seed, stop.share(0.5))
        study = Study(loaded.scenario, {name: prepare[name](context) for name in names}, days, warm_up_days, seed)
        runner, store = StudyRunner(study, context), Store(output, study)
        own = {name: len(policy.homes) for name, policy in study.policies.items()}
        main = [
            [Job(name, own[name], number, 1 + (number < listed)) for name in names] for number in range(replications)
        ]
        more = [
            Job(name, size, number, 0)
            for size in sizes
            for name in names
            if size != own[name]
            for number in range(replications)
        ]
        todo = [*(job for row in main for job in row), *more]
        cores = 1 if jobs is None and scheduler is None and len(todo) * each < _CALLS_WORTH_A_POOL else jobs
        done, resumed = replicate(runner, todo, store, stop, cores, scheduler, progress)
    finished = len(done) == len(todo)
    if not (whole := [row for row in main if all(job in done for job in row)]):
        for job in (job for job in main[0] if job not in done):
            store.save(job, done.setdefault(job, runner.outcome(job)))
        whole = main[:1]
    outcomes = {name: {row[k].replication: done[row[k]] for row in whole} for k, name in enumerate(names)}
    if not any(outcome.sums[CALLS].any() for outcome in outcomes[names[0]].values()):
        raise InputError("no call falls in the period; raise --days")

    result = result_of(loaded, study, outcomes, done, sizes)
    notes = [*result.warnings]
    if listed and listed < len(whole):
        notes.append(
            f"calls.csv and the map have only the first {counted(listed, 'replication')}, to keep their size down"
        )
    if not finished:
        again = "; the same command goes on from here" * (output is not None and not context.stop.cut_short)
        notes.append(
            f"cut short after {len(done)} of {len(todo)} runs, with {counted(len(whole), 'whole replication')}{again}"
        )
    if context.stop.cut_short:
        notes.append("time ran out while policies were tuned, so they may do worse than they can; give it more")
    if resumed and (own_files := [name for name, policy in study.policies.items() if policy.make_decide]):
        notes.append(
            f"resumed runs cannot tell if a file that {listing(own_files)} reads has changed; if so, use a new folder"
        )
    cut_short = not finished or context.stop.cut_short
    if cut_short and output is not None and is_finished(output):
        notes.append(f"{output} holds a finished study, which stays until this one is finished too")
        output = None
    settings = {
        "days": days,
        "warm_up_days": warm_up_days,
        "replications": len(whole),
        "seed": seed,
        "time_limit": time_limit,
    }
    folder = None if output is None else str(output)
    result = replace(
        result, settings=settings, resumed=resumed, cut_short=cut_short, output=folder, warnings=tuple(notes)
    )
    if output is not None:
        from planner.simulation.report.folder import write_simulation

        write_simulation(output, result, runner, outcomes, files)
        if finished:
            store.clear()
    return result


def _period(
    loaded: LoadedScenario, days: float | None, warm_up: float | None, replications: int | None, policies: int
) -> tuple[float, float, int]:
    """The options win over the scenario file."""
    given, logged = loaded.file.run, loaded.scenario.log.days if loaded.scenario.log else 0
    warm_up = given.get("warm_up_days", 0 if logged else 1) if warm_up is None else warm_up
    if logged and warm_up >= logged:
        raise InputError(f"the warm-up would use up the log, which ends on day {logged:g}; lower --warm-up-days")
    days = given.get("days", logged - warm_up if logged else 30) if days is None else days
    replications = int(given.get("replications", 10)) if replications is None else replications
    if not (0 < days <= 100_000 and 0 <= warm_up <= 100_000 and 1 <= replications <= 10_000):
        raise InputError(
            "give --days above 0 and up to 100,000, --warm-up-days of 0 or more, and 1 to 10,000 --replications"
        )
    if logged and days > logged - warm_up:
        loaded.notes.append(
            f"the log ends after {logged - warm_up:g} of the {days:g} days that were asked for, and so does the run"
        )
        days = logged - warm_up
    if logged and days < logged - warm_up:
        loaded.notes.append(
            f"only {days:g} of the log's {logged:g} days are measured; see --days and the scenario's days"
        )
    each = (days + warm_up) * loaded.scenario.service.calls_per_day
    if each > _MOST_CALLS or each * replications * policies > _MOST_KEPT_CALLS:
        limits = f"{_MOST_CALLS:,} in a replication and {_MOST_KEPT_CALLS:,} in all"
        raise InputError(
            f"that is {each:,.0f} calls in each replication; the limits are {limits}; lower --days or --replications"
        )
    return days, warm_up, replications


def _sizes(loaded: LoadedScenario, asked: Sequence[int] | None, for_report: bool) -> list[int]:
    today, room = len(loaded.scenario.homes), min(int(loaded.scenario.capacity.sum()), 1000)
    if asked is None:
        step = max(round(today / 8), 1)
        return [size for size in range(today - step, today + 3 * step + 1, step) if for_report and 1 <= size <= room]
    if len(asked) > 100 or not all(1 <= size <= room for size in asked):
        raise InputError(f"--fleet-sizes takes up to 100 sizes from 1 to {room}, for which the stations have room")
    return sorted(set(map(int, asked)))

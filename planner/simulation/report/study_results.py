"""Builds the result of a study, with its warnings, from the outcomes of its replications."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from planner.errors import counted, listing
from planner.files.text import FilePath
from planner.simulation.read.scenario import LoadedScenario
from planner.simulation.replications import Replications
from planner.simulation.report.agreement import findings
from planner.simulation.report.result import SimulationResult
from planner.simulation.solvers.agreement import Agreement, Replay, replay_of
from planner.simulation.solvers.outcome import Outcomes, difference, figures, late_share
from planner.simulation.solvers.study import Job, StudyRunner
from planner.viewer.run_folder import is_finished

_CHECKED_CALLS = 100_000
_OVERLOADED = 0.95
"""The utilisation above which the queue may grow without end."""


def result_of(
    loaded: LoadedScenario, runs: Replications, outcomes: Outcomes, output: FilePath | None, time_limit: float | None
) -> SimulationResult:
    """Return the result. Its `output` is None if the study was cut short and would replace a finished one."""
    study, notes, names = runs.runner.study, list(loaded.notes), list(outcomes)
    samples = {name: list(found.values()) for name, found in outcomes.items()}
    policies: dict[str, dict[str, Any]] = {}
    for name, policy in study.policies.items():
        homes = [study.scenario.stations.ids[station] for station in policy.homes]
        policies[name] = figures(samples[name], study.scenario.service, study.days)
        policies[name] |= {
            "ambulances": study.scenario.roster.sized(len(homes)).peak,
            "homes": homes,
            "tuned": policy.about,
        }
        if policy.about.get("stays_static"):
            notes.append(f"{name} keeps today's posts, as moving ambulances did worse in its trials")
    if overloaded := [name for name in names if policies[name]["utilisation"] > _OVERLOADED]:
        how = "so times depend on --days, and distances include the backlog"
        notes.append(f"under {listing(overloaded)} the fleet is always busy and the queue may grow without end, {how}")
    differences = [
        {"policy": name, "against": other} | difference(samples[name], samples[other])
        for k, name in enumerate(names)
        for other in names[:k]
    ]
    whole, cut_short = len(samples[names[0]]), not runs.finished or runs.runner.context.stop.cut_short
    notes += _run_warnings(runs, whole)
    if cut_short and output is not None and is_finished(output):
        notes.append(f"{output} holds a finished study, which stays until this one is finished too")
        output = None
    period = {"days": study.days, "warm_up_days": study.warm_up_days, "replications": whole}
    return SimulationResult(
        policies=policies, differences=differences, fleet_sizes=list(_late_by_fleet_size(runs, outcomes)),
        inputs=loaded.inputs, settings=period | {"seed": study.seed, "time_limit": time_limit},
        output=None if output is None else str(output), resumed=runs.resumed, cut_short=cut_short,
        scheduler_lost=runs.lost is not None, warnings=(*notes,),
    )  # fmt: skip


def _late_by_fleet_size(runs: Replications, outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    """Yield the late share of each policy with each size of fleet whose jobs are all done."""
    for name, policy in runs.runner.study.policies.items():
        for size in runs.sizes:
            jobs, own = [Job(name, size, number, 0) for number in outcomes[name]], size == len(policy.homes)
            if own or all(job in runs.done for job in jobs):
                sample = list(outcomes[name].values()) if own else [runs.done[job] for job in jobs]
                yield {"policy": name, "ambulances": size} | late_share(sample)


def _run_warnings(runs: Replications, whole: int) -> Iterator[str]:
    """Yield a warning for each way in which the study was shortened or resumed. `whole` replications were ended."""
    tuning_cut_short, policies = runs.runner.context.stop.cut_short, runs.runner.study.policies
    if 0 < runs.listed < whole:
        first = counted(runs.listed, "replication")
        yield f"calls.csv and the map have only the first {first}, to keep their size down"
    if not runs.finished:
        again = "; the same command goes on from here" * (runs.folder is not None and not tuning_cut_short)
        share = f"{len(runs.done)} of {len(runs.jobs)} runs"
        yield f"{runs.lost or 'cut short'} after {share}, with {counted(whole, 'whole replication')}{again}"
    if tuning_cut_short:
        yield "time ran out while policies were tuned, so they may do worse than they can; give it more"
    if runs.resumed and (files := [name for name, policy in policies.items() if policy.make_decide]):
        yield f"resumed runs cannot tell if a file that {listing(files)} reads has changed; if so, use a new folder"


def against_the_log(loaded: LoadedScenario, runner: StudyRunner, replications: int) -> dict[str, Any] | None:
    """Return the result's key `recorded`, under `static` if that was run. There is none for a changed demand."""
    study, recorded = runner.study, loaded.recorded
    if recorded is None or study.scenario.service.demand_factor != 1:
        return None
    name, replays = "static" if "static" in study.policies else next(iter(study.policies)), []
    homes = study.policies[name].homes
    for number in range(int(np.clip(_CHECKED_CALLS / len(recorded.first_job), 1, replications))):
        calls = study.calls(number)
        stamps, station = replay_of(calls, runner.run(name, len(homes), calls), np.asarray(homes))
        replays.append(Replay(stamps.part(calls.measured), station[calls.measured]))
    rows, log = calls.measured, study.scenario.log
    assert log is not None
    check = Agreement(study.scenario, calls.part(rows), recorded.part(rows), replays, log.rank[rows] >= 0).figures()
    return check and check | {"policy": name, "findings": findings(check)}

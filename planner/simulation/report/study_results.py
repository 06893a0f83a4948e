"""From the outcomes of a study to its result."""

from collections.abc import Mapping, Sequence
from typing import Any

from planner.errors import listing
from planner.simulation.read.scenario import LoadedScenario
from planner.simulation.report.result import SimulationResult
from planner.simulation.solvers.outcome import Outcome, difference, figures, late_share
from planner.simulation.solvers.study import Job, Study

_OVERLOADED = 0.95


def result_of(
    loaded: LoadedScenario,
    study: Study,
    outcomes: Mapping[str, Mapping[int, Outcome]],
    done: Mapping[Job, Outcome],
    sizes: Sequence[int],
) -> SimulationResult:
    """`outcomes` has the whole replications of each policy, and `done` also those of other sizes of fleet."""
    scenario, notes, names = study.scenario, list(loaded.notes), list(outcomes)
    runs = {name: list(found.values()) for name, found in outcomes.items()}
    policies: dict[str, dict[str, Any]] = {}
    for name, policy in study.policies.items():
        homes = [scenario.stations.ids[station] for station in policy.homes]
        policies[name] = figures(runs[name], scenario.service, study.days)
        policies[name] |= {"ambulances": len(homes), "homes": homes, "tuned": policy.about}
        if policy.about.get("stays_static"):
            notes.append(f"{name} keeps today's posts, as moving ambulances did worse in its trials")
    if overloaded := [name for name in names if policies[name]["utilisation"] > _OVERLOADED]:
        how = "so times depend on --days, and distances include the backlog"
        notes.append(f"under {listing(overloaded)} the fleet is always busy and the queue may grow without end, {how}")
    differences = [
        {"policy": name, "against": other} | difference(runs[name], runs[other])
        for k, name in enumerate(names)
        for other in names[:k]
    ]
    curve = []
    for name, size in ((name, size) for name in names for size in sizes):
        jobs, own = [Job(name, size, number, 0) for number in outcomes[name]], size == policies[name]["ambulances"]
        if own or all(job in done for job in jobs):
            curve.append(
                {"policy": name, "ambulances": size} | late_share(runs[name] if own else [done[job] for job in jobs])
            )
    return SimulationResult(
        policies=policies, differences=differences, fleet_sizes=curve, inputs=loaded.inputs, warnings=tuple(notes)
    )

"""Measures a solver's placement anew, and gathers the result of `locate`."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from planner.core.arrays import Ints
from planner.errors import NoSolution
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.read.options import InputOptions
from planner.location.read.sources import InputData
from planner.location.relocation_plan import RelocationPlan
from planner.location.report.result import LocateResult, RunRecord
from planner.location.solvers.diagnosis import CutShort
from planner.location.solvers.measures import ServiceMeasures, measure_service, vehicle_costs
from planner.location.solvers.placement import Placement
from planner.location.solvers.solve import Sweep


def build_result(
    inputs: InputOptions,
    data: InputData,
    options: ModelOptions,
    sweep: Sweep,
    move: RelocationPlan,
    time_limit: float | None,
) -> LocateResult:
    """Return the result of `locate`, after checking the solver's objective against the costs."""
    problem, roads, (placement, by_size, kept, cut_short) = data.problem, data.roads, sweep
    service = _measured(problem, options, placement)
    assert abs(service.objective - placement.objective) <= 1e-9 * service.objective < np.inf, "a solver miscounted"
    today = None
    if data.fleet:
        stands = vehicle_costs(problem, data.fleet)
        today = _with_load(
            problem, measure_service(stands, np.arange(len(data.fleet)), problem.weight, options)
        ).figures
    files = (inputs.demand, inputs.sites, inputs.roads, inputs.matrix, inputs.fleet, *inputs.tracks)
    return LocateResult(
        model=options.model,
        method=options.method,
        **_placement_fields(problem, replace(placement, objective=service.objective)),
        unit=problem.unit,
        measures=service.figures,
        today=today,
        backup=_backup(problem, placement, service),
        posts=_post_rows(problem, placement.sites, kept, service),
        relocation=move.to_json(),
        sweep=[_sweep_row(problem, options, p, by_size[p]) for p in sorted(by_size)] if len(by_size) > 1 else [],
        inputs={
            "points": len(problem.points),
            "sites": len(problem.sites),
            "skipped_rows": data.skipped,
            "about": data.about,
            "roads": roads and roads.facts,
        },
        tracks=data.tracks,
        cut_short=cut_short,
        settings=asdict(options)
        | {
            "alpha": None if options.r2 is None else options.share,
            "speed": inputs.speed,
            "speed_factor": roads and (inputs.speed_factor or 1),
            "off_road_speed": roads and roads.off_road_kmh,
            "keep": [problem.sites.ids[site] for site in kept],
            "time_limit": time_limit,
        },
        warnings=(*data.notes, *["the search was cut short; this is its best placement so far"] * cut_short),
        _record=RunRecord(problem, options, placement.sites, service, move, [f for f in files if f is not None]),
    )


def _measured(problem: LocationProblem, options: ModelOptions, placement: Placement) -> ServiceMeasures:
    service = measure_service(problem.costs, placement.sites, problem.weight, options, placement.served_by)
    if problem.max_load is not None:
        loads = np.bincount(service.nearest.clip(0), problem.weight, len(placement.sites))
        assert (loads <= problem.max_load[placement.sites] * (1 + 1e-9)).all(), "a solver overloaded a post"
    return _with_load(problem, service)


def _with_load(problem: LocationProblem, service: ServiceMeasures) -> ServiceMeasures:
    if problem.max_load is None:
        return service
    most = float(np.bincount(service.nearest + 1, problem.weight)[1:].max(initial=0))
    return replace(service, figures=service.figures | {"max_load": most})


def _backup(problem: LocationProblem, placement: Placement, service: ServiceMeasures) -> dict[str, Any] | None:
    if placement.backup_bound is None or service.within is None:
        return None
    twice = Placement(placement.sites, float(problem.weight[service.within > 1].sum()), placement.backup_bound)
    return {key: own for key, own in _placement_fields(problem, twice).items() if key not in ("p", "sites")}


def _placement_fields(problem: LocationProblem, placement: Placement) -> dict[str, Any]:
    """Return the JSON keys that the result shares with each row of its sweep."""
    objective, bound = placement.objective, placement.objective if placement.optimal else placement.bound
    return {
        "p": len(placement.sites),
        "objective": objective,
        "bound": bound,
        "optimal": placement.optimal,
        "gap": None if bound is None else abs(objective - bound) / (max(objective, bound) or 1),
        "sites": [problem.sites.ids[site] for site in placement.sites],
    }


def _sweep_row(
    problem: LocationProblem, options: ModelOptions, p: int, outcome: Placement | NoSolution
) -> dict[str, Any]:
    if isinstance(outcome, NoSolution):
        return {"p": p, "objective": None, "reason": str(outcome), "cut_short": isinstance(outcome, CutShort)}
    service = _measured(problem, options, outcome)
    return _placement_fields(problem, outcome) | {"measures": service.figures}


def _post_rows(problem: LocationProblem, sites: Ints, kept: Ints, service: ServiceMeasures) -> list[dict[str, Any]]:
    """Return a row for each site in use, with the demand that it serves."""
    rows, own = [], np.where(service.nearest >= 0, sites[service.nearest], -1)
    for site, count in zip(*np.unique(sites, return_counts=True), strict=True):
        weight, costs = problem.weight[own == site], service.cost[own == site]
        row = {"site": problem.sites.ids[site], "vehicles": int(count), "kept": bool(site in kept)}
        row |= problem.sites.position(site, problem.geographic)
        row |= {"points": len(costs), "demand": float(weight.sum())}
        if problem.max_load is not None:
            row["max_load"] = float(limit) if np.isfinite(limit := problem.max_load[site]) else None
        row["max_cost"] = float(costs.max()) if len(costs) else None
        row["mean_cost"] = float((weight * costs).sum() / weight.sum()) if weight.any() else None
        rows.append(row)
    return rows

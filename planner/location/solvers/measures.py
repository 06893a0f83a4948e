"""How well a set of vehicles serves the demand, counted from the costs alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.location.costs.base import Costs
from planner.location.costs.matrix import MatrixCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, VehiclePosition
from planner.location.solvers.placement import with_tolerance


def coverage_worth(options: ModelOptions, most: int) -> Floats:
    """Return what a unit of demand is worth to the model with 0 to `most` vehicles in reach."""
    count = np.arange(most + 1)
    if options.model == "double-standard":
        return (count >= 2).astype(float)
    return 1 - np.power(float(options.busy or 0), count)


@dataclass(frozen=True)
class ServiceMeasures:
    """How each demand point is served, and the figures that sum it up."""

    objective: float
    """The model's objective. For p-median and p-center it is infinite if a point that counts is cut off."""
    nearest: Ints
    """For each point, the index of its vehicle, or -1 if none has a way to it."""
    cost: Floats
    """For each point, the cost from its vehicle."""
    within: Ints | None
    """For each point, the number of vehicles within the radius; None if there is no radius."""
    figures: dict[str, float | None]
    """The result's `measures`. A figure is None where it is infinite because a point is cut off."""


def measure_service(
    costs: Costs, sites: Ints, weight: Floats, options: ModelOptions, served_by: Ints | None = None
) -> ServiceMeasures:
    """Measure the service of vehicles at these sites. Each point has the nearest, unless `served_by` says otherwise."""
    distinct, first, vehicles = np.unique(sites, return_index=True, return_counts=True)
    index, cost = costs.assign(distinct)
    own, total, counts = first[index] if served_by is None else served_by, float(weight.sum()), None
    if (farther := own != first[index]).any():
        cost[farther] = np.inf
        for rows, piece in costs.scan(sites, np.where(farther, np.inf, -1)):
            serves = own[piece.member] == rows[piece.owner]
            cost[piece.member[serves]] = piece.cost[serves]
    weighted = float((cost[weight > 0] * weight[weight > 0]).sum())
    figures = {
        "vehicles": len(sites),
        "total_cost": weighted,
        "mean_cost": weighted / total,
        "max_cost": float(cost.max()),
    }
    objective = {"p-median": weighted, "p-center": figures["max_cost"], "lscp": len(sites)}.get(options.model)
    if options.near is not None:
        lists = costs.within(distinct, with_tolerance(options.near))
        counts = np.bincount(lists.member, vehicles[lists.owner], len(weight)).astype(np.int64)
        is_covered = cost <= with_tolerance(options.near)  # by its own vehicle, which need not be the nearest
        for key, least in (("covered_share", 1), ("covered_twice_share", 2)):
            figures[key] = float(weight[is_covered & (counts >= least)].sum()) / total
        outer_radius = options.near if options.r2 is None else options.r2
        figures["points_beyond"] = int((cost > with_tolerance(outer_radius)).sum())
        if objective is None:
            objective = float((weight * coverage_worth(options, len(sites))[counts]).sum())
        if options.model == "mexclp":
            figures["expected_share"] = objective / total
    assert objective is not None
    finite = {key: value if np.isfinite(value) else None for key, value in {"objective": objective, **figures}.items()}
    return ServiceMeasures(objective, np.where(np.isfinite(cost), own, -1), cost, counts, finite)


def vehicle_costs(problem: LocationProblem, stands: Sequence[VehiclePosition]) -> Costs:
    """Return the costs from where the vehicles stand."""

    def row(stand: VehiclePosition) -> Floats:
        if stand.site is None:
            return problem.from_places(np.array([stand.xy]), problem.points.xy)
        return problem.costs.rows(np.array([stand.site]))

    return MatrixCosts(np.vstack([row(stand) for stand in stands]))

"""How well a set of vehicles serves the demand, counted from the costs alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats, Ints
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
    """For each point, the index of its nearest vehicle, or -1 if none has a way to it."""
    cost: Floats
    """For each point, the cost from its nearest vehicle."""
    within: Ints | None
    """For each point, the number of vehicles within the radius; None if there is no radius."""
    figures: dict[str, float | None]
    """The result's `measures`. A figure is None where it is infinite because a point is cut off."""


def measure_service(rows: Floats, weight: Floats, options: ModelOptions) -> ServiceMeasures:
    """Measure the service of some vehicles. `rows` holds the costs at [vehicle, point]."""
    cost, total, counts = rows.min(axis=0), float(weight.sum()), None
    weighted = float((cost[weight > 0] * weight[weight > 0]).sum())
    figures = {
        "vehicles": len(rows),
        "total_cost": weighted,
        "mean_cost": weighted / total,
        "max_cost": float(cost.max()),
    }
    objective = {"p-median": weighted, "p-center": figures["max_cost"], "lscp": len(rows)}.get(options.model)
    if options.near is not None:
        counts = (rows <= with_tolerance(options.near)).sum(axis=0)
        for key, least in (("covered_share", 1), ("covered_twice_share", 2)):
            figures[key] = float(weight[counts >= least].sum()) / total
        outer_radius = options.near if options.r2 is None else options.r2
        figures["points_beyond"] = int((cost > with_tolerance(outer_radius)).sum())
        if objective is None:
            objective = float((weight * coverage_worth(options, len(rows))[counts]).sum())
        if options.model == "mexclp":
            figures["expected_share"] = objective / total
    assert objective is not None
    finite = {key: value if np.isfinite(value) else None for key, value in {"objective": objective, **figures}.items()}
    return ServiceMeasures(objective, np.where(np.isfinite(cost), rows.argmin(axis=0), -1), cost, counts, finite)


def vehicle_costs(problem: LocationProblem, stands: Sequence[VehiclePosition]) -> Floats:
    """Return the costs at [vehicle, point] from where the vehicles stand."""

    def row(stand: VehiclePosition) -> Floats:
        if stand.site is None:
            return problem.from_places(np.array([stand.xy]), problem.points.xy)
        return problem.cost[[stand.site]]

    return np.vstack([row(stand) for stand in stands])

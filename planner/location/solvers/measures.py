"""How well a set of vehicles serves the demand, counted from the costs alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, Stand
from planner.location.solvers.placement import reach_of


def worth_of(aim: ModelOptions, most: int) -> Floats:
    """What a point is worth with 0 to `most` vehicles in reach."""
    count = np.arange(most + 1)
    if aim.model == "double-standard":
        return (count >= 2).astype(float)
    return 1 - np.power(float(aim.busy or 0), count)


@dataclass(frozen=True)
class Service:
    nearest: Ints
    """For each point, the number of its vehicle, or -1 if none has a way to it."""
    cost: Floats
    within: Ints | None
    """For each point, the vehicles within the radius."""
    figures: dict[str, float | None]
    """None where a point is out of reach."""


def service(rows: Floats, weight: Floats, aim: ModelOptions) -> Service:
    """`rows` has the costs from each vehicle."""
    cost, total, counts = rows.min(axis=0), float(weight.sum()), None
    weighted = float((cost[weight > 0] * weight[weight > 0]).sum())
    figures = {
        "vehicles": len(rows),
        "total_cost": weighted,
        "mean_cost": weighted / total,
        "max_cost": float(cost.max()),
    }
    objective = {"p-median": weighted, "p-center": figures["max_cost"], "lscp": len(rows)}.get(aim.model)
    if aim.near is not None:
        counts = (rows <= reach_of(aim.near)).sum(axis=0)
        figures |= {
            "covered_share": float(weight[counts >= 1].sum()) / total,
            "covered_twice_share": float(weight[counts >= 2].sum()) / total,
        }
        figures["points_beyond"] = int((cost > reach_of(aim.near if aim.r2 is None else aim.r2)).sum())
        if objective is None:
            objective = float((weight * worth_of(aim, len(rows))[counts]).sum())
        if aim.model == "mexclp":
            figures["expected_share"] = objective / total
    assert objective is not None
    finite = {key: value if np.isfinite(value) else None for key, value in {"objective": objective, **figures}.items()}
    return Service(np.where(np.isfinite(cost), rows.argmin(axis=0), -1), cost, counts, finite)


def vehicle_costs(siting: LocationProblem, stands: Sequence[Stand]) -> Floats:
    return np.vstack(
        [
            siting.cost[s.site] if s.site is not None else siting.from_places(np.array([s.xy]), siting.points.xy)
            for s in stands
        ]
    )

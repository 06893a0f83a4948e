"""The table of planners, and the options of a dispatch run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

from planner.errors import InputError, suggestion


class PlannerKind(NamedTuple):
    """An entry of PLANNERS, which says where a planner's class is and what the options mean for it."""

    path: str
    """This names the class as ``package.module:Class``. It is imported only when the planner is chosen."""
    objective: str | None = None
    """This is its default objective. A planner without one has fixed costs, and ignores objective and weights."""
    strict: bool = False
    """Whether it always serves the more severe patients of a route first."""


PLANNERS = {
    "auto": PlannerKind("planner.dispatch.solvers.auto.planner:AutoPlanner", objective="balanced"),
    "hungarian": PlannerKind("planner.dispatch.solvers.hungarian:HungarianPlanner"),
    "pso": PlannerKind("planner.dispatch.solvers.pso.planner:PsoPlanner", strict=True),
    "exact": PlannerKind("planner.dispatch.solvers.exact.planner:ExactPlanner", objective="distance"),
}


@dataclass(frozen=True)
class Weights:
    """The weights of waiting and of driving in an objective."""

    wait: tuple[float, ...]
    """The cost of one step of waiting, for priority 1, 2 and 3."""
    distance: float
    """The cost of driving one road of average length."""


OBJECTIVES = {
    "balanced": Weights((1.0, 1.5, 2.5), 2.0),
    "distance": Weights((0.0, 0.0, 0.0), 1.0),
    "wait": Weights((1.0, 1.0, 1.0), 0.0),
    # Where a task's own metric grows with the distance alone, these weights minimise it.
    "metric": Weights((0.0, 0.0, 0.0), 1.0),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choice of planner and its options, which are checked on construction."""

    planner: str = "auto"
    objective: str | None = None
    """This is a key of OBJECTIVES, or None for the planner's default."""
    wait_weights: Sequence[float] | None = None
    distance_weight: float | None = None
    strict_priority: bool = False
    reposition: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        for kind, name, known in (("planner", self.planner, PLANNERS), ("objective", self.objective, OBJECTIVES)):
            if name not in known and (name or kind == "planner"):
                hint = suggestion(str(name), known, f"choose from {', '.join(known)}")
                raise InputError(f"unknown {kind} '{name}'{hint}")
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}; use 0 or more")
        numbers = (*self.weights.wait, self.weights.distance)
        if len(numbers) != 4 or not all(0 <= number <= 1e9 for number in numbers) or not any(numbers):
            raise InputError("give three wait weights and a distance weight from 0 to 1e9, not all of them 0")
        if self.objective == "metric" and self.has_own_weights:
            raise InputError("the objective metric takes its weights from the problem; leave out the weights")
        if self.planner == "exact" and any(self.weights.wait):
            raise InputError("the exact planner minimises distance or the metric; use one of those, or --planner auto")

    def to_json(self) -> dict[str, object]:
        """Return the settings with the defaults filled in, as the result reports them."""
        weights = self.weights
        resolved: dict[str, object] = {
            "objective": self.objective_name,
            "wait_weights": list(weights.wait),
            "distance_weight": weights.distance,
        }
        if self.objective == "metric":
            resolved |= {"wait_weights": None, "distance_weight": None}
        return asdict(self) | (resolved if self.has_objective else dict.fromkeys(resolved))

    @property
    def objective_name(self) -> str:
        return self.objective or PLANNERS[self.planner].objective or "balanced"

    @property
    def weights(self) -> Weights:
        """Return the objective's weights, with any that the user gave in their place."""
        usual = OBJECTIVES[self.objective_name]
        return Weights(
            usual.wait if self.wait_weights is None else tuple(map(float, self.wait_weights)),
            usual.distance if self.distance_weight is None else float(self.distance_weight),
        )

    @property
    def has_own_weights(self) -> bool:
        return self.wait_weights is not None or self.distance_weight is not None

    @property
    def has_objective(self) -> bool:
        """Return whether the planner follows the objective. Those of Baldassarre et al. have fixed costs."""
        return PLANNERS[self.planner].objective is not None

    @property
    def strict(self) -> bool:
        """Return whether each route must serve more severe patients first."""
        return self.strict_priority or PLANNERS[self.planner].strict

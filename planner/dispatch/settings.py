"""The choice of planner and its options."""

from dataclasses import dataclass

from planner.errors import InputError, suggestion

PLANNERS = ("auto", "hungarian", "pso")


@dataclass(frozen=True)
class Settings:
    planner: str = "auto"
    strict_priority: bool = False
    reposition: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        if self.planner not in PLANNERS:
            hint = suggestion(self.planner, PLANNERS, f"choose from {', '.join(PLANNERS)}")
            raise InputError(f"unknown planner '{self.planner}'{hint}")
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}; use 0 or more")

    @property
    def strict(self) -> bool:
        return self.strict_priority or self.planner == "pso"

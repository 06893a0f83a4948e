"""The choice of staging method."""

from dataclasses import dataclass

from planner.errors import InputError, suggestion

METHODS = ("auto", "ranking", "local", "tabu", "exact")


@dataclass(frozen=True)
class MethodOptions:
    """A staging method and how to run it. `costs_on` checks the device, and `TimeLimit` the time limit."""

    method: str = "auto"
    seed: int = 0
    device: str = "auto"
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}; use 0 or more")
        if self.method not in METHODS:
            hint = suggestion(self.method, METHODS, f"choose from {', '.join(METHODS)}")
            raise InputError(f"unknown method '{self.method}'{hint}")

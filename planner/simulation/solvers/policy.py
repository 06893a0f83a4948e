"""A policy that is ready to run. It is small, so that it can go to another machine, which makes its tables anew."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from planner.core.arrays import Ints
from planner.simulation.solvers.context import Setting
from planner.simulation.solvers.event_loop import Decide
from planner.simulation.solvers.rule import Rule


@dataclass(frozen=True, eq=False)
class Policy:
    homes: Ints
    make_rule: Callable[[Setting, Ints], Rule]
    about: dict[str, Any] = field(default_factory=dict)
    """What was chosen or tuned, for the result."""
    make_decide: Callable[[Setting, Ints], Decide] | None = None
    """For a policy in Python. Each replication gets a new one."""

    def rule(self, setting: Setting, size: int) -> Rule:
        return self.make_rule(setting, setting.filled(self.homes, size, setting.busy_share(size)))

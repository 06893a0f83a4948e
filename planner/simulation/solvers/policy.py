"""A policy that is ready to run. It is small, so that it can go to another machine, which makes its tables anew."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from planner.core.arrays import Ints
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.event_loop import Decide
from planner.simulation.solvers.rule import Rule


@dataclass(frozen=True, eq=False)
class Policy:
    homes: Ints
    make_rule: Callable[[PolicyContext, Ints], Rule]
    about: dict[str, Any] = field(default_factory=dict)
    """What was chosen or tuned, for the result."""
    make_decide: Callable[[PolicyContext, Ints], Decide] | None = None
    """For a policy in Python. Each replication gets a new one."""

    def rule(self, context: PolicyContext, size: int) -> Rule:
        return self.make_rule(context, context.resize_fleet(self.homes, size, context.busy_share(size)))

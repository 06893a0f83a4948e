"""Hands a task to a general planner from another project, and checks its plan like any other."""

from planner.dispatch.engines.choice import engine_advice, installed_engines
from planner.dispatch.engines.planning import plan_with_engine

__all__ = ["engine_advice", "installed_engines", "plan_with_engine"]

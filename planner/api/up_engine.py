"""The name under which up.ini files load ambuplan as an engine of unified-planning."""

from planner.dispatch.up_engine import AmbuplanEngine, register_engine

__all__ = ["AmbuplanEngine", "register_engine"]

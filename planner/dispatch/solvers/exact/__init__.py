"""The planner that proves the least distance."""

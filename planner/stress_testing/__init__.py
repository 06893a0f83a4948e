"""Stress testing: generated cases through every dispatch planner."""

"""Finds the vehicles, patients and rules in a PDDL task from the structure of its actions, whatever their names."""

"""Reads tables, matrices, PDDL problems and GPS tracks into a location problem."""

"""PDDL 2.1: grammar, syntax tree, writer, validator, and the way to and from the world model."""

"""The PDDL 2.1 language for any domain: its grammar, syntax tree, writer and plan validator."""

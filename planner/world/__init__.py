"""The model of roads, ambulances, patients and hospitals, and how PDDL tasks and plans map onto it."""

"""One file for each policy. `planner.api.policies` gives them their names."""

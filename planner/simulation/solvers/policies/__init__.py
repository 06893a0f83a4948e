"""One file for each policy. `planner.simulation.read.policies` gives them their names."""

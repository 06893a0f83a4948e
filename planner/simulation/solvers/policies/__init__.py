"""The redeployment policies, one to a file. The table in `planner.simulation.options` gives them their names."""

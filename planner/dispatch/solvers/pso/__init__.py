"""The particle swarm planner of Baldassarre et al."""

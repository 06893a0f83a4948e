"""The default planner: ruin-and-recreate search over the routes of all ambulances."""

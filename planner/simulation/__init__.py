"""A city's calls in continuous time, and the policies that decide where free ambulances wait."""

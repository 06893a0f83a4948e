"""Simulates a city's calls in continuous time, under policies that decide where free ambulances wait."""

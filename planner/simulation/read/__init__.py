"""Reads a scenario file and a service's tables into a `Scenario`."""

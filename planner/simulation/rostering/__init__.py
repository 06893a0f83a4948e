"""Designs a roster: the stations, start times and weekdays of shifts."""

"""Chooses where vehicles should wait: the location models, and demand from GPS tracks."""

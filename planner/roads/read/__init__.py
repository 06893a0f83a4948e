"""Reads map files into a `StreetMap`."""

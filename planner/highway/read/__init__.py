"""Reads case files and tables of incidents into a `Highway`."""
